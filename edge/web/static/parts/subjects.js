// What can be plotted. A line is {kind, keys, field}: one field of one thing.

import { link } from "../route.js";

const OF_A_TUBE = /^(wall_|life_|creep_|over_|time_over_|thermocouple_|in_service)/;
const KEYS = ["unit", "surface", "station", "tap", "channel", "component"];

const namesOf = (plant, keys) =>
  Object.entries(keys).map(([key, x]) => (/station|channel/.test(key) ? plant.described(x) : x));

/** Every thing that has a history, with the name that a menu gives it. */
export function subjects(plant) {
  const thing = (kind, keys, ...more) => ({
    kind,
    keys,
    name: [...more, ...namesOf(plant, keys)].join(" › "),
  });
  const each = (kind, key, place, ...more) =>
    plant.records(kind, place).map((one) => thing(kind, { ...place, [key]: one[key] }, ...more));
  const inPlant = plant.layout.units.flatMap(({ name: unit, surfaces }) => [
    ...surfaces.flatMap(({ name: surface, stations }) => [
      thing("surface", { unit, surface }),
      ...stations.map(({ name: station }) => thing("station", { unit, surface, station })),
    ]),
    ...each("pressure", "tap", { unit }),
    thing("unit", { unit }),
    ...each("thermocouple", "channel", { unit }),
  ]);
  const channels = [...plant.channels.values()].map(({ channel, label }) => ({
    ...thing("channel", { channel }),
    name: `Channel › ${plant.described(channel)} (${label.toLowerCase()})`,
  }));
  return [...inPlant, ...channels, ...each("health", "component", {}, "Service")];
}

/** The unit, surface and station that a thing belongs to. */
export function homeOf(plant, { kind, keys }) {
  return kind === "channel" ? (plant.channels.get(keys.channel)?.place ?? {}) : keys;
}

export function surfaceOf(plant, { keys }) {
  return keys.surface && plant.chosen(keys).surface;
}

/** A station's own `limits` or `warnings` for a field, or else its surface's. */
export function levelOf(surface, station, key, field = "wall_temperature") {
  const own = Object.hasOwn(surface.own, station) && surface.own[station][key];
  return (own && field in own ? own : surface[key])[field];
}

/** Those of a line. A whole surface has the lowest and the highest of its stations'. */
export function levelsOf(plant, line, key) {
  const surface = surfaceOf(plant, line);
  if (!surface) {
    const [plain, { channel }] = [plant.layout.channel_limits, line.keys];
    const isReading = ["value", "temperature"].includes(line.field);
    return key === "limits" && isReading && Object.hasOwn(plain, channel) ? plain[channel] : [];
  }
  const stations = line.keys.station ? [line.keys.station] : [null, ...Object.keys(surface.own)];
  const each = stations.map((one) => levelOf(surface, one, key, line.field));
  const known = each.filter((level) => level != null);
  return known.length ? [Math.min(...known), Math.max(...known)] : [];
}

export function fieldOf(plant, { kind, keys, field }) {
  return plant.field(kind, field, plant.record(kind, keys));
}

/** The fields of a thing that can be plotted, as [name, label]. The most telling comes first. */
export function quantities(plant, thing) {
  const { kind, keys } = thing;
  const tubes = surfaceOf(plant, thing)?.tubes ?? [];
  const isTube = tubes.includes(keys.station);
  const fits = ([field, { type, unit }]) =>
    type !== "str" &&
    unit !== "time" &&
    (!isTube || OF_A_TUBE.test(field)) &&
    (!field.startsWith("leak_") || plant.chosen(keys).unit.water_balance);
  const names = Object.entries(plant.layout.kinds[kind].fields)
    .filter(fits)
    .map(([field]) => field);
  const usual =
    tubes.length && (isTube || kind === "surface")
      ? "wall_temperature"
      : names.find((field) => plant.hasHad({ kind, ...keys }, field));
  return [...new Set([usual ?? names[0], ...names])].map((field) => [
    field,
    fieldOf(plant, { ...thing, field }).label,
  ]);
}

/** Such as "Coolant mass flow (flow)". It begins with our own words, and so is never a formula. */
export function nameOf(plant, line) {
  const names = namesOf(plant, line.keys);
  const own = names.length > 1 && plant.layout.units.length === 1 ? names.slice(1) : names;
  return `${fieldOf(plant, line).label} (${own.join(" › ")})`;
}

/** The choices of the address that make a thing the subject, and drop any other. */
export function choiceOf({ kind, keys }) {
  return { kind, ...Object.fromEntries(KEYS.map((key) => [key, keys[key] ?? null])) };
}

export const packed = (lines) =>
  lines.length ? JSON.stringify(lines.map(({ kind, keys, field }) => [kind, field, keys])) : null;

/** The lines in an address, without those that this plant does not have. */
export function unpacked(plant, all, text) {
  try {
    return JSON.parse(text ?? "[]").flatMap(([kind, field, keys]) => {
      const thing = all.find((one) => one.kind === kind && isNamedBy(one, keys));
      const isKnown = thing && quantities(plant, thing).some(([name]) => name === field);
      return isKnown ? [{ kind, keys: thing.keys, field }] : [];
    });
  } catch {
    return []; // The address was cut short, or edited.
  }
}

export const isNamedBy = ({ keys }, wish) =>
  Object.keys(keys).every((key) => (wish[key] ?? keys[key]) === keys[key]);

/** The address of the chart of some lines, or of one thing. */
export function trendLink([first, ...others], more = {}) {
  const lines = { ...choiceOf(first), field: first.field, also: packed(others) };
  return link({ view: "trends", ...lines, ...more });
}

/** The same for the thing that a record is about. */
export const recordLink = (record) => trendLink([{ kind: record.kind, keys: record }]);
