// Polls the service, and redraws the page.

import { explain, followClock, forgetUnwanted, live } from "./api.js";
import { followZone } from "./clock.js";
import { el, patch } from "./dom.js";
import { display } from "./format.js";
import { saveLinked } from "./parts/download.js";
import { frame } from "./parts/frame.js";
import { route } from "./route.js";
import { followOrder } from "./settling.js";
import { annunciated, Snapshot } from "./snapshot.js";

const POLL_MS = 1000;

let layout, status, trouble, timer;
let polls = 0;

function draw() {
  let content = el("p.empty", `${trouble} Trying again.`);
  if (status) {
    followClock(status.time);
    followZone(layout);
    display.timeUnits = layout.time_units;
    display.system = localStorage.getItem("units") ?? layout.display_units;
    const plant = new Snapshot(layout, status, trouble);
    followOrder([...plant.alarms, ...plant.standing.filter((alarm) => !annunciated(alarm))]);
    content = frame(plant, route());
  } else if (!trouble) return;
  patch(document.getElementById("page"), el("div", { id: "page" }, content));
  forgetUnwanted();
}

async function poll() {
  const turn = polls++;
  try {
    const answer = await live("page", status && !trouble ? { state: status.state } : {});
    const outline = answer.outline === status?.outline ? layout : await live("plant");
    if (turn === polls - 1) [layout, status, trouble] = [outline, { ...status, ...answer }, null];
  } catch (error) {
    trouble = explain(error);
    // The login has ended, perhaps in another tab. The service then gives its form for the page.
    if (error.status === 401) return location.reload();
  }
  clearTimeout(timer);
  timer = setTimeout(poll, POLL_MS);
  draw();
}

addEventListener("redraw", draw);
addEventListener("hashchange", draw);
// What a link leads to starts at its top, wherever the link was.
addEventListener("click", ({ target }) => target.closest?.('a[href^="#"]') && scrollTo(0, 0));
addEventListener("click", saveLinked);
addEventListener("acted", poll);
// A hidden tab's timers are slowed, so what it shows on return may be old.
document.addEventListener("visibilitychange", poll);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
poll();
