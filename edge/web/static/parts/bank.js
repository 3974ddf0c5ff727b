// The cards of a tube bank, and of a bed's thermocouples.

import { el } from "../dom.js";
import { words } from "../format.js";
import { choose } from "../route.js";
import { card, fieldColumns, note, switches, table } from "./controls.js";
import { badges, mark, shutBadge } from "./marks.js";
import { DAY } from "./period.js";
import { strip } from "./strip.js";
import { recordLink, trendLink } from "./subjects.js";
import { departureOf, findings, highestFirst, temperatureInService } from "./thermocouples.js";

const heatOf = (one) => (one.margin < 0 ? one.temperature : temperatureInService(one));
const ORDERS = {
  hottest: { label: "Hottest", by: heatOf },
  margin: { label: "Margin", by: ({ margin }) => (margin == null ? null : -margin) },
  departure: { label: "Departure", by: departureOf },
  life: { label: "Life used", by: ({ record }) => record.life_used },
  place: { label: "Position", by: () => 0 },
};
const HEADINGS = {
  wall_temperature: "Wall",
  wall_margin: "Margin",
  wall_deviation: "Departure",
  life_used: "Life used",
};

export function bankCard(bank) {
  return card(`${words(bank.noun)}s`, findings(bank), strip(bank));
}

export function bedCard(bed) {
  if (!bed.sensors.length) return null;
  const notes = bed.sensors.filter(({ record, reason }) => record.fault && reason);
  return card(
    "Bed thermocouples",
    findings(bed),
    strip(bed),
    notes.map(({ name, reason }) => note(reason.startsWith(name) ? reason : `${name}: ${reason}`)),
  );
}

function tubeName({ name, about, record, alarm, fault }) {
  const sign = alarm && !fault ? badges([alarm]) : fault && mark("down");
  return [
    el("span.badge", el("a", { href: recordLink(record) }, name), shutBadge(record), sign),
    note(about),
    note((fault || record.wall_temperature == null) && record.reason),
  ];
}

/** Every tube in figures, ranked as the address says. */
export function tubeTable(plant, { sensors, noun, limit }, wish) {
  // Under one limit, the hottest tube has the least margin.
  const orders = Object.keys(ORDERS).filter((key) => key !== "margin" || limit == null);
  const offered = orders.filter((key) => highestFirst(sensors, ORDERS[key].by).length);
  const order = offered.includes(wish) ? wish : offered[0];
  const ranked = highestFirst(sensors, ORDERS[order].by);
  const rows = [...ranked, ...sensors.filter((one) => !ranked.includes(one))];
  const records = sensors.map(({ record }) => record);
  const columns = fieldColumns(plant, records, Object.keys(HEADINGS), HEADINGS).map((column) => ({
    ...column,
    cell: ({ record }) => column.cell(record),
  }));
  const title = words(noun);
  const { unit, surface } = records[0];
  const outage = trendLink([{ kind: "surface", keys: { unit, surface } }], { span: 30 * DAY });
  const options = offered.map((key) => [key, ORDERS[key].label]);
  return card(
    "Ranking",
    switches("Order", options, order, (order) => choose({ order })),
    el("div.long", table(`${title}s`, [{ title, cell: tubeName }, ...columns], rows)),
    el("a", { href: outage }, "Outage list: each peak and time over the limit, for any period"),
  );
}
