// CSV files: the values of a chart, and those that the service makes.

import { fetchFile } from "../api.js";
import { exactly } from "../clock.js";
import { el } from "../dom.js";
import { shownAs } from "../format.js";
import { complain } from "./dialog.js";
import { fieldOf, nameOf } from "./subjects.js";

const AGGREGATES = { "": "", ".min": ", lowest", ".max": ", highest" };

/** A row for each time that any line has a point at, in the units that the page shows. */
export function download(plant, { series }) {
  const columns = series.flatMap(({ line, values }) => {
    const { label, convert } = shownAs(fieldOf(plant, line).unit);
    return Object.entries(AGGREGATES).map(([ending, word]) => ({
      title: `${nameOf(plant, line)}${word}${label && `, ${label}`}`,
      at: new Map(values.time.map((time, i) => [time, convert(values[line.field + ending][i])])),
    }));
  });
  const times = [...new Set(series.flatMap(({ values }) => values.time))].sort((a, b) => a - b);
  const cell = (value) => (value == null ? "" : Number(value.toPrecision(8)));
  const rows = [
    ["time", ...columns.map(({ title }) => `"${title.replaceAll('"', '""')}"`)],
    ...times.map((time) => [exactly(time), ...columns.map(({ at }) => cell(at.get(time)))]),
  ];
  // Excel reads a CSV file as UTF-8 only if it starts with a byte-order mark.
  save(new File(["\ufeff", ...rows.map((row) => `${row}\r\n`)], "trend.csv"));
}

/** Takes every click. Left to itself, a browser would not say why a download is refused. */
export function saveLinked(event) {
  const link = event.target.closest?.("a[download]");
  if (!link) return;
  event.preventDefault();
  fetchFile(link.href).then(save, complain);
}

function save(file) {
  const href = URL.createObjectURL(file);
  el("a", { href, download: file.name }).click();
  URL.revokeObjectURL(href);
}
