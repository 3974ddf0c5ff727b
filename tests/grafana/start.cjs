// Starts render.cjs. Grafana's library requires an ES module, which Debian 12's Node.js 18 can only import.

import("d3-interpolate").then((exports) => {
  require.cache[require.resolve("d3-interpolate")] = { exports, loaded: true };
  require("./render.cjs");
});
