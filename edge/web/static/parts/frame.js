// What surrounds every view: the tabs, the alarm counts, and whether any of it can be believed.

import { post } from "../api.js";
import { moment, zoneInWords } from "../clock.js";
import { el, redraw } from "../dom.js";
import { display, words } from "../format.js";
import { link } from "../route.js";
import { PRIORITIES } from "../snapshot.js";
import { alarms } from "../views/alarms.js";
import { health } from "../views/health.js";
import { overview } from "../views/overview.js";
import { signals } from "../views/signals.js";
import { surface } from "../views/surface.js";
import { trends } from "../views/trends.js";
import { switches } from "./controls.js";
import { actingButton, ask, complain } from "./dialog.js";
import { mark, priorityMark } from "./marks.js";
import { isRound } from "./section.js";

const VIEWS = { overview, surface, trends, signals, alarms, health };

export function frame(plant, route) {
  const view = Object.hasOwn(VIEWS, route.view) ? route.view : "overview";
  const { state, headline } = plant.blind;
  const news = [headline, plant.active().length].filter(Boolean).join(", ");
  document.title = `${news ? `(${news}) ` : ""}${plant.layout.site} · Bedwatch`;
  const showsOneUnit = ["surface", "signals"].includes(view);
  const isDead = showsOneUnit && plant.blind.isDead(plant.chosen(route).unit);
  return [
    el("div.top", header(plant, { ...route, view }), warning(plant)),
    signedAs(plant.layout),
    plant.layout.recording ? recording(plant) : plant.faults && demo(plant),
    el(
      "main",
      { class: `${state} ${isDead ? "dead" : ""}`, "data-key": view },
      VIEWS[view](plant, { ...route, view }),
    ),
    el("footer.note", zoneInWords()),
  ];
}

function header(plant, route) {
  const { units, site } = plant.layout;
  const allAre = (test) => units.every(({ surfaces }) => surfaces.length && surfaces.every(test));
  const surfaceTab = allAre(isRound)
    ? "Tube"
    : allAre(({ tubes }) => tubes.length)
      ? "Tubes"
      : "Units";
  const tab = (view) =>
    el(
      "a",
      {
        href: link({ view, unit: route.unit, surface: route.surface }),
        "aria-current": view === route.view && "page",
      },
      view === "surface" ? surfaceTab : words(view),
    );
  const setUnits = (system) => {
    localStorage.setItem("units", system);
    redraw();
  };
  return el(
    "header",
    el(
      "h1",
      el("img", { src: "static/icon.svg", alt: "", width: 26, height: 26 }),
      el("b", "Bedwatch"),
      el("span", site),
    ),
    el("nav", { "aria-label": "Views" }, Object.keys(VIEWS).map(tab)),
    el("a.tally", { href: link({ view: "alarms" }), hidden: !plant.active().length }, tally(plant)),
    el(
      "span.clock",
      el("span", { id: "link" }, plant.blind.word),
      el("time", moment(plant.time, plant.layout.recording ? null : plant.time)),
    ),
    switches(
      "Units of measure",
      [
        ["si", "SI"],
        ["us", "US"],
      ],
      display.system,
      setUnits,
    ),
  );
}

/** Without logins, it is the name that was last typed into a dialog. */
function signedAs({ user, may_act, recording }) {
  const name = user ?? (!recording && localStorage.getItem("name"));
  const outcome = "This browser will show nothing of the plant until someone logs in.";
  const logOut = () =>
    ask(`Log out ${user}`, "Log out", el("p", outcome), () =>
      post("logout").then(() => location.reload()),
    );
  const forget = () => {
    localStorage.removeItem("name");
    redraw();
  };
  const why = !may_act && !recording && ", a viewer. Only an operator has buttons to act.";
  return el(
    "aside.user",
    { hidden: !name },
    el("span", user ? "Logged in as " : "Signing as ", el("b", name), why),
    el("button", { onclick: user ? logOut : forget }, user ? "Log out…" : "Forget the name"),
  );
}

function tally(plant) {
  return PRIORITIES.map((priority) => {
    const found = plant.active({ priority });
    return found.length > 0 && el("span", priorityMark(found[0]), `×${found.length}`);
  });
}

function warning({ blind: { headline, detail } }) {
  const content = headline && [mark("unknown"), el("b", headline), el("span", detail)];
  return el("div.warning", { role: "alert" }, content);
}

function recording(plant) {
  return el(
    "aside.recording",
    el("b", `A recording: ${plant.layout.recording}.`),
    ` It ends at ${moment(plant.time)}, and the values shown are of that moment. `,
    el("a", { href: link({ view: "alarms" }) }, "All its alarms"),
  );
}

function demo(plant) {
  const button = ([name, on]) => {
    const toggle = () => post(`demo/faults/${name}`, { on: !on }).catch(complain);
    return actingButton(plant, words(name), toggle, { "aria-pressed": String(on) });
  };
  return el(
    "aside.demo",
    { "aria-label": "Simulated faults" },
    el("b", "Simulation"),
    el("span", "Start a fault:"),
    Object.entries(plant.faults).map(button),
  );
}
