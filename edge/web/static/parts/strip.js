// Like sensors side by side: their temperatures above, and their departures from their peers below.

import { number, shownAs, withUnit } from "../format.js";
import { chart, colour, level, plain } from "./chart.js";
import { recordLink } from "./subjects.js";

const LEAST_RANGE_KELVIN = 10; // So that noise does not look like an event.
const AXIS_PIXELS = 56;
const WIDE_PIXELS = 480; // A narrower chart has no room for an axis of margins.
const CHARACTER_PIXELS = 7.5;
const LONGEST_LABEL = 12;
const MOST_IN_HALF_A_ROW = 60;
const MOST_CALLOUTS = 4;
const isSilent = ({ temperature }) => temperature == null;
// The signs other than the dot: what the legend calls each, and whom it is for. The first wins.
const SIGNS = [
  { name: "Faulty thermocouple", symbol: "x", tone: "unknown", is: (one) => one.fault },
  { name: "Shut", symbol: "bowtie", tone: "muted", is: (one) => one.shut },
  { name: "No reading", symbol: "circle-open", tone: "unknown", is: isSilent },
];

/** "tube1" to "tube12" become 1 to 12, and so do tags that differ only in one number. */
function shortNames(names) {
  const numbers = names.map((name) => name.match(/\d+/g) ?? []);
  const varied = numbers[0].map((_, i) => numbers.map((own) => own[i]));
  const isAlike = new Set(names.map((name) => name.replace(/\d+/g, "0"))).size === 1;
  const numbered = isAlike && varied.findLast((each) => new Set(each).size === names.length);
  const cut = (name) =>
    name.length > LONGEST_LABEL ? `…${[...name].slice(1 - LONGEST_LABEL).join("")}` : name;
  return numbered || names.map(cut);
}

/** As many names as fit under the columns. */
function ticks(names, columnPixels) {
  const room = (labels) => (Math.max(...labels.map(({ length }) => length)) + 1) * CHARACTER_PIXELS;
  const labels = room(names) <= columnPixels ? names : shortNames(names);
  const every = [1, 2, 5, 10, 20, 50].find((n) => n * columnPixels >= room(labels)) ?? 100;
  const tickvals = names
    .map((_, i) => i)
    .filter((i) => (i + 1) % every === 0 || names.length < every);
  return { tickvals, ticktext: tickvals.map((i) => plain(labels[i])), tickangle: 0 };
}

function description({ name, about, temperature, margin, deviation, record }) {
  const line = (label, value, unit) => value != null && `${label} ${withUnit(value, { unit })}`;
  const lines = [
    about,
    line("Temperature", temperature, "°C"),
    line("Margin to limit", margin, "K"),
    line("Departure from peers", deviation, "K"),
    record.reason,
  ];
  return [name, ...lines.filter(Boolean)].map(plain).join("<br>");
}

