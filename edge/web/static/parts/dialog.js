// Asks who is acting and why, before an action is journalled.

import { explain, post } from "../api.js";
import { el } from "../dom.js";
import { duration } from "../format.js";
import { unsettle } from "../settling.js";
import { placeOf } from "./marks.js";

const SHELF_HOURS = [1, 4, 8, 24, 72];

function open(title, ...content) {
  const dialog = el("dialog", { "aria-label": title }, el("h2", title), content);
  // Escape must not look like a way to call back what has been sent.
  dialog.oncancel = (event) => dialog.ariaBusy && event.preventDefault();
  dialog.onclose = () => (dialog.ariaBusy ? dialog.showModal() : dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

export function complain(error) {
  const title = error.isUndecided ? "Not confirmed" : "That did not work";
  const close = el("button", { onclick: () => dialog.close() }, "Close");
  // The text takes the focus, or a second press of Enter would close it unread.
  const text = el("p", { tabindex: -1, autofocus: true }, explain(error));
  const dialog = open(title, text, el("footer", close));
}

/** A form in a dialog. It stays open if `submit(values)` gives a complaint, or is refused. */
export function ask(title, verb, fields, submit) {
  const problem = el("p.problem", { role: "alert" });
  const cancel = el("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const go = el("button.primary", { type: "submit" }, verb);
  const controls = el("fieldset", fields, problem, el("footer", cancel, go));
  const showSending = (is) => {
    dialog.ariaBusy = is || null;
    controls.disabled = is;
    go.textContent = is ? "Sending…" : verb;
  };
  const onsubmit = async (event) => {
    event.preventDefault();
    if (dialog.ariaBusy || !dialog.open) return;
    const values = Object.fromEntries(new FormData(event.target));
    showSending(true);
    problem.textContent = "";
    problem.textContent = await Promise.resolve(submit(values)).catch((error) =>
      error.isUndecided ? complain(error) : explain(error),
    );
    showSending(false);
    if (problem.textContent) go.focus();
    else dialog.close();
  };
  const dialog = open(title, el("form", { onsubmit }, controls));
}

/** `options` holds [value, label] pairs. */
export function choice(label, name, options, usual) {
  const option = ([value, text]) => el("option", { value, selected: value === usual }, text);
  return el("label", label, el("select", { name }, options.map(option)));
}

/** A list of names with a search field. Its value is the index of the name that is chosen. */
export function searchList(label, name, names, example, onchange) {
  const list = el("select", { name, size: 6, required: true, onchange });
  const search = el("input", { type: "search", placeholder: `Such as: ${example}` });
  search.oninput = () => {
    const wanted = search.value.toLowerCase().split(" ");
    const fits = (text) => wanted.every((word) => text.toLowerCase().includes(word));
    list.replaceChildren(
      ...names.flatMap((text, value) => (fits(text) ? el("option", { value }, text) : [])),
    );
    list.selectedIndex = search.value ? 0 : -1;
    onchange({ target: list });
  };
  search.oninput();
  return [el("label", "Search", search), el("label", label, list)];
}

export function actsAtOnce(plant, { needsReason, fields }) {
  return plant.layout.user != null && !needsReason && !fields;
}

/**
 * Posts `body` to `path`, once the user has given what it needs: a name unless logged in, a reason
 * if `needsReason`, and a time if `isTimed`. Where further `fields` decide the path and the body,
 * `request(values)` gives them.
 */
export function confirmAction(plant, action) {
  const { verb, title = verb, about, needsReason, isTimed, fields, request } = action;
  const send = (values) => {
    const { path, body } = { ...action, ...request?.(values) };
    unsettle();
    const { by, reason, seconds } = values;
    return post(path, { ...body, by, reason, duration: Number(seconds) || undefined });
  };
  if (actsAtOnce(plant, action)) return send({}).catch(complain);

  const text = (name, maxlength, value) =>
    el("input", {
      name,
      maxlength,
      value,
      required: true,
      pattern: ".*\\S.*",
      autocomplete: "off",
    });
  const form = [
    el("p", about),
    fields,
    !plant.layout.user && el("label", "Your name", text("by", 80, localStorage.getItem("name"))),
    needsReason && el("label", "Reason", text("reason", 500)),
    isTimed && shelfTimes(plant.layout),
  ];
  ask(title, verb, form, (values) => {
    if (values.by) localStorage.setItem("name", values.by);
    return send(values);
  });
}

/** The field `seconds`. `more` holds further options. */
export function shelfTimes({ shelve_for: usual, longest_shelve: longest }, ...more) {
  const times = new Set([...SHELF_HOURS.map((hours) => hours * 3600), usual, longest]);
  const allowed = [...times].filter((time) => time <= longest).sort((a, b) => a - b);
  return choice("For", "seconds", [...allowed.map((x) => [x, duration(x)]), ...more], usual);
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
