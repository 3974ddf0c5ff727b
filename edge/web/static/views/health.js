// Whether the monitor itself can be relied on: its parts, its sensors and its baselines.

import { query, remote } from "../api.js";
import { moment } from "../clock.js";
import { el } from "../dom.js";
import { count, duration, listed, percent, words } from "../format.js";
import { card, empty, note, readouts, table, tableCard, whyEmpty } from "../parts/controls.js";
import { resetButton, restoreButton } from "../parts/dialog.js";
import { mark, placeOf, priorityMark } from "../parts/marks.js";
import { bedOf, tubesOf } from "../parts/thermocouples.js";
import { unwatched } from "../parts/unwatched.js";

const STATES = {
  true: ["normal", "Working"],
  false: ["down", "Down"],
  null: ["unknown", "Unknown"],
};

const nameOf = (one) => placeOf({ ...one, channel: null });

function progress(share, name) {
  const bar = el("progress", { value: share ?? 0, max: 1, "aria-label": name });
  return el("span.badge", bar, percent(share));
}

export function health(plant) {
  const parts = plant.records("health").sort((a, b) => (a.up !== false) - (b.up !== false));
  return [
    el("h2", "System"),
    unwatched(plant),
    parts.length
      ? el(
          "div.parts",
          parts.map((one) => part(plant, one)),
        )
      : empty(
          plant.layout.recording ? "A recording has no running service." : "No health data yet.",
        ),
    el("h2", "Measurement"),
    el("div.split.even.top-aligned", sensors(plant), baselines(plant)),
    unjudged(plant),
    superseded(plant),
  ];
}

function part(plant, record) {
  const [role, ...name] = record.component.split(":");
  const names = Object.keys(plant.layout.kinds.health.fields).filter(
    (one) => !/^(up|detail|standing_.*|unwatched_for)$/.test(one),
  );
  const isUnheard = role === "source" && record.up && !record.samples_read;
  const [state, word] = isUnheard ? ["unknown", "Nothing received yet"] : STATES[record.up ?? null];
  return card(
    [words(role), name.length > 0 && ` › ${name.join(":")}`],
    el("span.badge", word, mark(state)),
    // Each of a source's gaps gets a line of its own.
    record.detail?.split(/; (?=no value for )/).map((line) => note(line)),
    readouts(plant, record, names),
  );
}

function sensors(plant) {
  const faults = plant.standing.filter((alarm) => alarm.active && alarm.alarm === "sensor_fault");
  const fault = (alarm) => el("p", priorityMark(alarm), " ", alarm.message);
  const remarks = (record) => {
    const own = record.station ? faults.filter((alarm) => nameOf(alarm) === nameOf(record)) : [];
    return own.length ? own.map(fault) : note(record.reason);
  };
  const columns = [
    { title: "Place", cell: (one) => [nameOf(one), remarks(one)] },
    {
      title: "Usable samples",
      numeric: true,
      cell: (one) => progress(one.coverage, "Usable samples"),
    },
  ];
  const { units } = plant.layout;
  const records = [
    ...units.flatMap((unit) => unit.surfaces.flatMap((surface) => plant.stations(unit, surface))),
    ...plant.records("pressure"),
  ];
  const places = new Set(records.map(nameOf));
  const elsewhere = faults.filter((alarm) => alarm.station == null || !places.has(nameOf(alarm)));
  const groups = units.flatMap((unit) => [
    [`${unit.name} › bed`, bedOf(plant, unit)],
    ...unit.surfaces.map((one) => [`${unit.name} › ${one.name}`, tubesOf(plant, unit, one)]),
  ]);
  const inUse = ([name, { sensors }]) => {
    const sound = sensors.filter(({ fault, temperature }) => !fault && temperature != null);
    const share = `${sound.length} of ${count(sensors.length, "thermocouple")} in use`;
    return sensors.length > 0 && el("p", `${name}: ${share}`);
  };
  return card(
    "Sensors",
    null,
    elsewhere.map(fault),
    groups.map(inUse),
    records.length > 0 && table("Sensors", columns, records),
  );
}

function grouped(things, keyOf) {
  const groups = new Map();
  for (const one of things) groups.set(keyOf(one), [...(groups.get(keyOf(one)) ?? []), one]);
  return [...groups.values()];
}

function unjudged(plant) {
  const lastJudged = ({ seconds }) => (seconds == null ? "Not yet" : `${duration(seconds)} ago`);
  const columns = [
    { title: "Alarm", cell: (group) => [words(group[0].alarm), note(listed(group.map(placeOf)))] },
    { title: "Why", cell: ([one]) => one.reason },
    { title: "Last judged", cell: ([one]) => lastJudged(one) },
  ];
  const rows = grouped(plant.unjudged, (one) => [one.alarm, one.reason, lastJudged(one)].join());
  return rows.length > 0 && tableCard("Alarms that cannot be judged", columns, rows);
}

/** One row for each place, which may have several baselines. A reset takes them all. */
function baselines(plant) {
  const loaded = remote(["baselines"], plant.layout.step, () => query("baselines"));
  const why = whyEmpty(loaded, "Nothing here needs a baseline.");
  if (why) return card("Baselines", null, empty(why));
  const ownerOf = (one) => nameOf({ ...one, tap: null });
  const places = grouped(loaded.value, ownerOf).map((group) => [ownerOf(group[0]), group]);
  const state = (group) => {
    const least = Math.min(...group.map((one) => one.progress));
    const ready = group.filter((one) => one.state === "ready").length;
    if (ready) return ready === group.length ? "Ready" : `${ready} of ${group.length} ready`;
    return progress(least, "Learned");
  };
  const details = (group) => {
    const since = group.find((one) => one.since != null)?.since;
    const said = group
      .map((one) => [one.topic, one.detail || (one.state !== "ready" && "learning")])
      .filter(([, detail]) => detail)
      .map(([topic, detail]) => (topic === "h" ? words(detail) : `${words(topic)}: ${detail}`));
    return [...said, since != null && `Since ${moment(since, plant.time)}`]
      .filter(Boolean)
      .join(" · ");
  };
  const columns = [
    { title: "Place", cell: ([name, group]) => [name, note(details(group))] },
    { title: "Learned", cell: ([, group]) => state(group) },
    { title: "", numeric: true, cell: ([, group]) => resetButton(plant, group[0], "Reset…") },
  ];
  const rows = places.sort(([a], [b]) => a.localeCompare(b));
  return tableCard("Baselines", columns, rows);
}

/** The baselines that a reset, an import or an edit of the config has replaced, newest first. */
function superseded(plant) {
  const { value } = remote(["superseded"], plant.layout.step, () => query("baselines/superseded"));
  const columns = [
    { title: "Place", cell: (one) => [nameOf(one), note(one.detail)] },
    { title: "Quantity", cell: ({ topic }) => (topic === "h" ? topic : words(topic)) },
    { title: "In use from", cell: ({ since }) => since != null && moment(since, plant.time) },
    { title: "Id", numeric: true, cell: ({ id }) => id },
    { title: "", numeric: true, cell: (one) => restoreButton(plant, one) },
  ];
  const rows = [...(value ?? [])].sort((a, b) => b.id - a.id);
  return rows.length > 0 && tableCard("Superseded baselines", columns, rows);
}
