// Stored history on one time axis: a panel for each unit of measure, and below them the alarms.

import { clockChanges, isDated, offsetInWords, stamp } from "../clock.js";
import { shownAs, words } from "../format.js";
import { alarmLanes, occurrences, offTimes } from "./alarm-lanes.js";
import { band, caption, chart, colour, level, lineTrace, plain, roomFor } from "./chart.js";
import { placeholder } from "./controls.js";
import { cleanings, forecast, uncertainty } from "./deposit.js";
import { COMPARED, history } from "./history.js";
import { fieldOf, homeOf, levelsOf, nameOf } from "./subjects.js";

const FORECAST_SHARE = 0.5; // Of the period, for which a forecast is drawn on beyond the present.
// Each further line of a panel has its own colour, and a few of its own symbol.
const SYMBOLS = ["circle", "square", "triangle-up", "diamond", "triangle-down", "x"];
const SYMBOLS_PER_LINE = 7;
// In a period up to this long, the hour that comes twice in autumn would be seen to overlap.
const LONGEST_ON_ONE_CLOCK = 3 * 86400;
const NOT_FROM_ZERO = ["°C", "Pa", "Pa abs"];
const MARGIN = { l: 64, r: 12, t: 4, b: 38 };
const PIXELS = { further: 96, gap: 10, legendRow: 19, legendSign: 46, character: 6.8 };

/** A line's mean, inside the band of its lowest and highest values, and what goes with it. */
function traces(plant, { line, values }, name, index, convert) {
  const { kind, field } = line;
  const definition = fieldOf(plant, line);
  const column = (name) => values[name].map(convert);
  const trace = (name, y, style, symbol) => {
    // A value between two gaps has no line to show it.
    const lone = y.map((value, i) => value != null && y[i - 1] == null && y[i + 1] == null);
    const spread = lone.includes(true)
      ? { size: lone.map((is) => (is ? 5 : 0)) }
      : { size: 6, maxdisplayed: SYMBOLS_PER_LINE };
    const marker = {
      ...spread,
      symbol,
      color: colour(style.color),
      opacity: 1,
      line: { width: 0 },
    };
    const mode = symbol || lone.includes(true) ? "lines+markers" : "lines";
    return { ...lineTrace(name, values.time.map(stamp), y, style), mode, marker };
  };
  const own = (index - 1) % SYMBOLS.length;
  const style = index ? { color: `series-${own}`, width: 1.4 } : { color: "data", width: 2.2 };
  const shape = definition.type === "bool" ? "vh" : "linear";
  // A reading beside a leap may count as a peak, and yet be left out of the mean.
  const high = column(`${field}.max`);
  const [low, middle] = [`${field}.min`, field].map((x) => column(x).map((y, i) => y ?? high[i]));
  const short = (value) => Number(value.toPrecision(4));
  const mean = {
    ...trace(name, middle, { ...style, shape }, SYMBOLS[own]),
    text: low.map((x, i) => (x < high[i] ? ` (${short(x)} to ${short(high[i])})` : "")),
    hovertemplate: "%{y:.4~r}%{text}",
  };
  const extremes = band(values.time, low, high, style.color, 0.6);
  const compared = Object.entries(COMPARED[field] ?? {}).filter(([name]) => values[name]);
  return [
    mean,
    low.some((x, i) => x < high[i]) && { ...extremes, name, showlegend: false },
    ...(line.beside ? [] : compared).map(([name, dash]) =>
      trace(plant.field(kind, name).label, column(name), { color: "ink", width: 1.3, dash }),
    ),
    definition.band && !line.beside && uncertainty(values, field, definition.band, convert),
  ].filter(Boolean);
}

