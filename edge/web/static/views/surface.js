// One surface in its unit: the picture, the figures behind it, and its alarms.

import { el } from "../dom.js";
import { alarmCard } from "../parts/alarm-card.js";
import { bankCard, bedCard, tubeTable } from "../parts/bank.js";
import {
  card,
  empty,
  fieldColumns,
  note,
  readouts,
  stack,
  surfacePicker,
  switches,
  table,
  tableCard,
} from "../parts/controls.js";
import { operatingPoint } from "../parts/curve.js";
import { foulingCard } from "../parts/fouling.js";
import { priorityMark, shutBadge } from "../parts/marks.js";
import { bars, profileOf, QUANTITIES, topmostFirst } from "../parts/profile.js";
import { isRound, section } from "../parts/section.js";
import { recordLink } from "../parts/subjects.js";
import { bedOf, tubesOf, withoutShut } from "../parts/thermocouples.js";
import { unitFigures, unitState, waterBalance } from "../parts/unit.js";
import { vessel } from "../parts/vessel.js";
import { choose } from "../route.js";

const WHOLE = [
  "h",
  "h_uncertainty",
  "h_expected",
  "h_model",
  "contact_fraction",
  "bubble_frequency",
  "fouling_resistance",
  "wall_temperature",
  "wall_margin",
  "hottest_angle",
  "wall_spread",
  "wall_cycling",
];
const STATIONS = [
  "h",
  "h_expected",
  "contact_fraction",
  "bubble_frequency",
  "emulsion_time",
  "fouling_resistance",
  "time_to_limit",
  "wall_temperature",
  "life_used",
  "duty",
];

export function surface(plant, route) {
  const { unit, surface } = plant.chosen(route);
  if (!unit) return empty("The config names no unit.");
  const profile = surface && profileOf(plant, unit, surface, route.show);
  const alarms = plant
    .active({ unit: unit.name })
    .filter((alarm) => [null, surface?.name].includes(alarm.surface));
  const taps = plant.records("pressure", { unit: unit.name });
  const bank = surface?.tubes.length > 0 && tubesOf(plant, unit, surface);
  const split = (left, right) => el("div.split.detail.top-aligned", left, right);
  const alarmCards = alarms.map((alarm) => alarmCard(plant, alarm, { brief: true, linked: false }));
  const curve = surface && operatingPoint(plant, { unit: unit.name, surface: surface.name });
  const fouling = surface && foulingCard(plant, unit, surface);
  const pressure = taps.length > 0 && tapCard(plant, taps);
  const bed = bedCard(bedOf(plant, unit));
  // A bank's only other station is mostly its coolant, which repeats the whole surface.
  const onlyStation = bank && profile.stations.length === 1 && profile.stations[0];
  const inService = withoutShut(profile?.whole, bank);
  const figures = [
    surface &&
      card(
        "Whole surface",
        null,
        readouts(plant, inService.whole, WHOLE) || empty("No values yet."),
        onlyStation && readouts(plant, onlyStation, ["duty"]),
        inService.remark,
        note(profile.whole.reason),
      ),
    profile?.stations.length > 0 &&
      !onlyStation &&
      card("Stations", null, stationTable(plant, profile)),
    unit.water_balance && card("Water balance", null, waterBalance(plant, unit)),
    card("Unit", null, unitFigures(plant, unit)),
  ];
  const drawing = (!bank || isRound(surface)) && picture(plant, unit, surface, profile);
  return [
    el(
      "div.toolbar",
      surfacePicker(plant, { unit, surface }),
      surface && shutBadge(profile.whole),
      unitState(plant, unit),
    ),
    bank
      ? [
          // Some alarm always stands on a plant, and a list of them must not push the tubes away.
          stack(alarmCards.slice(0, 1)),
          bankCard(bank),
          stack(alarmCards.slice(1)),
          split(
            stack(tubeTable(plant, bank, route.order), fouling, drawing, curve, pressure),
            stack(bed, figures),
          ),
        ]
      : split(stack(drawing, curve, fouling, pressure), stack(stack(alarmCards), figures, bed)),
  ];
}

function picture(plant, unit, surface, profile) {
  if (!surface) return card("Schematic", null, vessel(plant, unit));
  const offered = (name) => profile.stations.some((record) => plant.hasHad(record, name));
  const options = QUANTITIES.filter(offered).map((name) => [
    name,
    plant.field("station", name).label,
  ]);
  const picker =
    options.length > 1 && switches("Quantity", options, profile.name, (show) => choose({ show }));
  if (isRound(surface)) return card("Cross-section", picker, section(profile));
  return card("Schematic", picker, vessel(plant, unit, surface), bars(profile));
}

function stationTable(plant, { stations, alarms }) {
  const name = (record) => {
    const alarm = alarms.find(({ station }) => station === record.station);
    const angle = record.angle != null && el("span.note", `${record.angle}°`);
    const signs = [shutBadge(record), alarm && priorityMark(alarm)];
    return el(
      "span.badge",
      el("a", { href: recordLink(record) }, plant.title(record)),
      angle,
      signs,
    );
  };
  const notes = stations.filter(({ reason }) => reason);
  return [
    table(
      "Stations",
      [{ title: "Station", cell: name }, ...fieldColumns(plant, stations, STATIONS)],
      topmostFirst(stations),
    ),
    notes.map((record) => note(`${plant.title(record)}: ${record.reason}`)),
  ];
}

function tapCard(plant, taps) {
  const columns = fieldColumns(plant, taps, ["mean", "std", "dominant_frequency", "s_statistic"]);
  return tableCard("Pressure", [{ title: "Tap", cell: ({ tap }) => tap }, ...columns], taps);
}
