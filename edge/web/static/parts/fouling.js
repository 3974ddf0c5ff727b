// A surface's deposit: how large it is, how sure that is, and when it reaches its limit.

import { query, remote } from "../api.js";
import { el } from "../dom.js";
import { duration, percent, withUnit } from "../format.js";
import { within } from "../snapshot.js";
import { card, note, readouts } from "./controls.js";
import { restoreButton } from "./dialog.js";
import { endsOf, refreshOf } from "./period.js";
import { trendLink } from "./subjects.js";
import { besideIt, trend } from "./trend.js";

const FIGURES = ["fouling_resistance", "fouling_uncertainty", "duty_lost", "fouling_judged"];
const REFRESH_SECONDS = 30;
const SHORTEST_SPAN = 120;
const LONGEST_SPAN = 365 * 86400;
const SPAN_GROWTH = 1.25; // The span grows in jumps, because each new one is loaded anew.

/** The heat that a surface's deposit has cost in a period, if that was ever known. */
export function depositCost(plant, keys, period) {
  const { value } = remote(["cost", keys, period], refreshOf(plant, period, REFRESH_SECONDS), () =>
    query("history/sums", {
      kind: "surface",
      ...keys,
      fields: "duty_lost",
      ...endsOf(plant, period),
    }),
  );
  const { sum, seconds } = value?.duty_lost ?? {};
  if (sum == null) return null;
  return el(
    "p.cost",
    `In the ${duration(period.span)} shown, the deposit cost `,
    el("b", withUnit(sum, { unit: "J" })),
    ` of heat. The loss was known for ${percent(Math.min(seconds / period.span, 1))} of that time.`,
  );
}

/** The button that brings back the surface's last baseline of h, if one was replaced. */
function undoButton(plant, keys) {
  const { value } = remote(["superseded"], REFRESH_SECONDS, () => query("baselines/superseded"));
  const last = value?.findLast(within({ topic: "h", ...keys }));
  return last && restoreButton(plant, last, "Restore the last baseline…");
}

/** Nothing for a surface that has never had a fouling resistance and is not learning one. */
export function foulingCard(plant, unit, surface) {
  const keys = { unit: unit.name, surface: surface.name };
  const whole = plant.record("surface", keys);
  const stations = plant.stations(unit, surface).filter(({ baseline }) => baseline);
  if (!stations.length && !plant.hasHad(whole, "fouling_resistance")) return null;
  if (stations.length && stations.every(({ baseline }) => baseline === "learning")) {
    const learned = percent(Math.min(...stations.map((one) => one.baseline_progress ?? 0)));
    const text = `Fouling is not judged until the clean baseline is learned (${learned} so far).`;
    return card("Fouling", undoButton(plant, keys), note(text));
  }
  const age = plant.time - Math.min(...stations.map((one) => one.baseline_since ?? plant.time));
  const jumps = Math.ceil(Math.log(Math.max(age / SHORTEST_SPAN, 1)) / Math.log(SPAN_GROWTH));
  const span = Math.min(Math.round(SHORTEST_SPAN * SPAN_GROWTH ** jumps), LONGEST_SPAN);
  const causes = [...plant.unjudged.filter(within({ alarm: "fouling", ...keys })), ...stations];
  const unknown = whole.fouling_resistance == null && causes.find(({ reason }) => reason)?.reason;
  const line = { kind: "surface", keys, field: "fouling_resistance" };
  const first = besideIt(line, whole.first_at_limit ? [whole.first_at_limit] : []);
  const more = el("a", { href: trendLink([line], { span }) }, "Another period");
  return card(
    "Fouling",
    el("div.toolbar", undoButton(plant, keys), more),
    readouts(plant, whole, FIGURES),
    el("p", whole.outlook),
    depositCost(plant, keys, { span }),
    unknown && note(unknown),
    trend(plant, [line, ...first], { span }, { first: 220 }),
  );
}