function figure({ sensors, limit, median }, width, hasDepartures) {
  const [degrees, kelvin] = [shownAs("°C"), shownAs("K")];
  const hasMargins = limit != null && width >= WIDE_PIXELS;
  const column = (width - AXIS_PIXELS * (1 + hasMargins)) / sensors.length;
  const [numbered, roomy] = [column >= 20, column >= 56];
  const reference = degrees.convert(limit ?? median);
  const bases = sensors.map((one) => degrees.convert(one.limit ?? median));
  const x = sensors.map((_, i) => i);
  // A faulty thermocouple's reading must not set the scale, or pass for a temperature.
  const read = sensors.map((one) => (one.fault ? null : degrees.convert(one.temperature)));
  // Nor does a shut tube set it, unless it is over the limit or none is in service.
  const allShut = sensors.every(({ shut }) => shut);
  const scaled = read.filter((_, i) => !sensors[i].shut || sensors[i].margin < 0 || allShut);
  const known = [...scaled, ...bases].filter((value) => value != null);
  const [least, most] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 0];
  const span = Math.max(most - least, kelvin.convert(LEAST_RANGE_KELVIN));
  const middle = (least + most) / 2;
  const range = [middle - 0.8 * span, middle + 0.72 * span];
  const y = read.map((value) => (value > range[0] && value < range[1] ? value : null));
  const signs = sensors.map((one) => SIGNS.find(({ is }) => is(one)));
  const colours = sensors.map(({ tone }, i) => colour(tone ?? signs[i]?.tone ?? "data"));
  const hover = { hovertext: sensors.map(description), hoverinfo: "text" };
  const font = { size: roomy ? 13 : 10.5, color: colour("ink") };
  const stem = Math.min(0.6, 10 / column);
  // Those that have no place on the scale stand at its foot.
  const signed = (sign) => {
    const own = x.filter((i) => signs[i] === sign);
    const toneOf = (i) => (y[i] == null ? colour(sign.tone) : colours[i]);
    return {
      name: sign.name,
      showlegend: true,
      x: own,
      y: own.map((i) => y[i] ?? range[0] + 0.08 * span),
      mode: numbered && sign.name === "Shut" ? "markers+text" : "markers",
      text: own.map((i) => (read[i] == null ? "shut" : `shut<br>${number(read[i], 0)}`)),
      textposition: own.map((i) => (y[i] == null ? "top center" : sideOf(y[i], i))),
      textfont: font,
      marker: { symbol: sign.symbol, color: own.map(toneOf), size: numbered ? 12 : 8 },
      cliponaxis: false,
      hovertext: own.map((i) => hover.hovertext[i]),
      hoverinfo: "text",
    };
  };
  const sideOf = (value, i) => (value > (bases[i] ?? Infinity) ? "top center" : "bottom center");
  const used = SIGNS.filter((sign) => signs.includes(sign));

  // Where the tubes' limits differ, the line steps from one to the next.
  const isStepped = reference == null && bases.some((base) => base != null);

  const data = [
    // The length of a stem that hangs from the limit is the tube's margin.
    bases.some((base) => base != null) && {
      type: "bar",
      x,
      base: bases,
      y: y.map((value, i) => (value == null || bases[i] == null ? null : value - bases[i])),
      width: stem,
      marker: { color: colours, opacity: sensors.map(({ tone }) => (tone ? 0.8 : 0.25)) },
      hoverinfo: "skip",
    },
    {
      x,
      y: y.map((value, i) => (signs[i] ? null : value)),
      mode: numbered ? "markers+text" : "markers",
      text: y.map((value) => (value == null ? "" : number(value, 0))),
      textposition: y.map(sideOf),
      textfont: font,
      marker: { color: colours, size: Math.max(Math.min(column - 1, 11), 3), line: { width: 0 } },
      cliponaxis: false,
      ...hover,
    },
    ...used.map(signed),
    isStepped && {
      name: "Limit",
      showlegend: true,
      x: x.flatMap((i) => [i - 0.5, i + 0.5]),
      y: bases.flatMap((base) => [base, base]),
      mode: "lines",
      line: { color: colour("ink"), width: 1.2, dash: "dash" },
      hoverinfo: "skip",
    },
  ];
  const departures = sensors.map((one) => (one.fault ? null : kelvin.convert(one.deviation)));
  const reach =
    10 * Math.ceil(Math.max(...departures.map(Math.abs), kelvin.convert(LEAST_RANGE_KELVIN)) / 10);
  if (hasDepartures) {
    data.push({
      type: "bar",
      x,
      y: departures,
      yaxis: "y2",
      width: Math.min(0.7, 26 / column),
      marker: { color: colours },
      text: departures.map((d) =>
        numbered && Math.abs(d) >= 0.5 ? number(d, 0).replace(/^[1-9]/, "+$&") : "",
      ),
      textposition: "outside",
      constraintext: "none",
      textfont: font,
      cliponaxis: false,
      ...hover,
    });
  }
  if (hasMargins) data.push({ x: [0], y: [null], yaxis: "y3", hoverinfo: "skip" }); // Shows the axis.

  // Where the columns are too narrow for names, the few in trouble get theirs.
  const troubled = numbered ? [] : x.filter((i) => sensors[i].tone && y[i] != null);
  const callouts = (troubled.length > MOST_CALLOUTS ? [] : troubled).map((i) => ({
    text: plain(sensors[i].name),
    x: i,
    y: y[i],
    xanchor: i > x.length / 2 ? "right" : "left",
    xshift: i > x.length / 2 ? -5 : 5,
    showarrow: false,
    font: { size: 12, color: colour("ink") },
    bgcolor: colour("card"),
  }));
  const overhang = numbered ? 0 : 8 / column; // Room for the last name, and for the outer dots.
  const name = limit != null ? `Limit ${number(reference, 0)} ${degrees.label}` : "";
  return {
    data: data.filter(Boolean).map((trace) => ({ showlegend: false, ...trace })),
    layout: {
      showlegend: used.length > 0 || isStepped,
      hovermode: "closest",
      margin: { l: 48, r: hasMargins ? 48 : 8, t: 8, b: 24 },
      shapes:
        reference == null
          ? []
          : [level(reference, name ? "longdash" : "dot", name, { below: y[0] > reference })],
      annotations: callouts,
      xaxis: {
        range: [-0.5 - overhang, sensors.length - 0.5 + overhang],
        showgrid: false,
        anchor: "free",
        position: 0,
        ...ticks(
          sensors.map((one) => one.name),
          column,
        ),
      },
      yaxis: {
        title: degrees.label,
        range,
        domain: [hasDepartures ? 0.36 : 0, 1],
        showticklabels: known.length > 0,
      },
      yaxis2: {
        title: `Departure, ${kelvin.label}`,
        range: [-1.6 * reach, 1.6 * reach],
        domain: [0, 0.3],
        tickvals: [-reach, 0, reach],
        zeroline: true,
        zerolinecolor: colour("rule"),
      },
      yaxis3: {
        title: `Margin, ${kelvin.label}`,
        range: range.map((end) => reference - end),
        overlaying: "y",
        tickmode: "auto",
        side: "right",
        showgrid: false,
      },
    },
  };
}

/** `group` is what `parts/thermocouples.js` gives. */
export function strip(group) {
  const hasDepartures = group.sensors.some(({ deviation }) => deviation != null);
  const state = JSON.stringify([
    group.limit ?? group.median,
    group.sensors.map((one) => [one.name, one.temperature, one.deviation, one.fault, one.tone]),
    group.sensors.map(({ shut, limit }) => [shut, limit]),
  ]);
  const onpick = (column) => {
    location.hash = recordLink(group.sensors[column].record);
    scrollTo(0, 0);
  };
  return chart(
    `Temperature of each ${group.noun} of ${group.name}`,
    [state],
    (width) => figure(group, width, hasDepartures),
    { class: `strip ${group.sensors.length > MOST_IN_HALF_A_ROW ? "many" : ""}`, onpick },
  );
}
