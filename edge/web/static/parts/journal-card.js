// The journal of a period, a page at a time. The service filters it, and the address says how.

import { address, query, remote } from "../api.js";
import { el, redraw } from "../dom.js";
import { words } from "../format.js";
import { choose } from "../route.js";
import { PRIORITIES } from "../snapshot.js";
import { occurrences } from "./alarm-lanes.js";
import { card, empty, menu, note } from "./controls.js";
import { journalTable } from "./journal.js";
import { endsOf, showAll } from "./period.js";

const ROWS = 50;
const REFRESH_SECONDS = 5;
const FILTERED_REFRESH_SECONDS = 30; // A rare event is looked for in the whole period.
// By its name in the address, each filter's parameter. `unit` is taken: it goes from tab to tab.
const FILTERS = { in: "unit", alarm: "alarm", event: "event", priority: "priority", q: "search" };

// Where each page after the first begins, up to the one shown. Another question starts anew.
let paging = { question: null, starts: [] };

function filterControls({ layout }, route) {
  const filter = (key, label, all, names, shown = words) => {
    const options = [[null, all], ...names.map((name) => [name, shown(name)])];
    return menu(label, options, route[key] ?? null, (value) => choose({ [key]: value }));
  };
  // The field's definition is the one place that lists every event.
  const events = layout.kinds.alarm.fields.event.meaning.split("`").filter((_, i) => i % 2);
  const units = layout.units.map(({ name }) => name);
  return el(
    "div.filters",
    filter("in", "Unit", "All units", units, String),
    filter("alarm", "Alarm", "All alarms", [...layout.alarm_kinds].sort()),
    filter("event", "Event", "All events", events.sort()),
    filter("priority", "Priority", "All priorities", PRIORITIES),
    el("input", {
      type: "search",
      "aria-label": "Search the journal",
      placeholder: "Search",
      value: route.q,
      "data-key": route.q, // Else what was typed would stay after Back.
      onchange: ({ target }) => choose({ q: target.value.trim() || null }),
    }),
  );
}

export function journalCard(plant, route, period) {
  const given = Object.entries(FILTERS).filter(([key]) => route[key]);
  const filters = Object.fromEntries(given.map(([key, name]) => [name, route[key]]));
  const question = JSON.stringify([period, filters]);
  if (paging.question !== question) paging = { question, starts: [] };
  const { starts } = paging;
  const ends = endsOf(plant, period);
  // Without an end, it has the events that have come since the page last asked for the time.
  const asked = { ...filters, ...(period.end == null ? { start: ends.start } : ends) };
  const refresh = given.length ? FILTERED_REFRESH_SECONDS : REFRESH_SECONDS;
  const isGrowing = period.end == null && !starts.length;
  const { value, error } = remote(["journal", question, starts], isGrowing ? refresh : Infinity, () =>
    query("alarms/journal", { ...asked, limit: ROWS, before: starts.at(-1) ?? "" }),
  );

  const turn = (label, to, isPossible) => {
    const onclick = ({ target }) => {
      paging.starts = to;
      target.closest(".card").scrollIntoView();
      redraw();
    };
    return el("button", { onclick, disabled: !isPossible }, label);
  };
  const pager = el(
    "div.toolbar",
    el(
      "div.switches",
      turn("Newest", [], starts.length > 0),
      turn("‹ Newer", starts.slice(0, -1), starts.length > 0),
      turn("Older ›", [...starts, value?.older], value?.older),
    ),
    note(`Page ${starts.length + 1}. An alarm's name opens its chart.`),
  );
  const rows = ({ events }) => {
    if (!events.length) {
      const all = el("button", { onclick: () => showAll(plant) }, "Show all that is stored");
      return [empty(`Nothing ${given.length ? "matches" : "happened"} in this period.`), all];
    }
    // An alarm's end may be on another page, or filtered out.
    const stood = occurrences(events, plant.standing, ends).filter(({ ended }) => ended !== false);
    return journalTable(plant, "Journal", events, stood, { verdicts: plant.layout.may_act });
  };
  return card(
    "Journal",
    el("a", { href: address("alarms/journal.csv", asked), download: true }, "Download as CSV"),
    filterControls(plant, route),
    el("div.stack", error || !value ? empty(error ?? "Loading…") : rows(value)),
    (starts.length > 0 || value?.events.length > 0) && pager,
  );
}
