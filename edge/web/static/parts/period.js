// The period that a view shows. The address holds its `span`, and its `end` unless that is now.

import { query, remote } from "../api.js";
import { isDated, moment, stamp, timeOf, zoneInWords } from "../clock.js";
import { el } from "../dom.js";
import { choose } from "../route.js";
import { note, switches } from "./controls.js";
import { ask, complain } from "./dialog.js";

const HOUR = 3600;
export const DAY = 24 * HOUR;
const SPANS = [
  [120, "2 min"],
  [600, "10 min"],
  [HOUR, "1 h"],
  [8 * HOUR, "8 h"],
  [DAY, "Day"],
  [7 * DAY, "Week"],
  [30 * DAY, "Month"],
  [365 * DAY, "Year"],
];
const FEWEST_STEPS = 4; // A shorter span would show a dot or two.
const SHORTEST = 30;
const LONGEST = 36500 * DAY;

/** The shortest of the offered spans that holds so many seconds. */
export const spanFor = (seconds) => (SPANS.find(([span]) => span >= seconds) ?? SPANS.at(-1))[0];

/** Unless the address says otherwise, the span is the `usual` one, or the whole of a recording. */
export function periodOf(plant, route, usual) {
  const stored = plant.layout.recording && remote(["span"], Infinity, () => query("history/span"));
  if (stored?.value) usual = plant.time - stored.value.start;
  const span = Math.min(Math.max(Number(route.span) || usual, SHORTEST), LONGEST);
  return { span, end: Math.abs(route.end) < plant.time ? Number(route.end) : undefined };
}

/** Its two ends, as a query takes them. */
export function endsOf(plant, { span, end = plant.time }) {
  return { start: end - span, end };
}

/** The choices of the address for the period between two times. */
export function between(plant, start, end) {
  const last = Math.min(Math.ceil(end), plant.time);
  const span = Math.ceil(start < last ? last - start : end - start);
  return { span, end: last < plant.time ? last : null };
}

/** After how many seconds what was loaded for a period is out of date. */
export function refreshOf(plant, { end }, seconds) {
  return end != null || plant.layout.recording ? Infinity : Math.max(plant.layout.step, seconds);
}

export async function showAll(plant) {
  const { start } = (await query("history/span").catch(complain)) ?? {};
  if (start != null) choose(between(plant, start, plant.time));
}

function askForDates(plant, { start, end }) {
  const field = (label, name, time) => {
    const kind = isDated()
      ? { type: "datetime-local", value: stamp(time).slice(0, 16), max: "2999-12-31T23:59" }
      : { type: "number", value: Math.round(time), step: "any" };
    return el("label", label, el("input", { name, required: true, ...kind }));
  };
  const fields = [field("From", "from", start), field("To", "to", end), note(zoneInWords())];
  ask("Period", "Show", fields, ({ from, to }) => {
    if (timeOf(from) >= timeOf(to)) return "The period must end after it starts.";
    choose(between(plant, timeOf(from), timeOf(to)));
  });
}

/** Another span stays around the event that a link named as `at`, or else around the middle. */
export function periodControls(plant, route, period, shortest = FEWEST_STEPS * plant.layout.step) {
  const { start, end } = endsOf(plant, period);
  const isNow = period.end == null;
  const around = (middle, span) =>
    choose({ ...between(plant, 0, middle + span / 2), span: Math.round(span) });
  const middle = isNow ? end : (start + end) / 2;
  const focus = route.at >= start && route.at <= end ? Number(route.at) : middle;
  const offered = SPANS.filter(([span]) => span >= shortest);
  const button = (label, onclick, attributes) => el("button", { onclick, ...attributes }, label);
  return [
    switches("Period", offered, period.span, (span) => around(focus, span)),
    el(
      "div.switches",
      button("‹ Earlier", () => around(start, period.span)),
      button("Later ›", () => around(end, period.span), { disabled: isNow }),
      button(plant.layout.recording ? "End" : "Now", () => choose({ end: null, at: null }), {
        "aria-pressed": String(isNow),
      }),
      button("All", () => showAll(plant)),
      button("Dates…", () => askForDates(plant, { start, end })),
    ),
    el("span.note.period", `${moment(start)} to ${moment(end, start)}`),
  ];
}
