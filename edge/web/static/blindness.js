// Whether the page shows the plant as it is now, and if not, what is missing.

import { moment } from "./clock.js";
import { duration, listed } from "./format.js";

const ROUNDING = 1e-6;

const isSilent = ({ up, samples_read }) => !up || !samples_read;

/** The unit, if none of its channels has a value, or else each surface that has no reading. */
function blindPlaces(plant, unit) {
  const { coverage, running } = plant.record("unit", { unit: unit.name });
  if (coverage === 0) return [unit.name];
  const isBlind = (surface) => {
    const stations = plant.records("station", { unit: unit.name, surface: surface.name });
    const tubes = stations.filter(({ station }) => surface.tubes.includes(station));
    if (tubes.length) return tubes.every((one) => one.wall_temperature == null);
    // A station also gives nothing while its heater is off, or while nothing flows.
    const isLost = (one) =>
      one.coverage === 0 && one.wall_temperature == null && one.in_service !== false;
    return coverage < 1 && running !== false && stations.length > 0 && stations.every(isLost);
  };
  return unit.surfaces.filter(isBlind).map(({ name }) => `${unit.name} › ${name}`);
}

/**
 * `word` is for the header. `headline` and `detail` are for the banner, and are left out if all is
 * well. A unit `isDead` if its values may be left over from a link that no longer delivers.
 * `cutOff` has, by unit, the share of its channels that come over such a link.
 */
export function blindness(plant, cutOff) {
  const { units, recording } = plant.layout;
  const sources = plant.records("health").filter(({ component }) => /^source:/.test(component));
  const silent = sources.filter(isSilent);
  const allSilent = silent.length > 0 && silent.length === sources.length;
  const places = new Map(units.map((unit) => [unit, blindPlaces(plant, unit)]));
  const isUnknown = plant.trouble || plant.stale || plant.newest == null;
  // The service holds a value for a while. Once it is gone, the unit's other values count again.
  // With no channel left, all that remains is a mean over the window.
  const holdsOld = ({ name }) => {
    const { coverage } = plant.record("unit", { unit: name });
    return coverage === 0 || cutOff.get(name) + coverage > 1 + ROUNDING;
  };
  const isDead = (unit) => Boolean(unit) && !isUnknown && (allSilent || holdsOld(unit));
  const isAffected = (unit) =>
    isUnknown || allSilent || cutOff.get(unit.name) > 0 || places.get(unit).length > 0;
  const tests = { isDead, isAffected };
  const found = (state, word, headline, detail) => ({ state, word, headline, detail, ...tests });

  if (plant.trouble) {
    const detail = `The values shown are from ${moment(plant.time)}. Trying again.`;
    return found("lost", "Offline", "No connection", `${plant.trouble} ${detail}`);
  }
  if (plant.stale) {
    const age = duration(plant.time - plant.newest);
    return found("stale", "Stale", "Stale data", `The service has computed nothing for ${age}.`);
  }
  if (recording) return found("recorded", "Recording");
  const names = silent.map(({ component }) => component.replace(":", " "));
  const blind = [...places.values()].flat();
  const detail = [
    names.length > 0 && `Nothing is coming from ${listed(names, 3)}.`,
    blind.length > 0 && !allSilent && `There is no reading of ${listed(blind, 3)}.`,
  ]
    .filter(Boolean)
    .join(" ");
  const isWhole = (unit) => places.get(unit).includes(unit.name);
  if (allSilent || plant.newest == null || (units.length > 0 && units.every(isWhole))) {
    const why = detail || "The first values have not been computed yet.";
    return found("blind", "No data", "No data", `${why} The plant is not being watched.`);
  }
  if (!detail) return found("live", "Live");
  return found("partly", "Partly blind", "Partly blind", `${detail} Alarms may be missed.`);
}
