// Alarms on a trend: a lane along the bottom for each kind, and a line up from each raising.

import { stamp, words } from "../format.js";
import { caption, colour, plain } from "./chart.js";

const MOST_LINES = 12; // More would hide the trend.
const FINEST_SHARE = 1 / 200; // Of the chart's width. Bars closer than that are drawn as one.
const LANE_PIXELS = 17;
const ROOM_FOR_A_NAME = 0.25; // Of the chart's width.

/** When each alarm stood, from its journal and from those that stand now. */
export function occurrences(events, standing, end) {
  const found = new Map();
  for (const event of [...events].sort((a, b) => a.time - b.time)) {
    if (event.active || event.event === "cleared" || event.event === "retired") {
      const name = `${event.id} ${event.raised_at}`;
      if (!found.get(name)?.ended)
        found.set(name, { ...event, ended: !event.active, to: event.active ? end : event.time });
    }
  }
  for (const alarm of standing) found.set(`${alarm.id} ${alarm.raised_at}`, { ...alarm, to: end });
  return [...found.values()]
    .filter((alarm) => alarm.raised_at < end)
    .sort((a, b) => a.raised_at - b.raised_at);
}

/** The times in which a series says "not in service", in the form of alarms for a grey lane. */
export function shutTimes(name, { time, in_service: open = [] }) {
  const lane = { alarm: `shut${name ? `: ${name}` : ""}`, text: name && `Shut: ${plain(name)}` };
  const spans = [];
  let wasOpen = true;
  open.forEach((isOpen, i) => {
    if (isOpen == null) return;
    if (wasOpen && !isOpen) spans.push({ ...lane, priority: "muted", raised_at: time[i] });
    if (!wasOpen || !isOpen) spans.at(-1).to = time[i];
    wasOpen = isOpen;
  });
  return spans;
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

/** `knownFrom` is given if the journal was too long to be read back to `start`. */
export function alarmLanes(alarms, start, end, knownFrom) {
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
    return raised_at < start || alarms.length > MOST_LINES
      ? [bar]
      : [bar, { ...common, type: "line", x1: x0, y0: 0, y1: 1, opacity: 0.6 }];
  });
  const inLane = (lane, text, x, style) =>
    caption(text, { x, y: 0, yanchor: "bottom", yshift: LANE_PIXELS * lane, ...style });
  const annotations = kinds.map((kind, lane) => {
    const { raised_at, text = words(kind) } = shown.find(({ alarm }) => alarm === kind);
    const x = Math.max(raised_at - start, 0) / (end - start);
    const xanchor = x > 1 - ROOM_FOR_A_NAME ? "right" : "left";
    return inLane(lane, text, x, { xanchor, font: { size: 11, color: colour("ink") } });
  });
  if (knownFrom != null) {
    const text = `Alarms before ${stamp(knownFrom).slice(0, 16)} are left out`;
    annotations.push(inLane(kinds.length, text, 0, { font: { size: 11 } }));
  }
  return { shapes, annotations, pixels: kinds.length && LANE_PIXELS * kinds.length + 4 };
}
