// What happened in a period: any quantities on one time axis, the journal, and the outage list.

import { el } from "../dom.js";
import { occurrences } from "../parts/alarm-lanes.js";
import { card, empty, menu, note, placeholder } from "../parts/controls.js";
import { ask, searchList } from "../parts/dialog.js";
import { download } from "../parts/download.js";
import { depositCost } from "../parts/fouling.js";
import { history } from "../parts/history.js";
import { journalTable, withoutEchoes } from "../parts/journal.js";
import { outageCard, outageRows } from "../parts/outage.js";
import { between, periodControls, periodOf, spanFor } from "../parts/period.js";
import {
  choiceOf,
  fieldOf,
  homeOf,
  isNamedBy,
  nameOf,
  packed,
  quantities,
  subjects,
  surfaceOf,
  unpacked,
} from "../parts/subjects.js";
import { tubesOf, withoutShut } from "../parts/thermocouples.js";
import { besideIt, trend } from "../parts/trend.js";
import { choose } from "../route.js";
import { stationsOf } from "../snapshot.js";

const USUAL_STEPS = 120;
const HOTTEST_TUBES = 3;
const MOST_TUBES = 6;
const MOST_ROWS = 200;
const OF_A_TUBE = /^(wall_|life_)/;

/** A line for every tube of a bank would hide the few that matter. `rows` is the outage list. */
function stationsBeside(plant, line, rows, period) {
  const surface = line.kind === "surface" && surfaceOf(plant, line);
  if (!surface || !plant.field("station", line.field)) return [];
  const others = stationsOf(surface).map(({ name }) => name);
  const hottest = rows
    .filter(({ station }) => surface.tubes.includes(station))
    .sort((a, b) => b.peak - a.peak)
    .slice(0, HOTTEST_TUBES);
  const notableNow = () => [
    ...withoutShut({}, tubesOf(plant, { name: line.keys.unit }, surface)).hottest,
    ...plant.active(line.keys).map(({ station }) => station),
  ];
  const notable = [...hottest.map(({ station }) => station), ...(period.end ? [] : notableNow())];
  const tubes = [...new Set(notable)].filter((name) => surface.tubes.includes(name));
  return besideIt(line, [
    ...(others.length > 1 ? others : []),
    ...(OF_A_TUBE.test(line.field) ? tubes.slice(0, MOST_TUBES) : []),
  ]);
}

function askForLine(plant, all, add) {
  const option = ([value, label]) => el("option", { value }, label);
  const fields = el("select", { name: "field", required: true });
  const offer = ({ target: { value } }) =>
    fields.replaceChildren(...(value ? quantities(plant, all[value]) : []).map(option));
  const names = all.map(({ name }) => name);
  const form = [
    searchList("Subject", "thing", names, "coolant flow", offer),
    el("label", "Quantity", fields),
  ];
  ask("Add a quantity", "Add", form, ({ thing, field }) => add({ ...all[thing], field }));
}

/** Oldest first. A switching goes before an alarm of the same moment, which it may have caused. */
function happenings(plant, loaded, units) {
  if (!loaded) return null;
  const { events, switchings, start, end } = loaded;
  const rows = [...withoutEchoes(switchings), ...events]
    .filter(({ time, unit }) => time >= start && time <= end && [null, ...units].includes(unit))
    .sort((a, b) => a.time - b.time);
  const stood = occurrences(events, plant.standing, loaded);
  return card(
    "What happened, in order",
    rows.length > MOST_ROWS && note(`The first ${MOST_ROWS} of ${rows.length} events`),
    rows.length
      ? el("div.long", journalTable(plant, "Events", rows.slice(0, MOST_ROWS), stood))
      : empty("No alarm and no switching in this period."),
  );
}

export function trends(plant, route) {
  const all = subjects(plant);
  const chosen = plant.chosen(route);
  const wish = { unit: chosen.unit?.name, surface: chosen.surface?.name, ...route };
  const subject = all.find((x) => (wish.kind ?? x.kind) === x.kind && isNamedBy(x, wish)) ?? all[0];
  if (!subject) return empty("No history is stored yet.");
  const fields = quantities(plant, subject);
  const [field] = fields.find(([name]) => name === route.field) ?? fields[0];
  const first = { kind: subject.kind, keys: subject.keys, field };
  const also = unpacked(plant, all, route.also);
  const period = periodOf(plant, route, spanFor(USUAL_STEPS * plant.layout.step));

  const { unit, surface } = homeOf(plant, first);
  const place = unit && { unit, ...(surface && { surface }) };
  const outage = place ? outageRows(plant, place, period) : { value: [] };
  const isReady = outage.value || outage.error; // It says which tubes get a line.
  const beside = stationsBeside(plant, first, outage.value ?? [], period);
  const lines = [first, ...beside, ...also];
  const loaded = isReady && history(plant, lines, period).value;

  const keep = (kept) => choose({ ...choiceOf(subject), field, also: packed(kept) });
  const chip = (line) => {
    const onclick = () => keep(also.filter((other) => other !== line));
    const name = nameOf(plant, line);
    return el("button.chip", { onclick, "aria-label": `Remove ${name}` }, el("span", name), "×");
  };
  const onzoom = (from, to) => choose(between(plant, from, to));
  const size = { class: "tall", first: also.length ? 210 : 320 };
  const { label, meaning } = fieldOf(plant, first);
  const add = () => askForLine(plant, all, (line) => keep([...also, line]));
  return [
    el(
      "div.toolbar",
      menu(
        "Subject",
        all.map((one) => [choiceOf(one), one.name]),
        choiceOf(subject),
        choose,
      ),
      menu("Quantity", fields, field, (field) => choose({ field })),
      el("button", { onclick: add }, "Add a quantity…"),
    ),
    el("div.toolbar", periodControls(plant, route, period)),
    el(
      "div.split.investigation.top-aligned",
      card(
        subject.kind === "channel" ? nameOf(plant, first) : `${label} of ${subject.name}`,
        el("button", { onclick: () => download(plant, loaded), disabled: !loaded }, "Download CSV"),
        !also.length && note(meaning.replaceAll("`", "")),
        isReady ? trend(plant, lines, period, { ...size, onzoom }) : placeholder("Loading…", size),
        note("A line is the mean. Its band holds the lowest and highest values. Drag to zoom."),
        also.length > 0 && el("div.chips", also.map(chip)),
        surface && depositCost(plant, place, period),
      ),
      happenings(
        plant,
        loaded,
        lines.map((line) => homeOf(plant, line).unit),
      ),
    ),
    place && outageCard(plant, place, period, route),
  ];
}
