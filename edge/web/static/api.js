// Talks to the service.

import { redraw } from "./dom.js";

const LIVE_TIMEOUT_MS = 5000;
const QUERY_TIMEOUT_MS = 60000;
const RETRY_MS = 3000;
const REFRESH_BYTES_PER_MS = 30; // What is shown is refreshed less often if it would take more.

/** Built on the origin, because fetch refuses an address that holds a login. */
export function address(path, parameters = {}) {
  const choices = String(new URLSearchParams(parameters));
  return `${location.origin}${location.pathname}api/v1/${path}${choices && "?"}${choices}`;
}

async function send(url, options) {
  const response = await fetch(url, options);
  const content = await response.json();
  if (!response.ok) throw Object.assign(new Error(content.error), { refused: true });
  return content;
}

export function live(path, parameters) {
  return send(address(path, parameters), { signal: AbortSignal.timeout(LIVE_TIMEOUT_MS) });
}

export function query(path, parameters) {
  return send(address(path, parameters), { signal: AbortSignal.timeout(QUERY_TIMEOUT_MS) });
}

export async function post(path, body) {
  const content = await send(address(path), {
    method: "POST",
    headers: { "Content-Type": "application/json", "X-Bedwatch": "1" },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(QUERY_TIMEOUT_MS),
  });
  for (const entry of held.values()) entry.due = 0;
  dispatchEvent(new Event("acted"));
  return content;
}

export function explain(error) {
  return error.refused ? error.message : "The service does not answer.";
}

const held = new Map();
let serviceTime = 0;
let quietUntil = 0;

new PerformanceObserver((list) => {
  for (const { name, initiatorType, transferSize } of list.getEntries()) {
    if (initiatorType !== "fetch" || name.startsWith(address("page"))) continue;
    quietUntil = Math.max(quietUntil, performance.now()) + transferSize / REFRESH_BYTES_PER_MS;
  }
}).observe({ type: "resource" });

/** Notes the time on the service's clock, which in the demo runs far faster than the browser's. */
export function followClock(time) {
  serviceTime = time;
}

/**
 * What `load` last gave for `key`, as {value, error}. It is loaded in the background, again
 * every so many seconds for as long as a view keeps asking, and the page is redrawn.
 */
export function remote(key, seconds, load) {
  const name = JSON.stringify(key);
  if (!held.has(name)) held.set(name, { due: 0 });
  const entry = held.get(name);
  entry.wanted = true;
  const isDue = performance.now() >= entry.due || serviceTime - entry.loadedAt >= seconds;
  const mayLoad = entry.due === 0 || performance.now() >= quietUntil;
  if (isDue && mayLoad && !entry.loading) {
    entry.loading = true;
    entry.loadedAt = serviceTime;
    entry.due = performance.now() + seconds * 1000;
    load()
      .then((value) => Object.assign(entry, { value, error: null }))
      .catch((error) => {
        Object.assign(entry, { error: explain(error), due: performance.now() + RETRY_MS });
      })
      .finally(() => {
        entry.loading = false;
        redraw();
      });
  }
  return entry;
}

/** Forgets what no view has asked for since the last call. */
export function forgetUnwanted() {
  for (const [name, entry] of held) {
    if (!entry.wanted) held.delete(name);
    entry.wanted = false;
  }
}
