// Asks who is acting and why, before an action is journalled.

import { explain, post } from "../api.js";
import { el } from "../dom.js";
import { duration } from "../format.js";
import { unsettle } from "../settling.js";
import { placeOf } from "./marks.js";

const SHELF_HOURS = [1, 4, 8, 24, 72];

function open(title, ...content) {
  const dialog = el("dialog", { "aria-label": title }, el("h2", title), content);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

export function complain(error) {
  const close = el("button", { onclick: () => dialog.close() }, "Close");
  const dialog = open("The action failed", el("p", explain(error)), el("footer", close));
}

/** A form in a dialog. It stays open if `submit(values)` gives a complaint, or fails. */
export function ask(title, verb, fields, submit) {
  const problem = el("p.problem", { role: "alert" });
  const onsubmit = async (event) => {
    event.preventDefault();
    const values = Object.fromEntries(new FormData(event.target));
    problem.textContent = await Promise.resolve(submit(values)).catch(explain);
    if (!problem.textContent) dialog.close();
  };
  const cancel = el("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const footer = el("footer", cancel, el("button", { type: "submit", class: "primary" }, verb));
  const dialog = open(title, el("form", { onsubmit }, fields, problem, footer));
}

export function actsAtOnce(plant, { needsReason }) {
  return plant.layout.user != null && !needsReason;
}

/**
 * Posts an action to `path`, once the user has given what it needs: a name unless logged in,
 * a reason if `needsReason`, and a time if `needsDuration`.
 */
export function confirmAction(plant, { verb, about, path, body = {}, needsReason, needsDuration }) {
  const anonymous = plant.layout.user == null;
  if (actsAtOnce(plant, { needsReason })) {
    unsettle();
    return post(path, body).catch(complain);
  }

  const text = (name, maxlength, value) =>
    el("input", {
      name,
      maxlength,
      value,
      required: true,
      pattern: ".*\\S.*",
      autocomplete: "off",
    });
  const fields = [
    el("p", about),
    anonymous && el("label", "Your name", text("by", 80, localStorage.getItem("name"))),
    needsReason && el("label", "Reason", text("reason", 500)),
    needsDuration && el("label", "For", shelfTimes(plant.layout)),
  ];
  ask(verb, verb, fields, async ({ by, reason, seconds }) => {
    if (by) localStorage.setItem("name", by);
    await post(path, { ...body, by, reason, duration: seconds && Number(seconds) });
  });
}

function shelfTimes({ shelve_for: usual, longest_shelve: longest }) {
  const times = new Set([...SHELF_HOURS.map((hours) => hours * 3600), usual, longest]);
  const option = (value) => el("option", { value, selected: value === usual }, duration(value));
  const allowed = [...times].filter((time) => time <= longest).sort((a, b) => a - b);
  return el("select", { name: "seconds" }, allowed.map(option));
}

/** A button that acts on the service, and so is disabled while that does not answer. */
export function actingButton(plant, label, onclick, attributes = {}) {
  return el("button", { onclick, disabled: Boolean(plant.trouble), ...attributes }, label);
}

/** For an entry of the superseded baselines. */
export function restoreButton(plant, { id, unit, surface, station }, label = "Restore…") {
  const onclick = () =>
    confirmAction(plant, {
      verb: "Restore baseline",
      about: `Baseline ${id} of ${placeOf({ unit, surface, station })} will replace the one in use.`,
      path: "baselines/restore",
      body: { id },
      needsReason: true,
    });
  return plant.layout.may_act && actingButton(plant, label, onclick);
}

export function resetButton(plant, { unit, surface, station }, label = "Reset baseline…") {
  const onclick = () =>
    confirmAction(plant, {
      verb: "Reset baseline",
      about:
        `Every baseline of ${placeOf({ unit, surface, station })} will be learned again. A deposit or a blocked tube that is ` +
        "there now will count as normal. A reset is not needed after a cleaning, which Bedwatch " +
        "detects automatically. " +
        "You can restore the old baselines under Health.",
      path: "baselines/reset",
      body: { unit, surface, station },
      needsReason: true,
    });
  return plant.layout.may_act && actingButton(plant, label, onclick);
}
