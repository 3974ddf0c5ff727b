// What a trend of fouling shows beside its line: the band, the forecast and the cleanings.

import { stamp } from "../clock.js";
import { withUnit } from "../format.js";
import { band, lineTrace, shaded, upright } from "./chart.js";
import { surfaceOf } from "./subjects.js";

const MOST_NAMED_CLEANINGS = 4;

/** A field ± the one that holds its uncertainty. */
export function uncertainty(values, field, spread, convert) {
  const edge = (sign) =>
    values[field].map((value, i) =>
      value == null || values[spread][i] == null ? null : convert(value + sign * values[spread][i]),
    );
  return { ...band(values.time, edge(-1), edge(1), "data"), name: "95 % band" };
}

/** From the newest record to the limit, drawn as far as `ahead` seconds. */
export function forecast(plant, line, ahead, convert) {
  const own = plant.record(line.kind, line.keys);
  // A surface's time to limit is that of the station that gets there first.
  const station = own.first_at_limit;
  const record = station ? plant.record("station", { ...line.keys, station }) : own;
  const limit = surfaceOf(plant, line).limits.fouling_resistance;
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
  const style = { color: "data", width: 1.6, dash: "dash" };
  const trace = lineTrace("Forecast", [start[0], end[0]].map(stamp), [start[1], end[1]], style);
  const range = shaded([[start, earliest, [latest[0], earliest[1]], latest]], "data", "1a");
  return [
    { ...trace, hovertemplate: undefined, hoverinfo: "skip" },
    { ...range, name: "Range", showlegend: false },
  ];
}

/** A line at each cleaning, with the h that it won back. */
export function cleanings(events, start, end) {
  const cleaned = events.filter(({ event, time }) => event === "cleaned" && time >= start);
  return cleaned.map(({ time, cleaned_at, h_regained }) => {
    const gain = h_regained != null && `h +${withUnit(h_regained, { unit: "W/m²K" })}`;
    const text = cleaned.length > MOST_NAMED_CLEANINGS ? [] : ["Cleaned", gain].filter(Boolean);
    const side = time > (start + end) / 2 ? "right" : "left";
    return upright(stamp(cleaned_at ?? time), "dot", text.join(",<br>"), side);
  });
}
