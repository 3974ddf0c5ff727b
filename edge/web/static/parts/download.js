// The values of a chart, as a CSV file.

import { exactly } from "../clock.js";
import { el } from "../dom.js";
import { shownAs } from "../format.js";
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
  const file = new Blob(["\ufeff", ...rows.map((row) => `${row}\r\n`)], { type: "text/csv" });
  const href = URL.createObjectURL(file);
  el("a", { href, download: "trend.csv" }).click();
  URL.revokeObjectURL(href);
}
