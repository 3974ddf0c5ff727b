// The tubes of a bank, or a bed's thermocouples, as one list of like sensors.

import { el } from "../dom.js";
import { count, withUnit } from "../format.js";
import { isShut } from "../snapshot.js";
import { note } from "./controls.js";
import { mark } from "./marks.js";
import { levelOf, recordLink } from "./subjects.js";

const ALIKE_KELVIN = 3; // Tubes this close take turns at being hottest, and a trend would flicker.
const MOST_NAMES = 6;
const lastHottest = new Map();

/** One that sends nothing has no reading. The fault is more likely its source's than its own. */
const isFaulty = (fault, reason) => fault && !/has (sent nothing|never sent)/.test(reason);

/** A surface's tubes, in the config's order. */
export function tubesOf(plant, unit, surface) {
  const place = { unit: unit.name, surface: surface.name };
  const alarms = plant.active(place);
  const hotSpot = alarms.find(({ alarm }) => alarm === "hot_spot");
  const warning = alarms.find(({ alarm }) => alarm === "wall_warning");
  const sensors = surface.tubes.map((name) => {
    const record = plant.record("station", { ...place, station: name });
    const own = alarms.find((one) => one.station === name && one.alarm !== "hot_spot");
    // One hot spot stands for the whole surface, however many tubes are over the limit.
    const over = record.wall_margin < 0;
    const warm = record.wall_temperature > (levelOf(surface, name, "warnings") ?? Infinity);
    const alarm = (over && hotSpot) || own || (warm ? warning : undefined);
    return {
      name,
      about: plant.about(name),
      record,
      temperature: record.wall_temperature,
      limit: levelOf(surface, name, "limits"),
      margin: record.wall_margin,
      deviation: record.wall_deviation,
      fault: isFaulty(record.thermocouple_fault, record.reason),
      shut: isShut(record),
      alarm,
      tone: over ? "high" : alarm?.priority,
    };
  });
  // The limit that they all share, if they do.
  const limits = new Set(sensors.map((one) => one.limit));
  const limit = limits.size === 1 ? sensors[0].limit : null;
  const noun = surface.shape === "wall" ? "wall point" : "tube";
  return { name: surface.name, noun, sensors, limit };
}

/** The thermocouples of a bed that has several. */
export function bedOf(plant, unit) {
  const alarms = plant.active({ unit: unit.name });
  const sensors = plant.records("thermocouple", { unit: unit.name }).map((record) => {
    const alarm = alarms.find(({ channel }) => channel === record.channel);
    const fault = isFaulty(record.fault, record.reason);
    const [name, about] = [record.channel, plant.about(record.channel)];
    return { ...record, name, about, record, fault, alarm, tone: alarm?.priority };
  });
  // Not the unit's temperature, which is a mean over the window and lags behind in a trip.
  const sound = highestFirst(sensors, (one) => (one.fault ? null : one.temperature));
  const middle = (round) => sound[round((sound.length - 1) / 2)].temperature;
  const median = sound.length ? (middle(Math.floor) + middle(Math.ceil)) / 2 : null;
  return { name: unit.name, noun: "thermocouple", sensors, median };
}

/** The sensors for which `value` is known, from its highest to its lowest. */
export function highestFirst(sensors, value) {
  return sensors.filter((one) => value(one) != null).sort((a, b) => value(b) - value(a));
}

export const temperatureInService = ({ shut, temperature }) => (shut ? null : temperature);
export const departureOf = ({ deviation }) => (deviation == null ? null : Math.abs(deviation));

/**
 * A surface's record counts shut tubes in its hottest wall and its spread. This gives it with those
 * two taken from the tubes in service, and one of the hottest of those, if any other is shut.
 * A wall that is over the limit is never left out.
 */
export function withoutShut(whole, { sensors = [] }) {
  const open = highestFirst(sensors, temperatureInService);
  const isSpared = open.length > 0 && sensors.some(({ shut }) => shut);
  if (!isSpared || whole.wall_margin < 0) return { whole, hottest: [] };
  const [most, least] = [open[0].temperature, open.at(-1).temperature];
  const own = { wall_temperature: most, wall_spread: most - least };
  const key = JSON.stringify([open[0].record.unit, open[0].record.surface]);
  const kept = open.find(({ name }) => name === lastHottest.get(key));
  if (!(kept?.temperature > most - ALIKE_KELVIN)) lastHottest.set(key, open[0].name);
  const remark = note("The margin includes shut tubes. The wall temperature leaves them out.");
  return { whole: { ...whole, ...own }, hottest: [lastHottest.get(key)], remark };
}

function named(...sensors) {
  const linked = ({ name, about, record }, i) => [
    i > 0 && ", ",
    el("a", { href: recordLink(record) }, name),
    about && ` (${about})`,
  ];
  const more = sensors.length - MOST_NAMES;
  return el("b", sensors.slice(0, MOST_NAMES).map(linked), more > 0 && ` and ${more} more`);
}

const said = (value, unit) => withUnit(value, { unit }, "\u00a0");

/** In a few sentences, what an operator would look for among them. */
export function findings({ sensors, noun, limit }) {
  const [hottest] = highestFirst(sensors, temperatureInService);
  const shut = sensors.filter((one) => one.shut);
  const [hottestShut] = highestFirst(shut, (one) => one.temperature);
  const [nearest] = highestFirst(sensors, ({ margin }) => (margin == null ? null : -margin));
  const [furthest] = highestFirst(sensors, departureOf);
  const [worn] = highestFirst(sensors, ({ record }) => record.life_used || null);
  const over = sensors.filter(({ margin }) => margin < 0);
  const faulty = sensors.filter(({ fault }) => fault);
  const silent = sensors.filter(({ fault, temperature }) => !fault && temperature == null);
  const line = (state, ...text) => el("li", state && mark(state), el("span", text));
  const side = (value, above, below) =>
    `${said(Math.abs(value), "K")} ${value > 0 ? above : below}`;
  const wall = ({ temperature, margin }) => [
    ` at ${said(temperature, "°C")}`,
    margin != null && `, ${side(-margin, "over", "below")} the limit`,
  ];
  return el(
    "ul.findings",
    over.length > 0 &&
      line("high", el("b", `${over.length} of ${count(sensors.length, noun)} over the limit`)),
    hottest &&
      limit !== undefined &&
      line(null, shut.length ? "Hottest in service: " : "Hottest: ", named(hottest), wall(hottest)),
    limit === null &&
      nearest &&
      nearest !== hottest &&
      line(null, "Least margin: ", named(nearest), wall(nearest)),
    shut.length > 0 &&
      line(
        "shut",
        "Shut: ",
        named(...shut),
        hottestShut && shut.length > 1 && `. The hottest is ${hottestShut.name}`,
        hottestShut && wall(hottestShut),
      ),
    furthest &&
      line(
        null,
        "Furthest from its peers: ",
        named(furthest),
        `, ${side(furthest.deviation, "hotter", "colder")}`,
      ),
    worn &&
      line(
        null,
        "Most creep life used: ",
        named(worn),
        `, ${said(worn.record.life_used, "share")}`,
      ),
    faulty.length > 0 &&
      line("down", `${count(faulty.length, "faulty thermocouple")}: `, named(...faulty)),
    silent.length > 0 && line("unknown", "No reading: ", named(...silent)),
    !faulty.length && !silent.length && line(null, "No faulty thermocouple"),
  );
}
