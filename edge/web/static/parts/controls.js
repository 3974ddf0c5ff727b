// The small things that views are made of.

import { el, redraw } from "../dom.js";
import { reading, shownAs } from "../format.js";
import { choose } from "../route.js";

/** A row of buttons of which one is down. `options` holds [value, label] pairs. */
export function switches(name, options, current, pick) {
  const button = ([value, label]) =>
    el("button", { "aria-pressed": String(value === current), onclick: () => pick(value) }, label);
  return el("div.switches", { role: "group", "aria-label": name }, options.map(button));
}

export function menu(name, options, current, pick) {
  const key = ([value]) => JSON.stringify(value);
  const option = (pair) =>
    el("option", { selected: key(pair) === key([current]), "data-key": key(pair) }, pair[1]);
  const onchange = (event) => {
    pick(options[event.target.selectedIndex][0]);
    redraw(); // At once, or a quick Back would find nothing changed and leave this choice showing.
  };
  return el("select", { "aria-label": name, onchange }, options.map(option));
}

/** The name of the chosen surface: a heading, or a menu where there are others. */
export function surfacePicker(plant, { unit, surface }) {
  const option = (unit, surface) => [
    { unit: unit.name, surface: surface?.name },
    surface ? `${unit.name} › ${surface.name}` : unit.name,
  ];
  const options = plant.layout.units.flatMap((each) =>
    each.surfaces.length ? each.surfaces.map((one) => option(each, one)) : [option(each)],
  );
  const [current, name] = option(unit, surface);
  return el("h2", options.length > 1 ? menu("Surface", options, current, choose) : name);
}

export function card(title, tools, ...content) {
  const head = el("div.head", el("h3", title), tools);
  return el("section.card", head, content);
}

export function empty(text) {
  return el("p.empty", text);
}

export const note = (text) => el("p.note", text);
export const stack = (...content) => el("div.stack", content);

/** What stands in the place of a chart that cannot be drawn. */
export function placeholder(text, attributes = {}) {
  return el("div.placeholder", { class: attributes.class }, empty(text));
}

/** A card that holds only a table. */
export function tableCard(title, columns, rows) {
  return card(title, null, table(title, columns, rows));
}

/** Why a list that is being loaded has nothing to show, unless it has something. */
export function whyEmpty({ value, error }, nothing) {
  return error ?? (!value ? "Loading…" : value.length === 0 && nothing);
}

/** The named fields of a record. */
export function readouts(plant, record, names) {
  const readout = (name) => {
    const field = plant.field(record.kind, name, record);
    const [text, unit] = reading(record[name], field, record.h);
    return el(
      "div",
      { title: field.meaning, "data-field": name },
      el("dt", field.label),
      el(
        "dd",
        el("span", { class: field.type === "str" ? "word" : "value" }, text),
        " ",
        el("small", unit === "°" ? "degrees" : unit),
      ),
    );
  };
  const shown = names.filter(
    (name) => plant.field(record.kind, name) && plant.hasHad(record, name),
  );
  return shown.length > 0 && el("dl.readouts", shown.map(readout));
}

/** `columns` holds {title, cell(row), numeric, hint, sort}. */
export function table(name, columns, rows) {
  const style = (column) => column.numeric && "numeric";
  const heading = (column) =>
    el(
      "th",
      { scope: "col", class: style(column), title: column.hint, "aria-sort": column.sort },
      column.title,
    );
  const line = (row) =>
    el(
      "tr",
      columns.map((column) => el("td", { class: style(column) }, column.cell(row))),
    );
  return el(
    "div.scroll",
    { tabindex: 0, role: "region", "aria-label": name },
    el("table", el("thead", el("tr", columns.map(heading))), el("tbody", rows.map(line))),
  );
}

/** A column for each of the named fields that some record has had. */
export function fieldColumns(plant, records, names, headings = {}) {
  const known = (name) => records.some((record) => plant.hasHad(record, name));
  return names.filter(known).map((name) => {
    const field = plant.field(
      records[0].kind,
      name,
      records.find((record) => plant.hasHad(record, name)),
    );
    const usual = shownAs(field.unit).label;
    const cell = (record) => {
      const [text, unit] = reading(record[name], field, record.h);
      return el("span.value", unit && unit !== usual ? `${text} ${unit}` : text);
    };
    const title = [headings[name] ?? field.label, el("small", usual || "\u00a0")];
    return { title, cell, numeric: true, hint: field.meaning };
  });
}
