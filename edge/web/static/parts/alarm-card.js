// One alarm: what and where, how that is known, what to do, and the buttons that apply.

import { sending } from "../api.js";
import { moment } from "../clock.js";
import { el } from "../dom.js";
import { duration, explained, words } from "../format.js";
import { link } from "../route.js";
import { isSettled } from "../settling.js";
import { annunciated, isPlannedWork, isSilenced, isSilencedFault } from "../snapshot.js";
import { actingButton, actsAtOnce, choice, confirmAction, resetButton } from "./dialog.js";
import { evidenceLink } from "./evidence.js";
import { kindOf, mark, placeOf, priorityMark } from "./marks.js";

const ACTIONS = {
  acknowledge: { verb: "Acknowledge" },
  unshelve: { verb: "Unshelve" },
  return_to_service: { verb: "Return to service" },
  shelve: { verb: "Shelve", needsReason: true, isTimed: true },
  out_of_service: { verb: "Take out of service", needsReason: true },
};
const VERDICTS = [
  ["mark_true", "True: the fault was real"],
  ["mark_false", "False: nothing was wrong"],
];
const OF_EVERY_TUBE = ["hot_spot", "wall_warning"];
const JUDGED_BY_BASELINE = ["fouling", "hydrodynamic_change", "inventory"];

const pathOf = ({ id }, action) => `alarms/${encodeURIComponent(id)}/${action}`;
const nameOf = (alarm) => `${kindOf(alarm)} at ${placeOf(alarm)}`;

function stateOf(alarm, now) {
  if (alarm.state === "shelved") return `Shelved until ${moment(alarm.shelved_until, now)}`;
  if (alarm.state === "suppressed") return explained(alarm.suppressed_by);
  return alarm.state === "returned" ? "Cleared, not acknowledged" : words(alarm.state);
}

function actionButton(plant, alarm, name) {
  const action = { ...ACTIONS[name], about: nameOf(alarm), path: pathOf(alarm, name) };
  if (action.needsReason && OF_EVERY_TUBE.includes(alarm.alarm))
    action.about += ". This silences every tube of it. For one tube, use Planned work.";
  const isSending = sending.has(action.path);
  const label = isSending ? "Sending…" : action.needsReason ? `${action.verb}…` : action.verb;
  const attributes = { "data-key": name, class: name === "acknowledge" && "primary" };
  if (isSending || (actsAtOnce(plant, action) && !isSettled())) attributes.disabled = true;
  return actingButton(plant, label, () => confirmAction(plant, action), attributes);
}

/** For an alarm, or for the entry of the journal that raised it. */
export function verdictButton(plant, alarm) {
  const { raised_at } = alarm;
  const onclick = () =>
    confirmAction(plant, {
      title: "Was the alarm true?",
      verb: "Mark",
      about: `${nameOf(alarm)}, raised ${moment(raised_at, plant.time)}`,
      fields: [
        choice("It was", "verdict", VERDICTS),
        el("label", "Reason, if any", el("input", { name: "reason", maxlength: 500 })),
      ],
      request: ({ verdict }) => ({ path: pathOf(alarm, verdict), body: { raised_at } }),
    });
  return plant.layout.may_act && actingButton(plant, "True or false…", onclick);
}

/** A brief card leaves out the evidence and the rarer buttons. */
export function alarmCard(plant, alarm, { brief = false, linked = true } = {}) {
  const isWork = isPlannedWork(alarm);
  const allowed = plant.layout.may_act ? plant.layout.alarm_actions[alarm.state] : [];
  const offered = Object.keys(ACTIONS).filter(
    (name) => allowed.includes(name) && !(isWork && ACTIONS[name].needsReason),
  );
  const { unit, surface } = alarm;
  const href = link(unit == null ? { view: "health" } : { view: "surface", unit, surface });
  const isLinked = linked && (unit != null || alarm.channel == null);
  const line = (name, text) => text && [el("dt", name), el("dd", text)];
  const loud = alarm.active && annunciated(alarm);
  const raised = () => {
    const age = duration(Math.max(plant.time - alarm.raised_at, 0));
    const ago = plant.layout.recording ? "before the end" : "ago";
    return `Raised ${moment(alarm.raised_at, plant.time)}, ${age} ${ago}`;
  };
  const facts = [
    stateOf(alarm, plant.time),
    !isWork && raised(),
    alarm.was_true != null && `Marked as ${alarm.was_true}`,
  ];
  return el(
    "article",
    {
      class: `card alarm ${loud ? alarm.priority : "quiet"}`,
      "data-key": alarm.id,
      "data-state": alarm.state,
    },
    isWork ? mark("silenced") : priorityMark(alarm),
    el(
      "div.title",
      el("h3", kindOf(alarm)),
      el(isLinked ? "a" : "span", { href: isLinked && href }, placeOf(alarm)),
      !isWork &&
        evidenceLink(plant, alarm, alarm.active ? plant.time : alarm.time, "Show what happened"),
      isSilencedFault(alarm) && el("b", "The fault is present"),
      el("small", facts.filter(Boolean).join(" · ")),
    ),
    el(
      "dl",
      line(alarm.active || isWork ? "What" : "Was", alarm.message),
      (!brief || alarm.evidence_missing) && line("Evidence", alarm.evidence),
      alarm.active && line("Action", el("b", alarm.action)),
      isSilenced(alarm) && [line("Who", alarm.by), line("Why", alarm.reason)],
    ),
    el(
      "div.buttons",
      offered
        .filter((name) => !brief || name === "acknowledge")
        .map((name) => actionButton(plant, alarm, name)),
      !brief &&
        !isWork && [
          verdictButton(plant, alarm),
          JUDGED_BY_BASELINE.includes(alarm.alarm) && resetButton(plant, alarm),
        ],
    ),
  );
}
