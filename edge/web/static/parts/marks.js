// Each state has its own shape and sign as well as its colour.

import { el, svg } from "../dom.js";
import { words } from "../format.js";
import { isPlannedWork, isShut, needsAcknowledging } from "../snapshot.js";

const CIRCLE = "M12 2a10 10 0 1 0 0 20a10 10 0 1 0 0-20Z";
const MARKS = {
  high: { shape: "M2 2h20v20H2Z", sign: "1", name: "High priority" },
  medium: { shape: "M12 .5L24 22H0Z", sign: "2", name: "Medium priority", baseline: 19 },
  low: { shape: "M12 0L24 12L12 24L0 12Z", sign: "3", name: "Low priority" },
  unknown: { shape: CIRCLE, sign: "?", name: "Unknown" },
  silenced: { shape: `${CIRCLE}M7.5 12h9`, name: "Silenced" },
  down: { shape: CIRCLE, sign: "!", name: "Not working" },
  shut: { shape: "M2 5v14L22 5v14Z", name: "Closed valve" },
  normal: { shape: `${CIRCLE}M7.5 12.4l3 3l6-6.4`, name: "Normal" },
};

export function mark(state, modifier = "") {
  const { shape, sign, name, baseline = 16.5 } = MARKS[state];
  return svg(
    "svg",
    { class: `mark ${state} ${modifier}`, viewBox: "0 0 24 24", role: "img", "aria-label": name },
    svg("path", { d: shape }),
    sign && svg("text", { x: 12, y: baseline }, sign),
  );
}

export function priorityMark(alarm) {
  if (!alarm.active) return mark(alarm.priority, "past");
  return mark(alarm.priority, needsAcknowledging(alarm) ? "new" : "");
}

export function oneOfEachKind(alarms) {
  return alarms.filter(
    (alarm, i) => alarms.findIndex((other) => other.alarm === alarm.alarm) === i,
  );
}

export function badges(alarms) {
  const badge = (alarm) => el("span.badge", priorityMark(alarm), kindOf(alarm));
  return oneOfEachKind(alarms).map(badge);
}

export function shutBadge(record) {
  return isShut(record) && el("span.badge", mark("shut"), "Shut");
}

export function kindOf(alarm) {
  if (isPlannedWork(alarm)) return "Planned work";
  return words(alarm.alarm ?? "service");
}

export function placeOf(thing) {
  const { unit, surface, station, tap, channel, component } = thing;
  const own = [channel !== station && channel, !isPlannedWork(thing) && component];
  return [unit, surface, station, tap, ...own].filter(Boolean).join(" › ");
}
