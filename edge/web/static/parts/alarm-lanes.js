// Alarms on a trend: a lane along the bottom for each kind, and a line up from each raising.

import { moment, stamp } from "../clock.js";
import { listed, words } from "../format.js";
import { caption, colour, plain } from "./chart.js";

const MOST_LINES = 12; // More would hide the trend.
const FINEST_SHARE = 1 / 200; // Of the chart's width. Bars closer than that are drawn as one.
const LANE_PIXELS = 17;
const CHARACTER_PIXELS = 6.5;
const MOST_GREY_LANES = 4;

/** When each alarm stood within a period, from its journal and from those that stand now. */
export function occurrences(events, standing, { start, end }) {
  const found = new Map();
  for (const event of [...events].sort((a, b) => a.time - b.time)) {
    if (event.event.startsWith("marked_")) continue; // It may be about an earlier occurrence.
    if (event.active || event.event === "cleared" || event.event === "retired") {
      const name = `${event.id} ${event.raised_at}`;
      if (!found.get(name)?.ended)
        found.set(name, { ...event, ended: !event.active, to: event.active ? end : event.time });
    }
  }
  for (const alarm of standing.filter(({ active }) => active))
    found.set(`${alarm.id} ${alarm.raised_at}`, { ...alarm, to: end });
  return [...found.values()]
    .filter((alarm) => alarm.raised_at <= end && alarm.to >= start)
    .sort((a, b) => a.raised_at - b.raised_at);
}

/** When a thing was off, as [from, to]. `now` counts only if it has never been switched. */
function spansOff(changes, now, { start, end }) {
  const before = changes.findLast(({ time }) => time <= start);
  const isOn = before?.value ?? (changes.length ? !changes[0].value : now !== false);
  const spans = isOn ? [] : [[start, end]];
  for (const { time, value } of changes.filter(({ time }) => time > start && time <= end)) {
    const isOff = spans.at(-1)?.[1] === end;
    if (value && isOff) spans.at(-1)[1] = time;
    else if (!value && !isOff) spans.push([time, end]);
  }
  return spans;
}

/** The stops, and the times that something was shut, in the form of alarms for grey lanes. */
export function offTimes(plant, switchings, period, relevant) {
  const key = ({ unit, surface, station }) => JSON.stringify([unit, surface, station]);
  const changes = new Map();
  for (const one of switchings) {
    for (const station of one.stations.length ? one.stations : [null]) {
      const name = key({ ...one, station });
      (changes.get(name) ?? changes.set(name, []).get(name)).push(one);
    }
  }
  // Things that were off at the same times share a lane, and a surface stands for its stations.
  const lanes = new Map();
  const things = plant.layout.units.flatMap(({ name: unit, surfaces }) => [
    plant.record("unit", { unit }),
    ...surfaces.flatMap(({ name: surface, stations }) => [
      plant.record("surface", { unit, surface }),
      ...stations.map(({ name }) => plant.record("station", { unit, surface, station: name })),
    ]),
  ]);
  for (const thing of things) {
    const spans = spansOff(
      changes.get(key(thing)) ?? [],
      thing.running ?? thing.in_service,
      period,
    );
    if (!spans.length || !relevant(thing)) continue;
    const name = JSON.stringify([thing.unit, thing.surface, spans]);
    if (!lanes.has(name)) lanes.set(name, { kind: thing.kind, spans, names: [] });
    if (lanes.get(name).kind === thing.kind) lanes.get(name).names.push(thing[thing.kind]);
  }
  const tubes = [...lanes.values()].filter(({ kind }) => kind === "station");
  const together = lanes.size > MOST_GREY_LANES && tubes.flatMap(({ names }) => names);
  const bars = [...lanes.values()].flatMap(({ kind, spans, names }) => {
    const named = plain(listed((kind === "station" && together) || names, 3));
    const text = `${kind === "unit" ? "Stopped" : "Shut"}: ${named}`;
    return spans.map(([raised_at, to]) => ({
      alarm: text,
      text,
      priority: "muted",
      raised_at,
      to,
    }));
  });
  return bars.sort((a, b) => a.raised_at - b.raised_at);
}

function merged(alarms, nearest) {
  const bars = [];
  for (const one of alarms) {
    const last = bars.findLast(({ alarm }) => alarm === one.alarm);
    if (last && one.raised_at - last.to < nearest) last.to = Math.max(last.to, one.to);
    else bars.push({ ...one });
  }
  return bars;
}

/** `knownFrom` is given if the journal was too long to be read back to `start`. `width` is in pixels. */
export function alarmLanes(alarms, start, end, knownFrom, width) {
  const shown = merged(alarms, FINEST_SHARE * (end - start));
  const kinds = [...new Set(shown.map(({ alarm }) => alarm))];
  const bottomOf = (kind) => LANE_PIXELS * kinds.indexOf(kind);
  const shapes = shown.flatMap(({ alarm, raised_at, to, priority }) => {
    const [x0, x1] = [Math.max(raised_at, start), Math.min(to, end)].map(stamp);
    const common = {
      layer: "below",
      yref: "paper",
      x0,
      line: { width: 1, color: colour(priority) },
    };
    const lane = {
      ysizemode: "pixel",
      yanchor: 0,
      y0: bottomOf(alarm) + 2,
      y1: bottomOf(alarm) + LANE_PIXELS,
    };
    const bar = { ...common, ...lane, type: "rect", x1, fillcolor: `${colour(priority)}55` };
    return raised_at <= start || alarms.length > MOST_LINES
      ? [bar]
      : [bar, { ...common, type: "line", x1: x0, y0: 0, y1: 1, opacity: 0.6 }];
  });
  const inLane = (lane, text, x, style) =>
    caption(text, {
      x,
      y: 0,
      xanchor: "left",
      yanchor: "bottom",
      yshift: LANE_PIXELS * lane,
      ...style,
    });
  const annotations = kinds.map((kind, lane) => {
    const { raised_at, text = words(kind) } = shown.find(({ alarm }) => alarm === kind);
    const last = 1 - (CHARACTER_PIXELS * text.length) / width; // Where it still fits.
    const x = Math.max(Math.min((raised_at - start) / (end - start), last), 0);
    return inLane(lane, text, x, { font: { size: 11, color: colour("ink") } });
  });
  if (knownFrom != null) {
    const text = `Alarms before ${moment(knownFrom)} are left out`;
    annotations.push(inLane(kinds.length, text, 0, { font: { size: 11 } }));
  }
  return { shapes, annotations, pixels: LANE_PIXELS * annotations.length };
}