/** Lines of one unit of measure share a panel. Those without a unit share it only by name. */
function panelsOf(plant, { series, start, end, isPast }) {
  const measureOf = ({ line }) => fieldOf(plant, line).unit || fieldOf(plant, line).label;
  const isAlone = series.filter(({ line }) => !line.beside).length === 1;
  const titleOf = (line) => {
    if (line.beside) return plant.described(line.keys.station);
    if (line.kind === "surface" && line.field === "wall_temperature")
      return isAlone ? "Hottest wall" : `Hottest wall (${line.keys.surface})`;
    if (!isAlone) return nameOf(plant, line);
    return series.length > 1 ? "Whole surface" : fieldOf(plant, line).label;
  };
  return [...new Set(series.map(measureOf))].map((measure) => {
    const members = series.filter((one) => measureOf(one) === measure);
    const { unit } = fieldOf(plant, members[0].line);
    const all = () => members.flatMap(({ line, values }) => values[line.field]);
    const { label, convert } = shownAs(unit, unit === "s" ? Math.max(...all()) : undefined);
    const levels = (key) => {
      const found = members.flatMap(({ line }) => levelsOf(plant, line, key));
      return [...new Set(found.filter((value) => value != null))].map(convert);
    };
    const data = members.flatMap((one, i) =>
      traces(plant, one, plain(titleOf(one.line)), i, convert),
    );
    const fouled = !isPast && members.find(({ line }) => line.field === "fouling_resistance");
    const beyond = FORECAST_SHARE * (end - start);
    const ahead = fouled ? forecast(plant, fouled.line, beyond, convert) : [];
    return {
      data: [...data, ...ahead].filter(({ y }) => y.some((value) => value != null)),
      title: label || measure,
      fromZero: !NOT_FROM_ZERO.includes(unit),
      limits: levels("limits"),
      warnings: levels("warnings"),
      end: ahead.length ? end + beyond : end,
    };
  });
}

/** plotly.js breaks a legend that is too wide into columns as wide as its widest name. */
function legendPixels(data, width) {
  const names = data.filter(({ showlegend }) => showlegend !== false).map(({ name }) => name);
  const widths = names.map(({ length }) => PIXELS.legendSign + PIXELS.character * length);
  const fits = widths.reduce((sum, one) => sum + one, 0) <= width;
  const columns = fits ? Infinity : Math.max(Math.floor(width / Math.max(...widths)), 1);
  return PIXELS.legendRow * Math.max(Math.ceil(names.length / columns), 1) + 8;
}

/** Whether an alarm or a switching is about a line's thing, or about what that is a part of. */
function concerns(plant, lines) {
  const places = lines.map((line) => ({ ...homeOf(plant, line), ...line.keys }));
  const isAt = (entry, place) =>
    entry.unit === (place.unit ?? null) &&
    Object.keys(place).every((key) => (entry[key] ?? place[key]) === place[key]);
  return (entry) => places.some((place) => isAt(entry, place));
}

/** An alarm of another surface than the chart's gets a lane of its own, which names it. */
function named(plant, line) {
  const home = { ...homeOf(plant, line), ...line.keys };
  const { surfaces = [] } = plant.layout.units.find(({ name }) => name === home.unit) ?? {};
  return (one) => {
    if (!one.surface || (one.unit === home.unit && one.surface === home.surface)) return one;
    if (one.unit === home.unit && surfaces.length === 1) return one;
    const text = `${words(one.alarm)}: ${plain(one.surface)}`;
    return { ...one, alarm: text, text };
  };
}

