// One quantity along a surface's stations, and what it is to be compared with.

import { el, svg } from "../dom.js";
import { reading, shownAs } from "../format.js";
import { isShut } from "../snapshot.js";
import { priorityMark } from "./marks.js";
import { scaleFor } from "./scale.js";
import { levelOf } from "./subjects.js";

export const QUANTITIES = ["h", "contact_fraction", "wall_temperature"];

function referenceFor(name, stations, whole, surface) {
  if (name === "contact_fraction") {
    return { label: "Design model, whole surface", of: () => whole.contact_fraction_model };
  }
  if (name === "wall_temperature") {
    return { label: "Limit", of: ({ station }) => levelOf(surface, station, "limits") };
  }
  if (stations.some((record) => record.h_expected != null)) {
    return { label: "Expected when clean", of: (record) => record.h_expected };
  }
  return { label: "Model", of: (record) => record.h_model };
}

/** A hot wall is an alarm of the whole surface. It is shown at the station nearest to it. */
function located(alarm, whole, stations, surface) {
  const key = { hot_spot: "limits", wall_warning: "warnings" }[alarm.alarm];
  if (!key) return alarm;
  const excess = ({ station, wall_temperature: wall }) =>
    (wall ?? -Infinity) - (levelOf(surface, station, key) ?? Infinity);
  const [furthest] = stations.filter((one) => excess(one) > 0).sort((a, b) => excess(b) - excess(a));
  const hasOwn = furthest && Object.keys(surface.own).length > 0;
  const angle = hasOwn ? furthest.angle : whole.hottest_angle;
  if (angle == null) return alarm;
  const distance = (station) => Math.abs(((station.angle - angle + 540) % 360) - 180);
  const placed = stations.filter((station) => station.angle != null);
  const [nearest] = placed.sort((a, b) => distance(a) - distance(b));
  return { ...alarm, angle, station: nearest?.station };
}

/** Without a `wish`, it takes the first quantity that is measured. */
export function profileOf(plant, unit, surface, wish) {
  const place = { unit: unit.name, surface: surface.name };
  const whole = plant.record("surface", place);
  const stations = plant.stations(unit, surface);
  const isMeasured = (name) => stations.some((record) => plant.hasHad(record, name));
  const name = QUANTITIES.includes(wish) ? wish : (QUANTITIES.find(isMeasured) ?? "h");
  const field = plant.field("station", name);
  const reference = referenceFor(name, stations, whole, surface);
  const compared = [whole, ...stations].some((record) => reference.of(record) != null);
  const legend = (note) =>
    el(
      "figcaption",
      el("span.key.measured", "Measured"),
      compared && el("span.key.reference", reference.label),
      note && el("span", note),
    );
  const alarms = plant.active(place).map((alarm) => located(alarm, whole, stations, surface));
  const measured = (record) => record[name];
  const title = (record) => plant.title(record) ?? record.surface;
  const figureOf = (record) =>
    isShut(record) && record[name] == null ? "shut" : reading(record[name], field)[0];
  const { label, convert } = shownAs(field.unit);
  const values = (stations.length ? stations : [whole]).flatMap((one) => [
    measured(one),
    reference.of(one),
  ]);
  const shown = field.unit ? values.filter((value) => value != null).map(convert) : [1];
  const scale = scaleFor([place, name, label], shown, field.unit !== "°C");
  return { name, field, whole, stations, reference, measured, title, figureOf, scale, legend, alarms };
}

export function topmostFirst(stations) {
  const height = ({ angle }) => (angle == null ? 0 : Math.min(angle, 360 - angle));
  return [...stations].sort((a, b) => height(b) - height(a));
}

/** A bar for each station, topmost first, with a tick at its reference. */
export function bars(profile) {
  const { field, stations, whole, reference, measured, figureOf, scale, alarms } = profile;
  const rows = stations.length ? topmostFirst(stations) : [whole];
  const { label: unit, convert } = shownAs(field.unit);
  const along = (value) => `${(99.5 * scale.share(convert(value))).toFixed(1)}%`;
  const stripe = (style, width) => svg("rect", { class: style, y: 5, width, height: 10, rx: 2 });
  const bar = (record) => {
    const [value, expected] = [measured(record), reference.of(record)];
    const alarm = alarms.find(({ station }) => station && station === record.station);
    const drawing = svg(
      "svg",
      { "aria-hidden": "true" },
      stripe("track", "100%"),
      value != null && stripe(`bar ${alarm?.priority ?? ""}`, along(value)),
      expected != null && svg("rect.goal", { x: along(expected), width: 2, height: 20 }),
    );
    return el(
      "div",
      el("dt", el("span", profile.title(record)), alarm && priorityMark(alarm)),
      el("dd", drawing, el("span.value", figureOf(record))),
    );
  };
  return el(
    "figure.bars",
    el("dl", rows.map(bar)),
    profile.legend(unit ? `${field.label} in ${unit}` : field.label),
  );
}
