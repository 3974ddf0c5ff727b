// Silences the alarms of a place before work begins there.

import { el } from "../dom.js";
import { words } from "../format.js";
import { actingButton, choice, confirmAction, searchList, shelfTimes } from "./dialog.js";
import { placeOf } from "./marks.js";

const OVERHEAT = ["hot_spot", "wall_warning", "coolant_loss"];
const UNTIL_RETURNED = ["", "Until it is returned to service"];

/** As [place, name] pairs: the units and their surfaces first, since most work is on those. */
function placesOf(plant) {
  const { units } = plant.layout;
  const wholes = units.flatMap(({ name: unit, surfaces }) => [
    { unit },
    ...surfaces.map(({ name: surface }) => ({ unit, surface })),
  ]);
  const stations = units.flatMap(({ name: unit, surfaces }) =>
    surfaces.flatMap(({ name: surface, stations }) =>
      stations.map(({ name: station }) => ({ unit, surface, station })),
    ),
  );
  return [
    ...[...wholes, ...stations].map((place) => [place, placeOf(place)]),
    ...plant.layout.sensors.map((channel) => [{ channel }, `Sensor ${plant.described(channel)}`]),
  ];
}

function hasAWall(plant, { channel }) {
  const isOfAWall = (use) => use.channel === channel && /(wall|surface) temp/i.test(use.label);
  return !channel || plant.layout.channels.some(isOfAWall);
}

function askForWork(plant) {
  const places = placesOf(plant);
  const kinds = [...plant.layout.alarm_kinds].sort().map((kind) => [kind, words(kind)]);
  const kind = choice("Alarms to silence", "alarm", [["all", "All alarms of the place"], ...kinds]);
  const warning = el("p.problem.high", { role: "status" });
  let place;
  const warn = () => {
    const { value } = kind.control;
    const what = value === "all" ? "also silences the overheat alarms" : "silences an overheat alarm";
    const isAtRisk = place && ["all", ...OVERHEAT].includes(value) && hasAWall(plant, place);
    warning.textContent = isAtRisk ? `This ${what} of ${placeOf(place)}.` : "";
  };
  kind.onchange = warn;
  const names = places.map(([, name]) => name);
  const list = searchList("Place", "place", names, "tube 7", ({ target }) => {
    [place] = places[target.value] ?? [];
    warn();
  });
  confirmAction(plant, {
    title: "Planned work",
    verb: "Silence",
    about: "The alarms of the place will still be listed, but will call nobody.",
    needsReason: true,
    fields: [list, kind, shelfTimes(plant.layout, UNTIL_RETURNED), warning],
    request: ({ alarm, seconds }) => ({
      path: `alarms/${seconds ? "shelve" : "out_of_service"}`,
      body: { ...place, alarm },
    }),
  });
}

export function plannedWorkButton(plant) {
  return plant.layout.may_act && actingButton(plant, "Planned work…", () => askForWork(plant));
}
