// A tube in cross-section, with one quantity drawn around it and its faults marked where they are.

import { el, svg } from "../dom.js";
import { shownAs, words } from "../format.js";
import { stationsOf } from "../snapshot.js";
import { oneOfEachKind } from "./marks.js";
import { at, path, spans, sweep } from "./polar.js";

const WALL = 62; // Outer radius of the tube, in the drawing's units.
const ZERO = 66;
const FULL = 190;
const EDGE = 308;
const LONGEST_NAME = 10;
const MOST_TAGS = 2;

export function isRound(surface) {
  return surface.shape !== "wall" && stationsOf(surface).some(({ angle }) => angle != null);
}

/** The marks of the faults that have a place on the wall. */
const FAULTS = {
  lee_stack: (angle) => {
    const peak = (t) => WALL + 46 * (1 - Math.abs(2 * t - 1)) ** 1.7;
    return [...sweep(angle - 60, angle + 60, peak), ...sweep(angle + 60, angle - 60, () => WALL)];
  },
  fouling: (angle) => {
    const crust = (t) =>
      WALL + 13 * Math.abs(Math.sin(Math.PI * t)) ** 0.4 + 1.5 * Math.sin(8 * Math.PI * t);
    return [...sweep(angle - 24, angle + 24, crust), ...sweep(angle + 24, angle - 24, () => WALL)];
  },
  hot_spot: (angle) => [
    ...sweep(angle - 18, angle + 18, () => WALL),
    ...sweep(angle + 18, angle - 18, () => WALL - 14),
  ],
};

function faultMark(alarm, stations) {
  const angle = alarm.angle ?? stations.find(({ station }) => station === alarm.station)?.angle;
  if (!(alarm.alarm in FAULTS) || angle == null) return null;
  const d = `${path(FAULTS[alarm.alarm](angle))}Z`;
  const attributes = {
    class: `fault ${alarm.priority}`,
    "data-fault": alarm.alarm,
    "data-angle": angle,
    d,
  };
  return svg("path", attributes, svg("title", words(alarm.alarm)));
}

function stationLabel(record, text, alarms) {
  const [x, y] = at(record.angle, FULL + 14);
  const side = Math.abs(x) < 40 ? "middle" : x > 0 ? "start" : "end";
  const name = [...record.station];
  const short =
    name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME - 1).join("")}…` : record.station;
  const top = y - 4 + (26 * y) / FULL;
  const tag = ({ alarm, priority }, i) => {
    const width = words(alarm).length * 9.5 + 14;
    const beside = [i ? x - 40 - width : x + 40, top - 2];
    const flush = side === "end" ? Math.max(x - width, -EDGE) : Math.min(x, EDGE - width);
    const below = [flush, top + 29 + 31 * i];
    const [left, base] = side === "middle" ? beside : below;
    return [
      svg("rect", { class: `tag ${priority}`, x: left, y: base, width, height: 28, rx: 4 }),
      svg("text", { class: `tag ${priority}`, x: left + width / 2, y: base + 20 }, words(alarm)),
    ];
  };
  return svg(
    "g.station",
    { "text-anchor": side },
    svg("title", `${record.station}, ${record.angle}°`),
    svg("text.name", { x, y: top }, short),
    svg("text.value", { x, y: top + 21 }, text),
    oneOfEachKind(alarms).slice(0, MOST_TAGS).map(tag),
  );
}

/** `profile` is what `parts/profile.js` gives. */
export function section(profile) {
  const { field, alarms, reference, whole, scale } = profile;
  const stations = profile.stations.filter(({ angle }) => angle != null);
  const { convert, label } = shownAs(field.unit);
  const ring = (shown) => ZERO + (FULL - ZERO) * scale.share(shown);
  const radius = (value) => (value == null ? NaN : ring(convert(value)));

  // Stations on one side only stand for both, since the flow is symmetrical.
  const mirrored =
    stations.every(({ angle }) => angle <= 180) ||
    stations.every(({ angle }) => angle % 360 === 0 || angle >= 180);
  const curve = (valueOf) => {
    const knots = stations.map((one) => ({ angle: one.angle % 360, radius: radius(valueOf(one)) }));
    const images = knots
      .filter(({ angle }) => mirrored && angle % 180)
      .map((knot) => ({ ...knot, angle: 360 - knot.angle }));
    return stations.length > 1
      ? spans([...knots, ...images].sort((a, b) => a.angle - b.angle))
      : [];
  };
  const measured = curve(profile.measured);
  const line = (parts) => parts.map(({ points }) => path(points)).join("");
  const area = measured.map(
    ({ from, to, points }) => `${path([...points, ...sweep(to, from, () => WALL)])}Z`,
  );
  const spoke = ({ angle }) =>
    svg("path.grid", { d: path([at(angle, WALL), at(angle, FULL + 8)]) });
  const dot = (one) => {
    const [cx, cy] = at(one.angle, radius(profile.measured(one)));
    return profile.measured(one) != null && svg("circle.dot", { cx, cy, r: 5 });
  };
  const tick = (value, i, { length }) => {
    const [x, y] = at(315, ring(value));
    const style = `tick ${(length - i) % 2 ? "" : "minor"}`;
    return svg("text", { class: style, x, y: y + 4 }, String(Number(value.toPrecision(6))));
  };
  const labelled = (one) =>
    stationLabel(
      one,
      profile.figureOf(one),
      alarms.filter(({ station }) => station === one.station),
    );

  const drawing = svg(
    "svg",
    {
      class: "section",
      viewBox: `${-EDGE} -250 ${2 * EDGE} 500`,
      role: "img",
      "aria-label": `${field.label} around ${whole.surface}`,
    },
    svg("circle.bed", { r: FULL }),
    scale.ticks.map((value) => svg("circle.grid", { r: ring(value) })),
    stations.map(spoke),
    svg("path.area", { d: area.join("") }),
    svg("circle.wall", { r: WALL - 7 }),
    svg(
      "g",
      alarms.map((alarm) => faultMark(alarm, stations)),
    ),
    svg("path.measured", { d: line(measured) }),
    svg("path.reference", { d: line(curve(reference.of)) }),
    svg("g", stations.map(dot)),
    svg("text.centre.value", { y: 4 }, profile.figureOf(whole)),
    svg("text.centre.unit", { y: 23 }, label || "mean"),
    scale.ticks.map(tick),
    stations.map(labelled),
  );
  const isHalf = mirrored && measured.length > 0;
  const legend = profile.legend(isHalf && "One side is measured; the other is its mirror image");
  return el("figure", drawing, legend);
}
