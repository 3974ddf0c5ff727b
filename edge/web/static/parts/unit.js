// A unit's operating point, in figures and in a word.

import { el } from "../dom.js";
import { empty, note, readouts } from "./controls.js";
import { trend } from "./trend.js";

const LEAK = ["leak_flow", "leak_uncertainty"];
const LEAK_SPAN = 86400; // A leak grows over hours.
const KINDS = {
  bubbling: "Bubbling bed",
  riser: "Riser",
  liquid: "Liquid-fluidized bed",
  moving: "Moving bed",
};

export function unitState(plant, unit) {
  const record = plant.record("unit", { unit: unit.name });
  // A moving bed is never fluidized.
  const bed =
    unit.kind === "moving"
      ? { moving: "Moving", packed: "At rest" }[record.regime]
      : { true: "Fluidized", false: "Not fluidized" }[record.fluidized];
  const state = record.running === false ? "Stopped" : (bed ?? "State unknown");
  return el("span.note", el("span.kind", `${KINDS[unit.kind]} · `), el("span.state", state));
}

/** The leak in figures and over time. Only for a unit that has a water balance. */
export function waterBalance(plant, unit) {
  const keys = { unit: unit.name };
  const record = plant.record("unit", keys);
  const why = plant.unjudged.find((one) => one.alarm === "tube_leak" && one.unit === unit.name);
  return [
    el(
      "div.figures",
      readouts(plant, record, LEAK),
      record.leak_flow == null && note(`The leak is not known. ${why?.reason ?? ""}`),
    ),
    plant.hasHad(record, "leak_flow") &&
      trend(plant, [{ kind: "unit", keys, field: "leak_flow" }], { span: LEAK_SPAN }),
  ];
}

export function unitFigures(plant, unit) {
  const record = plant.record("unit", { unit: unit.name });
  const said = ["reason", "fluidized", "running", ...LEAK];
  const names = Object.keys(plant.layout.kinds.unit.fields).filter((name) => !said.includes(name));
  return [readouts(plant, record, names) || empty("No values."), note(record.reason)];
}
