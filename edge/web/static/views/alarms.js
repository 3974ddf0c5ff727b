// The alarms that stand, those set aside, and the journal.

import { query, remote } from "../api.js";
import { moment } from "../clock.js";
import { el } from "../dom.js";
import { duration, number, UNKNOWN } from "../format.js";
import { alarmCard } from "../parts/alarm-card.js";
import { occurrences } from "../parts/alarm-lanes.js";
import { card, empty, note, stack, table, whyEmpty } from "../parts/controls.js";
import { alarmCell, journalTable } from "../parts/journal.js";
import { between, DAY, endsOf, periodControls, periodOf, showAll } from "../parts/period.js";
import { choose } from "../route.js";
import { annunciated } from "../snapshot.js";

const MOST_EVENTS = 200;
const REFRESH_SECONDS = 5;
const STATISTICS_SECONDS = 60; // They read the whole period's journal.

export function alarms(plant, route) {
  const aside = plant.standing.filter((alarm) => !annunciated(alarm));
  const cards = (list) => stack(list.map((alarm) => alarmCard(plant, alarm)));
  const none = plant.silenced.length ? "Only silenced alarms are active." : "No alarm is active.";
  const period = periodOf(plant, route, DAY);
  return [
    el("h2", "Active or unacknowledged"),
    plant.alarms.length ? cards(plant.alarms) : el("div.card", empty(none)),
    stack(aside.length > 0 && [el("h2", "Set aside"), cards(aside)]),
    el("div.toolbar", el("h2", "History"), periodControls(plant, route, period, DAY)),
    el("div.split.wide.top-aligned", journal(plant, period), load(plant, period)),
  ];
}

function journal(plant, period) {
  const ends = endsOf(plant, period);
  // Without an end, it has the events that have come since the page last asked for the time.
  const asked = period.end == null ? { start: ends.start } : ends;
  const loaded = remote(["journal", period], period.end == null ? REFRESH_SECONDS : Infinity, () =>
    query("alarms/history", { ...asked, limit: MOST_EVENTS }),
  );
  const why = whyEmpty(loaded, "Nothing happened in this period.");
  const all = el("button", { onclick: () => showAll(plant) }, "Show all that is stored");
  if (why) return card("Journal", loaded.value && all, empty(why));
  const rows = [...loaded.value].reverse().sort((a, b) => b.time - a.time);
  const older = () => choose(between(plant, ends.start, Math.min(rows.at(-1).time, ends.end - 1)));
  const isCut = rows.length === MOST_EVENTS;
  return card(
    "Journal",
    note(`${isCut ? `The newest ${MOST_EVENTS} events. ` : ""}An alarm's name opens its chart.`),
    journalTable(plant, "Journal", rows, occurrences(loaded.value, plant.standing, ends)),
    isCut && el("button", { onclick: older }, "Older events"),
  );
}

function load(plant, period) {
  const { value, error } = remote(["load", period], STATISTICS_SECONDS, () =>
    query("alarms/statistics", endsOf(plant, period)),
  );
  if (error || !value) return card("Alarm load", null, empty(error ?? "Loading…"));
  const wait = value.median_time_to_acknowledge;
  const figures = {
    Raised: value.raised,
    "Per hour": number(value.per_hour, 2),
    "Most in 10 min": value.most_in_ten_minutes,
    "Median response": wait == null ? UNKNOWN : duration(wait),
  };
  const columns = [
    { title: "Alarm", cell: (one) => alarmCell(one) },
    {
      title: "Raised",
      numeric: true,
      cell: (one) => `${one.raised}${one.chattering ? ", chattering" : ""}`,
    },
  ];
  const cut = value.end - value.start < 0.99 * period.span;
  return card(
    "Alarm load",
    cut && el("span.note", `Since ${moment(value.start)}`),
    el(
      "dl.readouts",
      Object.entries(figures).map(([name, text]) => el("div", el("dt", name), el("dd", text))),
    ),
    value.worst.length > 0 && table("Most frequent alarms", columns, value.worst),
  );
}