function figure(plant, loaded, { first, zoomable, clock }, width, hidden) {
  const { start, events, switchings, knownFrom } = loaded;
  const lines = loaded.series.map(({ line }) => line);
  const panels = panelsOf(plant, loaded);
  const rightEnd = Math.max(...panels.map((panel) => panel.end));
  const relevant = concerns(plant, lines);
  const alarms = [
    ...occurrences(events, plant.standing, loaded).filter(relevant).map(named(plant, lines[0])),
    ...offTimes(plant, switchings, loaded, relevant),
  ];
  const across = width - MARGIN.l - MARGIN.r;
  const { shapes, annotations, pixels } = alarmLanes(alarms, start, rightEnd, knownFrom, across);
  if (lines.some(({ field }) => ["h", "fouling_resistance"].includes(field)))
    shapes.push(...cleanings(events.filter(relevant), start, rightEnd));

  // From the bottom up, in pixels. The lanes add to the height, and take none from the panels.
  let height = pixels;
  for (const panel of [...panels].reverse()) {
    panel.bottom = height + (height && PIXELS.gap);
    panel.top = panel.bottom + (panel === panels[0] ? first : PIXELS.further);
    height = panel.top + legendPixels(panel.data, width - MARGIN.r);
  }
  // An upright line ends below the first legend.
  for (const shape of shapes) if (shape.type === "line") shape.y1 = panels[0].top / height;
  const whole = height + MARGIN.t + MARGIN.b;
  const layout = { shapes, annotations };
  if (clock != null) {
    const text = `The clocks were changed. This axis stays at UTC${offsetInWords(clock)}.`;
    const place = { x: 1, y: 0, xanchor: "right", yanchor: "top", yshift: -20 };
    annotations.push(caption(text, { ...place, font: { size: 11 } }));
  }
  const data = panels.flatMap(({ data, title, fromZero, limits, warnings, bottom, top }, i) => {
    const n = i ? i + 1 : "";
    const shown = data.filter(({ name }) => !hidden.has(name));
    layout[`yaxis${n}`] = {
      title,
      domain: [bottom / height, top / height],
      range: roomFor(shown, fromZero, ...limits),
      showticklabels: data.length > 0,
      nticks: i ? 4 : 7,
    };
    layout[`legend${n}`] = {
      xref: "container",
      yref: "container",
      y: (top + MARGIN.b) / whole,
      maxheight: whole,
    };
    const rule = (dash, text, below) => (y) => ({
      ...level(y, dash, text, { below }),
      yref: `y${n}`,
    });
    shapes.push(
      ...limits.map(rule("longdash", "Limit")),
      ...warnings.map(rule("dot", "Warning", true)),
    );
    const middle = { y: (bottom + top) / 2 / height, yanchor: "middle" };
    if (!data.length) annotations.push(caption("No values in this period", middle));
    // The first is drawn last, on top.
    return data.map((trace) => ({ ...trace, yaxis: `y${n}`, legend: `legend${n}` })).reverse();
  });
  return {
    data,
    layout: {
      ...layout,
      height: whole,
      margin: { ...MARGIN, autoexpand: false },
      showlegend: true,
      dragmode: zoomable && "zoom",
      hoversubplots: "axis",
      xaxis: {
        ...(isDated() ? { type: "date" } : { type: "linear", ticksuffix: " s" }),
        range: [stamp(start), stamp(rightEnd)],
        fixedrange: !zoomable,
        anchor: "free",
        position: 0,
        tickangle: 0,
        nticks: Math.max(Math.floor(across / 90), 4),
        spikemode: "across",
        spikethickness: 1,
      },
    },
  };
}

/** Lines for some stations, to go beside the same field of their surface. */
export function besideIt({ keys, field }, stations) {
  return stations.map((station) => ({
    kind: "station",
    keys: { ...keys, station },
    field,
    beside: true,
  }));
}

/** The chart of some lines over a period. `first` is the height of its first panel. */
export function trend(plant, lines, period, { first = 180, ...attributes } = {}) {
  const { value, error } = history(plant, lines, period);
  if (error || !value) return placeholder(error ?? "Loading…", attributes);
  const { start, end } = value;
  const clock = end - start <= LONGEST_ON_ONE_CLOCK && clockChanges(start, end) ? start : null;
  const options = { first, clock, zoomable: Boolean(attributes.onzoom) };
  const build = (width, hidden) => figure(plant, value, options, width, hidden);
  const name = `Trend of ${fieldOf(plant, lines[0]).label}`;
  const classes = `trend ${attributes.class ?? ""}`;
  return chart(name, [value], build, { ...attributes, clock, class: classes });
}
