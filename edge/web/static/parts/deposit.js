// What a trend of fouling shows beside its line: the band, the forecast and the cleanings.

import { stamp, withUnit } from "../format.js";
import { colour, lineTrace, upright } from "./chart.js";

const MOST_NAMED_CLEANINGS = 4;

function shaded(name, outlines, opacity) {
  const points = outlines.flatMap((outline) => [...outline, [null, null]]);
  return {
    name,
    x: points.map(([time]) => (time == null ? null : stamp(time))),
    y: points.map(([, value]) => value),
    mode: "lines",
    line: { width: 0 },
    fill: "toself",
    fillcolor: `${colour("data")}${opacity}`,
    hoverinfo: "skip",
  };
}

/** A value ± its uncertainty, with a gap wherever either is unknown. */
export function band(time, value, spread, convert) {
  const runs = [[]];
  time.forEach((_, i) => {
    if (value[i] != null && spread[i] != null) runs.at(-1).push(i);
    else if (runs.at(-1).length) runs.push([]);
  });
  const edge = (run, sign) => run.map((i) => [time[i], convert(value[i] + sign * spread[i])]);
  const outline = (run) => [...edge(run, 1), ...edge(run, -1).reverse()];
  return shaded("95 % band", runs.map(outline), "33");
}

/** A surface's time to limit is that of the station that gets there first. This gives its record. */
export function firstAtLimit(plant, record) {
  const { kind, unit, surface, time_to_limit } = record;
  if (kind !== "surface" || time_to_limit == null) return record;
  return plant.records("station", { unit, surface, time_to_limit })[0] ?? record;
}

/** From the newest record to the limit, drawn as far as `ahead` seconds. */
export function forecast(record, limit, ahead, convert) {
  const { time, fouling_resistance: now, time_to_limit: likely } = record;
  if (!(likely > 0) || now == null || limit == null) return [];
  const start = [time, convert(now)];
  const towards = (seconds) => {
    const share = Math.min(ahead / seconds, 1);
    return [time + Math.min(seconds, ahead), convert(now + share * (limit - now))];
  };
  const earliest = towards(record.time_to_limit_min ?? likely);
  const latest = towards(record.time_to_limit_max ?? Infinity);
  const end = towards(likely);
  const line = { color: "data", width: 1.6, dash: "dash" };
  const trace = lineTrace("Forecast", [start[0], end[0]].map(stamp), [start[1], end[1]], line);
  const range = shaded("Range", [[start, earliest, [latest[0], earliest[1]], latest]], "1a");
  return [
    { ...trace, hovertemplate: undefined, hoverinfo: "skip" },
    { ...range, showlegend: false },
  ];
}

/** A line at each cleaning, with the h that it won back. */
export function cleanings(events) {
  const cleaned = events.filter(({ event }) => event === "cleaned");
  return cleaned.map(({ time, cleaned_at, h_regained }) => {
    const gain = h_regained != null && `h +${withUnit(h_regained, { unit: "W/m²K" })}`;
    const text = ["Cleaned", gain].filter(Boolean).join(", ");
    return upright(
      stamp(cleaned_at ?? time),
      "dot",
      cleaned.length > MOST_NAMED_CLEANINGS ? "" : text,
    );
  });
}
