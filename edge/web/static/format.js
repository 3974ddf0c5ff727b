// Numbers, units and durations as people read them. Records are SI, with temperatures in °C.

import { moment } from "./clock.js";

const BTU_PER_HOUR_FT2_F = 5.678263;
const FOOT = 0.3048;
const POUND = 0.45359237;
const DAY = 86400;

// A record's unit, then the unit shown, its factor and its offset.
const SI = {
  "m²K/W/s": ["m²K/W a day", DAY],
  share: ["%", 100],
  W: ["kW", 1e-3],
  "-W": ["kW", -1e-3],
  "kg/s": ["t/h", 3.6],
  "Pa abs": ["bar abs", 1e-5],
  J: ["kWh", 1 / 3.6e6],
};
const US = {
  ...SI,
  "W/m²K": ["Btu/h·ft²·°F", 1 / BTU_PER_HOUR_FT2_F],
  "m²K/W": ["h·ft²·°F/Btu", BTU_PER_HOUR_FT2_F],
  "m²K/W/s": ["h·ft²·°F/Btu a day", BTU_PER_HOUR_FT2_F * DAY],
  "°C": ["°F", 1.8, 32],
  K: ["°F", 1.8],
  m: ["ft", 1 / FOOT],
  "m/s": ["ft/s", 1 / FOOT],
  Pa: ["inH₂O", 1 / 249.0889],
  "Pa abs": ["psia", 1 / 6894.757],
  J: ["MMBtu", 1 / 1.055056e9],
  "m³/s": ["ft³/s", 1 / FOOT ** 3],
  "W/m²": ["Btu/h·ft²", 3.412142 * FOOT ** 2],
  kg: ["lb", 1 / POUND],
  "kg/m³": ["lb/ft³", FOOT ** 3 / POUND],
  "kg/m²s": ["lb/ft²·s", FOOT ** 2 / POUND],
  "kg/s": ["lb/h", 3600 / POUND],
  W: ["Btu/h", 3.412142],
  "-W": ["Btu/h", -3.412142],
};

export const UNKNOWN = "–";
/** `timeUnits` is the service's own table, so that a duration reads the same wherever it is said. */
export const display = { system: "si", timeUnits: [] };

/**
 * The label of a unit in the chosen system, and the function that converts to it.
 * Seconds are shown in the unit that suits the `longest` of them, if that is given.
 */
export function shownAs(unit, longest) {
  const [name, seconds] = display.timeUnits.find(([, , least]) => longest >= least) ?? [unit, 1];
  const units = display.system === "us" ? US : SI;
  const [label, factor, offset = 0] = units[unit] ?? [name, 1 / seconds];
  return { label, convert: (value) => (value == null ? null : value * factor + offset) };
}

/** Three significant digits, but no fewer than the whole part has, and at most five decimals. */
export function number(value, decimals) {
  if (value == null) return UNKNOWN;
  decimals ??= value ? Math.min(2 - Math.floor(Math.log10(Math.abs(value.toPrecision(3)))), 5) : 0;
  const text = value.toFixed(Math.max(decimals, 0));
  return text.replace(/^-(?=[0.]*$)/, "").replace("-", "−");
}

export function duration(seconds) {
  const { timeUnits } = display;
  const [name, length] = timeUnits.find(([, , least]) => seconds >= least) ?? timeUnits.at(-1);
  const size = seconds / length;
  // As in Python, a half goes to the even number.
  return `${size % 1 === 0.5 ? 2 * Math.round(size / 2) : Math.round(size)} ${name}`;
}

/** To the second, as "2:05:09". */
export function stopwatch(seconds) {
  if (seconds == null) return UNKNOWN;
  const whole = Math.round(seconds);
  return `${Math.floor(whole / 3600)}${new Date(whole * 1000).toISOString().slice(13, 19)}`;
}

export function percent(share) {
  return share == null ? UNKNOWN : `${number(share * 100, 0)} %`;
}

/** Fixed for what hovers around zero, so that its width does not flicker. */
function decimalsOf(value, unit, h) {
  // A resistance is shown to about 1 % of the surface's own, which in a liquid is very small.
  if (unit === "m²K/W") return h > 100 ? Math.min(Math.round(Math.log10(h)) + 2, 7) : 4;
  // In a riser it is the distance of the voidage from 1 that matters.
  if (unit === "") return value > 0.95 && value < 0.9995 ? 3 : value < 100 ? 2 : 0;
  if (unit === "kg/s") return display.system === "us" ? 0 : 2;
  return { "°C": 1, K: 1, "°": 0 }[unit];
}

/** A field's value as [text, unit]. `h` is that of the same record, if it has one. */
export function reading(value, { unit, type }, h) {
  if (value == null) return [UNKNOWN, ""];
  if (type === "bool") return [value ? "Yes" : "No", ""];
  if (type === "str") return [value, ""];
  if (unit === "time") return [moment(value).replace(/(:\d\d):\d\d/, "$1"), ""];
  if (unit === "B")
    return value < 2 ** 30 ? [number(value / 2 ** 20), "MiB"] : [number(value / 2 ** 30), "GiB"];
  if (unit === "s" && value >= 120) return duration(value).split(" ");
  if (type === "int") return [String(value).replace(/\B(?=(\d{3})+$)/g, "\u202f"), unit];
  const { label, convert } = shownAs(unit);
  return [number(convert(value), decimalsOf(value, unit, h)), label];
}

/** The same as one text. */
export function withUnit(value, field, space = " ") {
  return reading(value, field).join(space);
}

export function words(name) {
  return name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
}

export function count(n, thing) {
  return `${n} ${thing}${n === 1 ? "" : "s"}`;
}

/** The first few names, and how many more there are. */
export function listed(names, most = 6) {
  const more = names.length - most;
  return `${names.slice(0, most).join(", ")}${more > 0 ? ` and ${more} more` : ""}`;
}

/** Why an alarm is suppressed. Records call every stop a planned one, also a trip. */
export function explained(cause) {
  return `Explained by ${cause === "planned stop" ? "the stop" : cause.replaceAll("_", " ")}`;
}
