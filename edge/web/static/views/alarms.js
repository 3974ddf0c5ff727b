// The alarms that stand, those set aside, and the journal.

import { query, remote } from "../api.js";
import { moment } from "../clock.js";
import { el } from "../dom.js";
import { duration, number, UNKNOWN } from "../format.js";
import { alarmCard } from "../parts/alarm-card.js";
import { card, empty, stack, table } from "../parts/controls.js";
import { journalCard } from "../parts/journal-card.js";
import { alarmCell } from "../parts/journal.js";
import { DAY, endsOf, periodControls, periodOf } from "../parts/period.js";
import { plannedWorkButton } from "../parts/planned-work.js";
import { annunciated } from "../snapshot.js";

const STATISTICS_SECONDS = 60; // They read the whole period's journal.

export function alarms(plant, route) {
  const aside = plant.standing.filter((alarm) => !annunciated(alarm));
  const cards = (list) => stack(list.map((alarm) => alarmCard(plant, alarm)));
  const none = aside.some(({ active }) => active)
    ? "Only alarms that are set aside are active."
    : "No alarm is active.";
  const period = periodOf(plant, route, DAY);
  return [
    el("div.head", el("h2", "Active or unacknowledged"), plannedWorkButton(plant)),
    plant.alarms.length ? cards(plant.alarms) : el("div.card", empty(none)),
    stack(aside.length > 0 && [el("h2", "Set aside"), cards(aside)]),
    el("div.toolbar", el("h2", "History"), periodControls(plant, route, period, DAY)),
    el("div.split.wide.top-aligned", journalCard(plant, route, period), load(plant, period)),
  ];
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
    True: value.marked_true,
    False: value.marked_false,
  };
  const columns = [
    { title: "Alarm", cell: (one) => alarmCell(one) },
    {
      title: "Raised",
      numeric: true,
      cell: (one) => `${one.raised}${one.chattering ? ", chattering" : ""}`,
    },
    { title: "True", numeric: true, cell: (one) => one.marked_true },
    { title: "False", numeric: true, cell: (one) => one.marked_false },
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
