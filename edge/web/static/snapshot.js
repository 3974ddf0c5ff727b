// The plant at one moment: its layout, its newest records and its standing alarms.

import { blindness } from "./blindness.js";
import { moment } from "./clock.js";

export const PRIORITIES = ["high", "medium", "low"];

const IN_PERCENT = ["life_used", "fouling_judged"];
const TAKEN = { meaning: "Heat that is taken from the bed" };
const GIVEN = { label: "Heat to the bed", unit: "-W", meaning: "Heat that is given to the bed" };

// A record is due every step. This allows for two that are missed, and for a slow source.
const STALE_STEPS = 3;
const STALE_MARGIN_SECONDS = 10;

/** Whether an alarm asks for attention, rather than being shelved, suppressed or the like. */
export function annunciated(alarm) {
  return ["unacknowledged", "acknowledged", "returned"].includes(alarm.state);
}

/** Whether an operator has asked for quiet. */
export const isSilenced = (alarm) => ["shelved", "out_of_service"].includes(alarm.state);
export const isSilencedFault = (alarm) => alarm.active && isSilenced(alarm);
/** Such an entry of the list is no alarm. It silences those of its place. */
export const isPlannedWork = (alarm) => alarm.component === "planned work";

export function needsAcknowledging(alarm) {
  return ["unacknowledged", "returned"].includes(alarm.state);
}

/** The first of those with the highest priority. */
export function gravest(alarms) {
  return PRIORITIES.map((priority) => alarms.find(within({ priority }))).find(Boolean);
}

export const isShut = (record) => record.in_service === false;

export function within(place) {
  return (record) => Object.entries(place).every(([key, name]) => record[key] === name);
}

export function stationsOf({ stations, tubes }) {
  return stations.filter(({ name }) => !tubes.includes(name));
}

// For each thing, the fields that have had a value since the page was loaded.
const everKnown = new Map();

function remember(name, record) {
  if (!everKnown.has(name)) everKnown.set(name, new Set());
  for (const field in record) if (record[field] != null) everKnown.get(name).add(field);
}

/** The service sends the records of each kind as columns. */
function recordsIn(tables) {
  return Object.values(tables).flatMap((columns) => {
    const names = Object.keys(columns);
    return columns.time.map((_, i) => Object.fromEntries(names.map((x) => [x, columns[x][i]])));
  });
}

export class Snapshot {
  #records = new Map();

  /** `trouble` says why the service cannot be reached, if it cannot. */
  constructor(layout, status, trouble) {
    Object.assign(this, { layout, trouble, time: status.time, faults: status.faults });
    this.unjudged = status.unjudged;
    // The service's order is kept, which puts a cause before its effects.
    this.standing = status.alarms;
    this.alarms = this.standing.filter(annunciated);
    this.silenced = this.standing.filter(isSilencedFault);
    // A channel that has several uses is described by one on a surface.
    this.channels = new Map();
    for (const use of layout.channels) {
      const known = this.channels.get(use.channel);
      if (!known || (use.place.surface && !known.place.surface))
        this.channels.set(use.channel, use);
    }
    this.newest = null;
    for (const record of [...recordsIn(status.tables), ...status.health]) {
      if (record.kind === "unit") this.newest = Math.max(this.newest ?? -Infinity, record.time);
      const name = this.#name(record.kind, record);
      this.#records.set(name, this.#unlessStale(record));
      remember(name, record);
      // A surface lacks a value as soon as one station does, perhaps since before the page was loaded.
      if (record.kind === "station") remember(this.#name("surface", record), record);
    }
    this.stale = this.newest != null && (!status.healthy || this.#isStale(this.newest));
    this.blind = blindness(this, new Map(Object.entries(status.cut_off)));
  }

  /** The newest record of one thing. Until there is one, every field is unknown. */
  record(kind, keys) {
    return this.#records.get(this.#name(kind, keys)) ?? { kind, ...keys };
  }

  records(kind, place = {}) {
    return [...this.#records.values()].filter(within({ kind, ...place }));
  }

  /** The records of a surface's stations, in the config's order, without the tubes of a bank. */
  stations(unit, surface) {
    const place = { unit: unit.name, surface: surface.name };
    return stationsOf(surface).map(({ name, angle }) =>
      this.record("station", { ...place, station: name, angle }),
    );
  }

  /** A value that has been lost shows as unknown. One that the plant never had is left out. */
  hasHad(record, name) {
    return everKnown.get(this.#name(record.kind, record))?.has(name) ?? false;
  }

  /** A `record` gives a channel its unit, and turns a heating surface's duty round to be positive. */
  field(kind, name, record = {}) {
    const field = this.layout.kinds[kind].fields[name];
    if (field && kind === "channel" && field.type === "float") {
      const { label, unit } = this.channels.get(record.channel) ?? field;
      return { ...field, unit, label: name === "value" ? label : field.label };
    }
    if (field && name === "temperature") return { ...field, label: "Bed temperature" };
    if (field && name === "duty") return { ...field, ...(this.#heats(record) ? GIVEN : TAKEN) };
    return field && IN_PERCENT.includes(name) ? { ...field, unit: "share" } : field;
  }

  /** What the plant says that a channel is. A tube may have its channel's name. */
  about(name) {
    return Object.hasOwn(this.layout.descriptions, name) ? this.layout.descriptions[name] : null;
  }

  /** A channel's name, and its description if it has one. */
  described(name) {
    return [name, this.about(name)].filter(Boolean).join(" · ");
  }

  /** A station's name, except that a fluid which heats the bed is not called a coolant. */
  title(record) {
    return record.station === "coolant" && this.#heats(record) ? "heating fluid" : record.station;
  }

  /** The alarms at a place whose fault is present, worst first. */
  active(place = {}) {
    return this.alarms.filter((alarm) => alarm.active && within(place)(alarm));
  }

  /** The unit and surface that the address names, or else those with the worst alarm. */
  chosen(route) {
    const wish = route.unit ? route : (this.active().find((alarm) => alarm.unit) ?? {});
    const named = (things, name) => things.find((thing) => thing.name === name) ?? things[0];
    const unit = named(this.layout.units, wish.unit);
    return { unit, surface: unit && named(unit.surfaces, wish.surface) };
  }

  #heats(record) {
    return record.duty < 0 || this.chosen(record).surface?.condensing;
  }

  #name(kind, keys) {
    const names = this.layout.kinds[kind].keys.filter((key) => key !== "angle");
    return JSON.stringify([kind, ...names.map((key) => keys[key])]);
  }

  #isStale(time) {
    return this.time - time > STALE_STEPS * this.layout.step + STALE_MARGIN_SECONDS;
  }

  #unlessStale(record) {
    if (!this.#isStale(record.time)) return record;
    const keys = this.layout.kinds[record.kind].keys.map((key) => [key, record[key]]);
    const reason = `Nothing new since ${moment(record.time, this.time)}`;
    return { kind: record.kind, ...Object.fromEntries(keys), reason, detail: reason };
  }
}
