// Is anything wrong, where, and what is to be done?

import { el } from "../dom.js";
import { count, percent } from "../format.js";
import { alarmCard } from "../parts/alarm-card.js";
import { note, readouts, stack } from "../parts/controls.js";
import { badges, mark, shutBadge } from "../parts/marks.js";
import { bars, profileOf } from "../parts/profile.js";
import { isRound, section } from "../parts/section.js";
import { strip } from "../parts/strip.js";
import { bedOf, findings, tubesOf, withoutShut } from "../parts/thermocouples.js";
import { besideIt, trend } from "../parts/trend.js";
import { unitFigures, unitState, waterBalance } from "../parts/unit.js";
import { unwatched } from "../parts/unwatched.js";
import { link } from "../route.js";
import { annunciated, needsAcknowledging, rank } from "../snapshot.js";

const MOST_CARDS = 3;
const MOST_TRENDS = 4; // Each is a query, and in a large plant the tiles are small.
const TREND_STEPS = 180;
const FIGURES = [
  "h",
  "h_model",
  "contact_fraction",
  "bubble_frequency",
  "fouling_resistance",
  "wall_temperature",
];
const BANK_FIGURES = ["wall_temperature", "wall_margin", "h", "fouling_resistance"];

export function overview(plant) {
  const { units } = plant.layout;
  const shown = [...plant.alarms, ...plant.silenced];
  const more = shown.length - MOST_CARDS;
  const roomy =
    units.reduce((sum, unit) => sum + Math.max(unit.surfaces.length, 1), 0) <= MOST_TRENDS;
  return [
    verdict(plant),
    stack(unwatched(plant, { onlyIfNews: true }), gaps(plant)),
    stack(
      shown.slice(0, MOST_CARDS).map((alarm) => alarmCard(plant, alarm, { brief: true })),
      more > 0 && el("a", { href: link({ view: "alarms" }) }, `${more} more in the alarm list`),
    ),
    worstFirst(plant, units, ({ name }) => ({ unit: name })).map((unit) =>
      unitPanel(plant, unit, roomy),
    ),
  ];
}

function worstFirst(plant, things, placeOf) {
  const ranks = new Map(things.map((thing) => [thing, rank(plant.active(placeOf(thing))[0])]));
  return [...things].sort((a, b) => ranks.get(a) - ranks.get(b) || 0);
}

/** "No alarms" is said only of a plant that is being measured, and has no silenced fault. */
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
  else if (active.length) [state, headline] = [active[0].priority, count(active.length, "alarm")];
  else if (plant.silenced.length)
    [state, headline] = ["silenced", `${count(plant.silenced.length, "fault")} present, silenced`];
  else if (plant.newest == null) [state, headline] = ["unknown", "Waiting for data"];
  else if (sensed.length && !measured.length)
    [state, headline] = ["unknown", "Nothing is being measured"];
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
    mark(state),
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

function unitPanel(plant, unit, roomy) {
  const own = plant.active({ unit: unit.name, surface: null });
  const surfaces = worstFirst(plant, unit.surfaces, ({ name }) => ({
    unit: unit.name,
    surface: name,
  }));
  const taps = surfaces.length ? [] : plant.records("pressure", { unit: unit.name });
  const name = el("a", { href: link({ view: "surface", unit: unit.name }) }, unit.name);
  const title = el("div", el("h3", name, badges(own)), unitState(plant, unit));
  return el(
    "section.card.unit",
    { "data-key": unit.name },
    el("div.head", title, unitFigures(plant, unit)),
    el(
      "div",
      { class: `tiles ${roomy ? "roomy" : ""}` },
      surfaces.map((surface) => surfaceTile(plant, unit, surface, roomy)),
      unit.water_balance &&
        el("article.tile", el("h4", "Water balance"), waterBalance(plant, unit, { brief: !roomy })),
      bedTile(plant, unit, roomy),
      taps.map((tap) => tapTile(plant, tap, roomy)),
    ),
  );
}

/** `recent` holds the lines of the trend that it has where there is room. */
function tile(plant, roomy, key, recent, ...content) {
  const span = TREND_STEPS * plant.layout.step;
  const history = roomy && el("div.recent", trend(plant, recent, { span }));
  return el("article.tile", { "data-key": key }, content, history);
}

function surfaceTile(plant, unit, surface, roomy) {
  const keys = { unit: unit.name, surface: surface.name };
  const profile = profileOf(plant, unit, surface);
  const { alarms } = profile;
  const bank = surface.tubes.length > 0 && tubesOf(plant, unit, surface);
  const { whole, hottest, remark } = withoutShut(profile.whole, bank);
  const line = { kind: "surface", keys, field: bank ? "wall_temperature" : profile.name };
  const name = el("a", { href: link({ view: "surface", ...keys }) }, surface.name);
  return tile(
    plant,
    roomy,
    surface.name,
    [line, ...besideIt(line, hottest)],
    el("h4", name, shutBadge(whole), badges(alarms)),
    el(
      "div.figures",
      readouts(plant, whole, bank ? BANK_FIGURES : FIGURES),
      remark,
      whole.h == null && note(whole.reason),
      bank && findings(bank),
    ),
    bank
      ? strip(bank)
      : el("div.pictures", isRound(surface) && section(profile, { small: true }), bars(profile)),
  );
}

function bedTile(plant, unit, roomy) {
  const bed = bedOf(plant, unit);
  if (!bed.sensors.length) return null;
  const recent = { kind: "unit", keys: { unit: unit.name }, field: "temperature" };
  const content = [el("h4", "Bed thermocouples"), el("div.figures", findings(bed)), strip(bed)];
  return tile(plant, roomy, "bed thermocouples", [recent], content);
}

function tapTile(plant, record, roomy) {
  const recent = { kind: "pressure", keys: { unit: record.unit, tap: record.tap }, field: "mean" };
  const figures = el("div.figures", readouts(plant, record, ["mean", "std", "dominant_frequency"]));
  return tile(plant, roomy, record.tap, [recent], el("h4", record.tap), figures);
}
