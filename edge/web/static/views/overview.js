// Is anything wrong, where, and what is to be done?

import { el } from "../dom.js";
import { count, percent } from "../format.js";
import { alarmCard } from "../parts/alarm-card.js";
import { note, readouts, stack } from "../parts/controls.js";
import { badges, mark } from "../parts/marks.js";
import { highestFirst, tubesOf, withoutShut } from "../parts/thermocouples.js";
import { unitState } from "../parts/unit.js";
import { unwatched } from "../parts/unwatched.js";
import { link } from "../route.js";
import { annunciated, gravest, isSilenced, needsAcknowledging } from "../snapshot.js";

const MOST_CARDS = 3;
const MOST_BADGES = 2;

export function overview(plant) {
  const shown = [...plant.alarms, ...plant.silenced];
  const more = shown.length - MOST_CARDS;
  // In the order of their first alarms, and then in the config's.
  const { units } = plant.layout;
  const order = [...plant.active().map(({ unit }) => unit), ...units.map(({ name }) => name)];
  const worstFirst = [...units].sort((a, b) => order.indexOf(a.name) - order.indexOf(b.name));
  return [
    verdict(plant),
    el(
      "div.card.units",
      worstFirst.map((unit) => unitLine(plant, unit)),
    ),
    stack(
      shown.slice(0, MOST_CARDS).map((alarm) => alarmCard(plant, alarm, { brief: true })),
      more > 0 && el("a", { href: link({ view: "alarms" }) }, `${more} more in the alarm list`),
    ),
    stack(unwatched(plant, { onlyIfNews: true }), gaps(plant)),
  ];
}

/** "No alarms" is said only if all is measured, no fault is silenced and no card waits. */
function verdict(plant) {
  const { recording } = plant.layout;
  const active = plant.active();
  const sensed = [...plant.records("station"), ...plant.records("pressure")];
  const measured = sensed.filter(
    (one) =>
      one.coverage !== 0 &&
      [one.h, one.contact_fraction, one.wall_temperature, one.mean].some((x) => x != null),
  );
  const learning = plant.records("station", { baseline: "learning" });
  const waiting = !recording && plant.alarms.filter(needsAcknowledging).length;
  const aside = plant.standing.filter((alarm) => !annunciated(alarm)).length;
  let [state, headline] = ["normal", "No alarms"];
  if (plant.trouble || plant.stale) [state, headline] = ["unknown", "State unknown"];
  else if (active.length)
    [state, headline] = [gravest(active).priority, count(active.length, "alarm")];
  else if (plant.silenced.length)
    [state, headline] = ["silenced", `${count(plant.silenced.length, "fault")} present, silenced`];
  else if (waiting) [state, headline] = ["waiting", count(waiting, "cleared alarm")];
  else if (plant.newest == null) [state, headline] = ["unknown", "Waiting for data"];
  else if (sensed.length && !measured.length)
    [state, headline] = ["unknown", "Nothing is being measured"];
  else if (plant.blind.headline) [state, headline] = ["unknown", "State unknown"];
  const least = Math.min(...learning.map((one) => one.baseline_progress ?? 0));
  const notes = [
    waiting && `${waiting} to acknowledge`,
    aside && `${aside} set aside`,
    sensed.length &&
      `Readings from ${measured.length} of ${count(sensed.length, "measuring point")}`,
    learning.length && `Fouling is not judged until the baseline is learned (${percent(least)})`,
  ];
  return el(
    "div.verdict",
    state === "waiting" ? mark(gravest(plant.alarms).priority, "past") : mark(state),
    el("h2", { "aria-live": "polite" }, headline, recording && " at the end"),
    note(notes.filter(Boolean).join(" · ")),
  );
}

/** A source that works but loses some channels raises no alarm of its own. */
function gaps(plant) {
  const source = (name) =>
    el("a", { href: link({ view: "health" }) }, name.replace("source:", "Source "));
  const notice = ({ component, detail }) =>
    el("p.notice", mark("unknown"), el("span", source(component), `: ${detail}`));
  return plant
    .records("health", { up: true })
    .filter(({ detail }) => detail?.includes("no value for "))
    .map(notice);
}

/** The whole line leads to the surface with the first alarm, or else to the one that it shows. */
function unitLine(plant, unit) {
  const active = plant.active({ unit: unit.name });
  // Work that is planned on a sensor names no unit.
  const reads = (channel) =>
    plant.layout.channels.some((use) => use.channel === channel && use.place.unit === unit.name);
  const silenced = plant.standing
    .filter(isSilenced)
    .filter((one) => (one.unit ? one.unit === unit.name : reads(one.channel)));
  // A tube's missing reading has an alarm of its own only after some time.
  const lacksATube = unit.surfaces.some(({ name: surface, tubes }) =>
    plant
      .records("station", { unit: unit.name, surface })
      .some((one) => tubes.includes(one.station) && one.wall_temperature == null),
  );
  const isBlind = plant.blind.isAffected(unit) || (lacksATube && !active.length);
  const usual = isBlind ? "unknown" : silenced.length ? "silenced" : "normal";
  const kinds = badges(active);
  const whole = nearestToItsLimit(plant, unit);
  const surface = active.find((one) => one.surface)?.surface ?? whole?.surface;
  const record = plant.record("unit", { unit: unit.name });
  const own = ["temperature", unit.kind === "moving" ? "solids_velocity" : "velocity"];
  const ofSurface = whole && [
    plant.hasHad(whole, "wall_margin") ? "wall_margin" : "wall_temperature",
    plant.hasHad(whole, "h") ? "h" : "h_model",
  ];
  return el(
    "a.unit",
    {
      href: link({ view: "surface", unit: unit.name, surface }),
      class: plant.blind.isDead(unit) && "dead",
      "data-key": unit.name,
    },
    mark(gravest(active)?.priority ?? usual),
    el("div.name", el("h3", unit.name), unitState(plant, unit)),
    el(
      "div.signs",
      isBlind && el("span.badge", mark("unknown"), "Data missing"),
      kinds.slice(0, MOST_BADGES),
      kinds.length > MOST_BADGES && el("span.badge", `${kinds.length - MOST_BADGES} more`),
      silenced.length > 0 && el("span.badge", mark("silenced"), "Silenced"),
    ),
    el(
      "div.figures",
      { title: whole && `The surface is ${whole.surface}` },
      readouts(plant, record, own),
      whole && readouts(plant, whole, ofSurface),
    ),
  );
}

/** The record of one of its surfaces. Without limits it is the hottest, or else the first. */
function nearestToItsLimit(plant, unit) {
  const records = unit.surfaces.map((surface) => {
    const record = plant.record("surface", { unit: unit.name, surface: surface.name });
    return withoutShut(record, tubesOf(plant, unit, surface)).whole;
  });
  const nearest = highestFirst(records, ({ wall_margin: x }) => (x == null ? null : -x));
  return nearest[0] ?? highestFirst(records, (one) => one.wall_temperature)[0] ?? records[0];
}
