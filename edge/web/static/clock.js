// Times as the page shows them: in the plant's zone, else the browser's, or in a recording's seconds.

const QUARTER_HOUR = 900; // A zone's offset changes only on one.
const HOUR = 3600;

let layout, zone, format, offsets, pinned;

/** Takes the zone from the plant's layout. */
export function followZone(plant) {
  if (plant === layout) return;
  [layout, zone, offsets] = [plant, plant.time_zone, new Map()];
  const options = { timeZoneName: "longOffset" };
  try {
    const timeZone = zone && zone.offset == null ? zone.name : undefined;
    format = new Intl.DateTimeFormat("en-US", { ...options, timeZone });
  } catch {
    // The browser does not know that zone.
    [zone, format] = [null, new Intl.DateTimeFormat("en-US", options)];
  }
}

export const isDated = () => layout.dated;

export function zoneInWords() {
  if (!isDated()) return "Times are in seconds on the recording's own clock.";
  const own = format.resolvedOptions().timeZone;
  return `Times are in ${zone ? `the plant's zone, ${zone.name}` : `this browser's zone, ${own}`}.`;
}

function offsetAt(given) {
  if (zone?.offset != null) return zone.offset;
  const time = pinned ?? given;
  const quarter = Math.floor(time / QUARTER_HOUR);
  if (!offsets.has(quarter)) {
    const [, sign, hours, minutes] = format.format(time * 1000).match(/([-+−])(\d+):(\d+)/) ?? [];
    offsets.set(quarter, sign ? (sign === "+" ? 60 : -60) * (60 * hours + Number(minutes)) : 0);
  }
  return offsets.get(quarter);
}

/** Whether summer time begins or ends between two times. */
export const clockChanges = (from, to) => isDated() && offsetAt(from) !== offsetAt(to);

/** Does some work with the offset from UTC that held at `time`, if that is given. */
export function onClockOf(time, work) {
  pinned = time;
  try {
    return work();
  } finally {
    pinned = null;
  }
}

/** Such as "+01:00". */
export function offsetInWords(time) {
  const offset = new Date(Math.abs(offsetAt(time)) * 1000).toISOString().slice(11, 16);
  return `${offsetAt(time) < 0 ? "-" : "+"}${offset}`;
}

/** A time for a chart's axis or an input: "2025-03-01 14:05:09.250", or the seconds. */
export function stamp(time) {
  if (!isDated()) return time;
  return new Date((time + offsetAt(time)) * 1000).toISOString().slice(0, -1).replace("T", " ");
}

/** The reverse of `stamp`. The time of day may be left out. */
export function timeOf(stamped) {
  if (!isDated()) return Number(stamped);
  const [date, time = "00:00"] = stamped.split(/[ T]/);
  const local = Date.parse(`${date}T${time.padEnd(5, ":00")}Z`) / 1000;
  return local - offsetAt(local - offsetAt(local));
}

/** For a file: with its offset from UTC, so that no hour is ambiguous. */
export function exactly(time) {
  return isDated() ? stamp(time).replace(" ", "T") + offsetInWords(time) : time;
}

/** The time of day, with the date unless that is the date of `now`. */
export function moment(time, now) {
  if (!isDated()) return `${Math.round(time)} s`;
  const today = now != null && stamp(time).slice(0, 10) === stamp(now).slice(0, 10);
  const comesTwice = offsetAt(time - HOUR) > offsetAt(time + HOUR);
  return stamp(time).slice(today ? 11 : 0, 19) + (comesTwice ? ` UTC${offsetInWords(time)}` : "");
}
