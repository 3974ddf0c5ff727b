// Loads what a chart shows: its lines, the journal and the switchings.

import { query, remote } from "../api.js";
import { endsOf, refreshOf } from "./period.js";
import { fieldOf } from "./subjects.js";

const POINTS = 600;
const MOST_EVENTS = 2000;
const MOST_SWITCHINGS = 5000;
const FIRST_TIME = -1e10;
// What a field is compared with: the other field's name, and its dashes.
export const COMPARED = {
  h: { h_expected: "dash", h_model: "dot" },
  contact_fraction: { contact_fraction_model: "dot" },
  velocity: { umf: "dash" },
};

async function load(plant, lines, period) {
  const ends = endsOf(plant, period);
  const series = [];
  // One at a time, because the service lets only so many queries wait.
  for (const line of lines) {
    const { kind, keys, field } = line;
    const beside = [...Object.keys(COMPARED[field] ?? {}), fieldOf(plant, line).band];
    const fields = [field, ...beside.filter((name) => plant.field(kind, name))];
    const asked = { kind, ...keys, ...ends, fields, points: POINTS, aggregate: "mean,min,max" };
    series.push({ line, values: await query("history", asked) });
  }
  // What stands throughout a period has no entry in it. For a period that ends now, the status tells.
  const isPast = period.end != null;
  const upToItsEnd = { ...ends, ...(isPast && { start: FIRST_TIME }) };
  const later = { start: ends.end + 1e-3, end: plant.time + 1, limit: MOST_SWITCHINGS };
  const [events, ...switchings] = await Promise.all([
    query("alarms/history", { ...upToItsEnd, limit: MOST_EVENTS }),
    query("history/switchings", { ...upToItsEnd, limit: MOST_SWITCHINGS }),
    isPast ? query("history/switchings", later) : [],
  ]);
  const isCut = events.length === MOST_EVENTS && events[0].time > ends.start;
  const knownFrom = isCut ? events[0].time : null;
  return { ...ends, isPast, series, events, knownFrom, switchings: switchings.flat() };
}

/** As {value, error}. Lines that are `beside` another may change without a new start. */
export function history(plant, lines, period) {
  const key = ["history", lines.filter(({ beside }) => !beside), period];
  const refresh = refreshOf(plant, period, period.span / POINTS);
  return remote(key, refresh, () => load(plant, lines, period));
}
