// The chart that shows why an alarm was raised.

import { el } from "../dom.js";
import { between } from "./period.js";
import { trendLink } from "./subjects.js";

// The field that an alarm judges, where that is not the wall's temperature.
const JUDGED = {
  tube_leak: "leak_flow",
  circulation_loss: "suspension_density",
  defluidization: "std",
  inventory: "bed_pressure_drop",
  lee_stack: "contact_fraction",
  dead_zone: "deviation",
  fouling: "fouling_resistance",
  tube_deviation: "wall_deviation",
  model_deviation: "h",
  hydrodynamic_change: "s_statistic",
  source_down: "samples_read",
  output_down: "backlog",
  storage: "disk_free",
};
const MOST_ALIKE = 8;
const MARGIN = { seconds: 900, steps: 30, share: 0.25 }; // Before and after it: the longest of these.

/** What the alarm judges, the inputs of its place, and then the walls and the state of its bed. */
function evidence(plant, { alarm, unit, surface, station, channel, component }) {
  const measured = (kind, field, place) => {
    const names = plant.layout.kinds[kind].keys.filter((key) => key !== "angle");
    const keysOf = (record) => Object.fromEntries(names.map((key) => [key, record[key]]));
    if (!plant.field(kind, field) || Object.values(place).includes(null)) return [];
    const records = names.every((key) => key in place)
      ? [plant.record(kind, place)]
      : plant.records(kind, place).slice(0, MOST_ALIKE);
    return records.map((record) => ({ kind, keys: keysOf(record), field }));
  };
  const reading = (name) => ({ kind: "channel", keys: { channel: name }, field: "value" });
  const own = plant.channels.has(channel) ? [reading(channel)] : [];
  if (unit == null) return channel ? own : measured("health", JUDGED[alarm] ?? "up", { component });
  const field = JUDGED[alarm];
  const narrowest = [
    measured("station", field, { unit, surface, station }),
    measured("surface", field, { unit, surface }),
    ...["unit", "pressure", "thermocouple"].map((kind) => measured(kind, field, { unit })),
  ].find((lines) => lines.length);
  const isInput = ({ place, is_part, unit: measure }) =>
    !is_part &&
    measure !== "" && // A switch has its lane.
    place.unit === unit &&
    (place.surface ?? null) === surface &&
    (place.station ?? station) === station;
  const inputs = plant.layout.channels.filter(isInput).map((use) => use.channel);
  const walls = plant
    .chosen({ unit })
    .unit.surfaces.filter((one) => one.name === (surface ?? one.name))
    .filter((one) => one.tubes.length || one.limits.wall_temperature != null)
    .flatMap(({ name }) => measured("surface", "wall_temperature", { unit, surface: name }));
  return [
    ...own,
    ...(narrowest ?? []),
    ...walls.slice(0, MOST_ALIKE),
    ...[...new Set(inputs)]
      .filter((name) => name !== channel)
      .slice(0, MOST_ALIKE)
      .map(reading),
    ...[
      "temperature",
      plant.chosen({ unit }).unit.kind === "moving" ? "solids_velocity" : "velocity",
    ].flatMap((name) => measured("unit", name, { unit })),
  ];
}

/** A link for an alarm or an entry of the journal. It covers the alarm from its raising `until`. */
export function evidenceLink(plant, alarm, until, ...label) {
  const isGone = alarm.unit != null && !plant.layout.units.some(({ name }) => name === alarm.unit);
  const lines = isGone ? [] : evidence(plant, alarm);
  const at = alarm.raised_at ?? alarm.time;
  const { seconds, steps, share } = MARGIN;
  const margin = Math.max(seconds, steps * plant.layout.step, share * (until - at));
  const period = { ...between(plant, at - margin, until + margin), at: Math.floor(at) };
  const href = trendLink(lines.length ? lines : [{ keys: {} }], period);
  return el("a.evidence", { href, title: "Show the chart around this alarm" }, label);
}
