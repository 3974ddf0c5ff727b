// Stored history of one field, with the model, the limit and the alarms laid over it.

import { query, remote } from "../api.js";
import { shownAs, stamp } from "../format.js";
import { alarmLanes, occurrences, shutTimes } from "./alarm-lanes.js";
import { caption, chart, colour, level, lineTrace, plain, roomFor } from "./chart.js";
import { placeholder } from "./controls.js";
import { band, cleanings, firstAtLimit, forecast } from "./deposit.js";

const FORECAST_SHARE = 0.5; // Of the period, for which a forecast is drawn on beyond the present.
const POINTS = 600;
const MOST_EVENTS = 2000;
// What a field is compared with: the other field's name, and its dashes.
const COMPARED = {
  h: { h_expected: "dash", h_model: "dot" },
  contact_fraction: { contact_fraction_model: "dot" },
  velocity: { umf: "dash" },
};
// Each station's line has its own colour, and a few of its own symbol.
const SYMBOLS = ["circle", "square", "triangle-up", "diamond", "triangle-down", "x"];
const SYMBOLS_PER_LINE = 7;
const AROUND_THE_PLOT_PIXELS = 90; // About what the legend and the times take.

const isFouling = (field) => field === "fouling_resistance";

async function load(plant, { kind, keys, field, stations, valves, span, end = plant.time }) {
  const period = { start: end - span, end };
  const compared = Object.keys(COMPARED[field] ?? {}).filter((name) => plant.field(kind, name));
  const series = (kind, keys, fields) =>
    query("history", { kind, ...keys, ...period, fields, points: POINTS });
  const beside = [plant.field(kind, field).band, plant.field(kind, "in_service") && "in_service"];
  const [own, events] = await Promise.all([
    series(kind, keys, [field, ...compared, ...beside.filter(Boolean)]),
    query("alarms/history", { ...period, limit: MOST_EVENTS }),
  ]);
  const others = [];
  for (const name of plant.field("station", field) ? stations : []) {
    others.push([name, await series("station", { ...keys, station: name }, [field])]);
  }
  const shut = shutTimes(undefined, own);
  for (const name of valves) {
    const open = await series("station", { ...keys, station: name }, ["in_service"]);
    shut.push(...shutTimes(name, open));
  }
  return { ...period, own, compared, others, events, shut };
}

function figure(
  plant,
  { kind, keys, field, limit, title, end: inThePast },
  { start, end, own, compared, others, events, shut },
  zoomable,
  height,
) {
  const definition = plant.field(kind, field, plant.record(kind, keys));
  const { label, convert } = shownAs(definition.unit);
  const trace = (name, series, column, line, symbol) => {
    const y = series[column].map(convert);
    // A value between two gaps has no line to show it.
    const lone = y.map((value, i) => value != null && y[i - 1] == null && y[i + 1] == null);
    const spread = lone.includes(true)
      ? { size: lone.map((is) => (is ? 5 : 0)) }
      : { size: 6, maxdisplayed: SYMBOLS_PER_LINE };
    const marker = { ...spread, symbol, color: colour(line.color), opacity: 1, line: { width: 0 } };
    const mode = symbol || lone.includes(true) ? "lines+markers" : "lines";
    return { ...lineTrace(name, series.time.map(stamp), y, line), mode, marker };
  };
  const beyond = FORECAST_SHARE * (end - start);
  const isAhead = isFouling(field) && !inThePast;
  const newest = firstAtLimit(plant, plant.record(kind, keys));
  const ahead = isAhead ? forecast(newest, limit, beyond, convert) : [];
  const rightEnd = ahead.length ? end + beyond : end;
  const whole = field === "wall_temperature" ? "Hottest wall" : "Whole surface";
  const data = [
    trace(others.length ? whole : definition.label, own, field, {
      color: "data",
      width: 2.5,
    }),
    ...compared.map((name) => {
      const line = { color: "ink", width: 1.3, dash: COMPARED[field][name] };
      return trace(plant.field(kind, name).label, own, name, line);
    }),
    ...others.map(([name, series], i) => {
      const line = { color: `series-${i % SYMBOLS.length}`, width: 1.3 };
      return trace(plain(name), series, field, line, SYMBOLS[i % SYMBOLS.length]);
    }),
    ...(definition.band ? [band(own.time, own[field], own[definition.band], convert)] : []),
    ...ahead,
  ].filter(({ y }) => y.some((value) => value != null));

  const concerns = (alarm) =>
    Object.keys(keys).every((key) => alarm[key] == null || alarm[key] === keys[key]);
  const relevant = (alarm) => alarm.unit === (keys.unit ?? null) && concerns(alarm);
  const standing = plant.standing.filter((alarm) => alarm.active);
  const alarms = [...occurrences(events, standing, end).filter(relevant), ...shut];
  const knownFrom = events.length === MOST_EVENTS ? events[0].time : null;
  const { shapes, annotations, pixels } = alarmLanes(alarms, start, rightEnd, knownFrom);
  const lanes = Math.min(pixels / Math.max(height - AROUND_THE_PLOT_PIXELS, 1), 0.6);
  if (limit != null) shapes.push(level(convert(limit), "longdash", "Limit"));
  if (field === "h" || isFouling(field)) shapes.push(...cleanings(events.filter(relevant)));
  if (!data.length) annotations.push(caption("No values in this period"));
  const fromZero = !["°C", "Pa"].includes(definition.unit);
  return {
    data: data.reverse(), // The first is drawn last, on top.
    layout: {
      shapes,
      showlegend: data.length > 1,
      annotations,
      dragmode: zoomable && "zoom",
      xaxis: {
        type: "date",
        range: [stamp(start), stamp(rightEnd)],
        fixedrange: !zoomable,
        anchor: "free",
        position: 0,
      },
      yaxis: {
        domain: [lanes, 1],
        title: [title, label].filter(Boolean).join(", ") || definition.label,
        range: roomFor(data, fromZero, convert(limit)),
        showticklabels: data.length > 0,
      },
    },
  };
}

/**
 * `subject` holds kind, keys, field, span, and maybe end, limit and a title. It may name `stations`
 * that get a line, and as `valves` those that get a lane for the time in which they were shut.
 */
export function trend(plant, subject, attributes = {}) {
  subject = { stations: [], valves: [], ...subject };
  const refresh = subject.end ? Infinity : Math.max(plant.layout.step, subject.span / POINTS);
  const { value, error } = remote(["trend", subject], refresh, () => load(plant, subject));
  const { kind, keys, field } = subject;
  const name = `Trend of ${plant.field(kind, field, plant.record(kind, keys)).label}`;
  if (error || !value) return placeholder(error ?? "Loading…", attributes);
  const build = (height) => figure(plant, subject, value, Boolean(attributes.onzoom), height);
  return chart(name, [value], build, attributes);
}
