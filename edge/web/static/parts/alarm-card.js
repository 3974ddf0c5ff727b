// One alarm: what and where, how that is known, what to do, and the buttons that apply.

import { moment } from "../clock.js";
import { el } from "../dom.js";
import { duration, explained, words } from "../format.js";
import { link } from "../route.js";
import { isSettled } from "../settling.js";
import { annunciated, isSilencedFault } from "../snapshot.js";
import { actingButton, actsAtOnce, confirmAction, resetButton } from "./dialog.js";
import { evidenceLink } from "./evidence.js";
import { placeOf, priorityMark } from "./marks.js";

const ACTIONS = {
  acknowledge: { verb: "Acknowledge" },
  unshelve: { verb: "Unshelve" },
  return_to_service: { verb: "Return to service" },
  shelve: { verb: "Shelve", needsReason: true, needsDuration: true },
  out_of_service: { verb: "Take out of service", needsReason: true },
};
const JUDGED_BY_BASELINE = ["fouling", "hydrodynamic_change", "inventory"];

function stateOf(alarm, now) {
  if (alarm.state === "shelved") return `Shelved until ${moment(alarm.shelved_until, now)}`;
  if (alarm.state === "suppressed")
    return explained(alarm.suppressed_by);
  return alarm.state === "returned" ? "Cleared, not acknowledged" : words(alarm.state);
}

function actionButton(plant, alarm, name) {
  const action = ACTIONS[name];
  const about = `${words(alarm.alarm)} at ${placeOf(alarm)}`;
  const path = `alarms/${encodeURIComponent(alarm.id)}/${name}`;
  const label = action.needsReason ? `${action.verb}…` : action.verb;
  const attributes = { "data-key": name, class: name === "acknowledge" && "primary" };
  if (actsAtOnce(plant, action) && !isSettled()) attributes.disabled = true;
  return actingButton(
    plant,
    label,
    () => confirmAction(plant, { ...action, about, path }),
    attributes,
  );
}

/** A brief card leaves out the evidence and the rarer buttons. */
export function alarmCard(plant, alarm, { brief = false, linked = true } = {}) {
  const allowed = plant.layout.may_act ? plant.layout.alarm_actions[alarm.state] : [];
  const offered = Object.keys(ACTIONS).filter((name) => allowed.includes(name));
  const inPlant = alarm.unit != null;
  const href = link(
    inPlant ? { view: "surface", unit: alarm.unit, surface: alarm.surface } : { view: "health" },
  );
  const line = (name, text) => text && [el("dt", name), el("dd", text)];
  const loud = alarm.active && annunciated(alarm);
  const age = duration(Math.max(plant.time - alarm.raised_at, 0));
  const ago = plant.layout.recording ? "before the end" : "ago";
  const when = `Raised ${moment(alarm.raised_at, plant.time)}, ${age} ${ago}`;
  return el(
    "article",
    {
      class: `card alarm ${loud ? alarm.priority : "quiet"}`,
      "data-key": alarm.id,
      "data-state": alarm.state,
    },
    priorityMark(alarm),
    el(
      "div.title",
      el("h3", words(alarm.alarm)),
      el(linked ? "a" : "span", { href: linked && href }, placeOf(alarm)),
      evidenceLink(plant, alarm, alarm.active ? plant.time : alarm.time, "Show what happened"),
      isSilencedFault(alarm) && el("b", "The fault is present"),
      el("small", `${stateOf(alarm, plant.time)} · ${when}`),
    ),
    el(
      "dl",
      line(alarm.active ? "What" : "Was", alarm.message),
      (!brief || alarm.evidence_missing) && line("Evidence", alarm.evidence),
      alarm.active && line("Action", el("b", alarm.action)),
      !annunciated(alarm) &&
        alarm.by &&
        line("Note", [alarm.by, alarm.reason].filter(Boolean).join(": ")),
    ),
    el(
      "div.buttons",
      offered
        .filter((name) => !brief || name === "acknowledge")
        .map((name) => actionButton(plant, alarm, name)),
      !brief && JUDGED_BY_BASELINE.includes(alarm.alarm) && resetButton(plant, alarm),
    ),
  );
}
