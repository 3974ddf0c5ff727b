// Any number in the records, from minutes to a year.

import { el } from "../dom.js";
import { card, empty, menu, switches } from "../parts/controls.js";
import { operatingPoint } from "../parts/curve.js";
import { tubesOf, withoutShut } from "../parts/thermocouples.js";
import { trend } from "../parts/trend.js";
import { choose } from "../route.js";
import { isShut, stationsOf } from "../snapshot.js";

const HOUR = 3600;
const DAY = 24 * HOUR;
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
const USUAL_STEPS = 120;
const SHORTEST = 30;
const LONGEST = 3650 * DAY;
const MOST_TUBES = 6;
const MOST_VALVES = 12; // Each is a query.
const OF_A_TUBE = /^(wall_|life_)/;
const NOTHING = {
  kind: null,
  unit: null,
  surface: null,
  station: null,
  tap: null,
  channel: null,
  component: null,
};

function surfaceSubjects(plant, unit, surface) {
  const { limits, tubes } = surface;
  const keys = { unit, surface: surface.name };
  const alarmed = tubes.filter((station) => plant.active({ ...keys, station }).length);
  const { hottest } = withoutShut({}, tubesOf(plant, { name: unit }, surface));
  const notable = [...new Set([...hottest, ...alarmed])].slice(0, MOST_TUBES);
  const others = stationsOf(surface).map(({ name }) => name);
  // A line for every tube of a bank would hide the few that matter.
  const linesOf = (field) => [
    ...(others.length > 1 ? others : []),
    ...(OF_A_TUBE.test(field) ? notable : []),
  ];
  const switched = surface.stations.filter(({ can_shut }) => can_shut).map(({ name }) => name);
  const isShutNow = (station) => isShut(plant.record("station", { ...keys, station }));
  const valves =
    switched.length > MOST_VALVES ? switched.filter(isShutNow).slice(0, MOST_VALVES) : switched;
  const usual = tubes.length > 0 && "wall_temperature";
  return [
    { kind: "surface", keys, linesOf, limits, valves, usual },
    ...surface.stations.map(({ name: station }) => ({
      kind: "station",
      keys: { ...keys, station },
      limits,
      only: tubes.includes(station) && OF_A_TUBE,
    })),
  ];
}

/** Everything that has a history. */
function subjects(plant) {
  const each = (kind, key, place = {}) =>
    plant.records(kind, place).map((one) => ({ kind, keys: { ...place, [key]: one[key] } }));
  const inPlant = plant.layout.units.flatMap(({ name: unit, surfaces, water_balance }) => [
    ...surfaces.flatMap((one) => surfaceSubjects(plant, unit, one)),
    ...each("pressure", "tap", { unit }),
    { kind: "unit", keys: { unit }, only: !water_balance && /^(?!leak_)/ },
    ...each("thermocouple", "channel", { unit }),
  ]);
  return [...inPlant, ...each("health", "component")];
}

export function trends(plant, route) {
  const all = subjects(plant);
  const { unit, surface } = plant.chosen(route);
  const wish = { unit: unit?.name, surface: surface?.name, ...route };
  const fits = ({ kind, keys }) =>
    (wish.kind ?? kind) === kind &&
    Object.keys(keys).every((key) => (wish[key] ?? keys[key]) === keys[key]);
  const subject = all.find(fits) ?? all[0];
  if (!subject) return empty("No history is stored yet.");
  const { kind, keys, linesOf, limits, only, valves = [] } = subject;
  const numeric = ([, { type, unit }]) => ["float", "int"].includes(type) && unit !== "time";
  const fields = Object.keys(plant.layout.kinds[kind].fields)
    .map((name) => [name, plant.field(kind, name, plant.record(kind, keys))])
    .filter(numeric)
    .filter(([name]) => !only || only.test(name));
  const known = ([name]) => plant.hasHad({ kind, ...keys }, name);
  const [field, { label, meaning }] =
    fields.find(([name]) => name === route.field) ??
    fields.find(([name]) => name === subject.usual) ??
    fields.find(known) ??
    fields[0];
  const [usual] =
    SPANS.find(([seconds]) => seconds >= USUAL_STEPS * plant.layout.step) ?? SPANS.at(-1);
  const span = Math.min(Math.max(Number(route.span) || usual, SHORTEST), LONGEST);
  const end = Math.abs(route.end) < plant.time ? Number(route.end) : undefined;
  const stations = linesOf?.(field) ?? [];

  const choice = (one) => ({ ...NOTHING, kind: one.kind, ...one.keys });
  const nameOf = (one) =>
    [...(one.kind === "health" ? ["Service"] : []), ...Object.values(one.keys)].join(" › ");
  const endAt = (time) => (time < plant.time ? Math.round(time) : null);
  const shift = (by) => () => choose({ end: endAt((end ?? plant.time) + by) });
  const onzoom = (from, to) => choose({ span: Math.round(to - from), end: endAt(to) });
  const pace =
    plant.layout.units.find(({ name }) => name === keys.unit)?.kind === "moving"
      ? "solids_velocity"
      : "velocity";
  return [
    el(
      "div.toolbar",
      menu(
        "Subject",
        all.map((one) => [choice(one), nameOf(one)]),
        choice(subject),
        choose,
      ),
      menu(
        "Quantity",
        fields.map(([name, one]) => [name, one.label]),
        field,
        (field) => choose({ field }),
      ),
      switches("Period", SPANS, span, (span) => choose({ span })),
      el(
        "div.switches",
        el("button", { onclick: shift(-span / 2) }, "‹ Earlier"),
        el("button", { onclick: shift(span / 2), disabled: !end }, "Later ›"),
        el("button", { onclick: () => choose({ end: null }), "aria-pressed": String(!end) }, "Now"),
      ),
    ),
    card(
      label,
      el("span.note", meaning.replaceAll("`", "")),
      trend(
        plant,
        { kind, keys, field, span, end, stations, valves, limit: limits?.[field] },
        { class: "tall", onzoom },
      ),
    ),
    keys.surface &&
      el(
        "div.split.even",
        card(
          plant.field("unit", pace).label,
          null,
          trend(plant, { kind: "unit", keys: { unit: keys.unit }, field: pace, span, end }),
        ),
        operatingPoint(plant, { unit: keys.unit, surface: keys.surface }),
      ),
  ];
}
