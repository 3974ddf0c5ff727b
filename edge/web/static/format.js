// Numbers, units and times as people read them. Records are SI, with temperatures in °C.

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
  kg: ["lb", 1 / POUND],
  "kg/m³": ["lb/ft³", FOOT ** 3 / POUND],
  "kg/m²s": ["lb/ft²·s", FOOT ** 2 / POUND],
  "kg/s": ["lb/h", 3600 / POUND],
  W: ["Btu/h", 3.412142],
  "-W": ["Btu/h", -3.412142],
};

export const UNKNOWN = "–";
export const display = { system: "si" };

/** The label of a unit in the chosen system, and the function that converts to it. */
export function shownAs(unit) {
  const [label, factor, offset = 0] = (display.system === "us" ? US : SI)[unit] ?? [unit, 1];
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
  const size = Math.abs(seconds);
  if (size < 120) return `${Math.round(seconds)} s`;
  if (size < 3600) return `${Math.round(seconds / 60)} min`;
  if (size < 36000) return `${Math.round(seconds / 360) / 10} h`;
  return size < 2 * DAY ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / DAY)} days`;
}

export function percent(share) {
  return share == null ? UNKNOWN : `${number(share * 100, 0)} %`;
}

/** Local time, as "2025-03-01 14:05:09.250". */
export function stamp(time) {
  const offset = new Date(time * 1000).getTimezoneOffset() * 60;
  return new Date((time - offset) * 1000).toISOString().slice(0, -1).replace("T", " ");
}

/** The time of day, with the date unless that is the date of `now`. */
export function moment(time, now) {
  const today = now != null && stamp(time).slice(0, 10) === stamp(now).slice(0, 10);
  return stamp(time).slice(today ? 11 : 0, 19);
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
  if (unit === "time") return [moment(value).slice(0, 16), ""];
  if (unit === "B")
    return value < 2 ** 30 ? [number(value / 2 ** 20), "MiB"] : [number(value / 2 ** 30), "GiB"];
  if (unit === "s" && Math.abs(value) >= 120) return duration(value).split(" ");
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
