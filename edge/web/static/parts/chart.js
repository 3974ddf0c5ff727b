// <bed-chart>, a plotly.js chart in the page's own colours. The library loads on first use.

import { onClockOf, stamp, timeOf } from "../clock.js";
import { el } from "../dom.js";
import { display } from "../format.js";

let loading;

function plotly() {
  loading ??= new Promise((resolve) => {
    const script = el("script", { src: "static/plotly.min.js" });
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      script.remove();
      loading = null;
      resolve(null);
    };
    document.head.append(script);
  });
  return loading;
}

/** The value of one of the style sheet's variables. */
export function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

/** plotly.js reads tags and templates in its labels, and a user's name must stay text. */
export function plain(text) {
  return text.replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

function rule(ends, dash, label) {
  const line = { color: colour("muted"), width: 1, dash };
  return { type: "line", layer: "above", ...ends, line, label: { font: { size: 11 }, ...label } };
}

/** A line across the whole chart, named at its left-hand end. */
export function level(y, dash, text = "", { below = false } = {}) {
  const label = { text, textposition: "start", yanchor: below ? "top" : "bottom" };
  return rule({ xref: "paper", x0: 0, x1: 1, y0: y, y1: y }, dash, label);
}

/** A line up the whole chart, named at its top. */
export function upright(x, dash, text, xanchor = "left") {
  const label = { text, textposition: "end", textangle: 0, xanchor, yanchor: "top" };
  return rule({ yref: "paper", x0: x, x1: x, y0: 0, y1: 1 }, dash, label);
}

/** A trace that joins its points. `line.color` names one of the style sheet's colours. */
export function lineTrace(name, x, y, line, format = ".4~r") {
  const drawn = { ...line, color: colour(line.color) };
  return { name, x, y, mode: "lines", line: drawn, hovertemplate: `%{y:${format}}` };
}

/** Outlines of [time, value], filled. `edge` is the width of a line around them. */
export function shaded(outlines, tone, opacity, edge = 0) {
  const points = outlines.flatMap((outline) => [...outline, [null, null]]);
  return {
    x: points.map(([time]) => (time == null ? null : stamp(time))),
    y: points.map(([, value]) => value),
    mode: "lines",
    line: { width: edge, color: colour(tone), simplify: false },
    fill: "toself",
    fillcolor: `${colour(tone)}${opacity}`,
    hoverinfo: "skip",
  };
}

/** Between two series, with a gap wherever one is unknown. An edge keeps a brief peak in sight. */
export function band(time, low, high, tone, edge) {
  const runs = [[]];
  time.forEach((_, i) => {
    if (low[i] != null && high[i] != null) runs.at(-1).push(i);
    else if (runs.at(-1).length) runs.push([]);
  });
  const along = (run, values) => run.map((i) => [time[i], values[i]]);
  const outline = (run) => [...along(run, high), ...along(run, low).reverse()];
  return shaded(runs.map(outline), tone, "30", edge);
}

/** A text whose place is given in shares of the plot's width and height, unless `place` says so. */
export function caption(text, place = {}) {
  return { text, showarrow: false, xref: "paper", yref: "paper", ...place };
}

/** A range that holds the traces and any further values, with some room to spare. */
export function roomFor(traces, fromZero, ...more) {
  const known = [...traces.flatMap(({ y }) => y), ...more].filter((value) => value != null);
  const [least, most] = [Math.min, Math.max].map((pick) =>
    known.reduce((a, b) => pick(a, b), fromZero ? 0 : (known[0] ?? 0)),
  );
  const room = 0.12 * (most - least) || 1;
  return [fromZero && least === 0 ? 0 : least - room, most + room];
}

function styled(layout) {
  const axis = ({ title, ...own }) => ({
    gridcolor: colour("grid"),
    linecolor: colour("rule"),
    zeroline: false,
    automargin: true,
    fixedrange: true,
    exponentformat: "none",
    ticklabelstandoff: 4,
    title: { text: title, standoff: 8, font: { size: 12 } },
    ...own,
  });
  const legend = (own) => ({
    orientation: "h",
    x: 0,
    y: 1.01,
    yanchor: "bottom",
    traceorder: "reversed",
    itemdoubleclick: false,
    ...own,
  });
  const style = (key, own) =>
    /^.axis/.test(key) ? axis(own) : /^legend/.test(key) ? legend(own) : own;
  return {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("muted") },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    margin: { l: 56, r: 12, t: 8, b: 24 },
    legend: legend(),
    separators: ".\u202f",
    hovermode: "x unified",
    hoverlabel: {
      bgcolor: colour("card"),
      bordercolor: colour("rule"),
      font: { color: colour("ink") },
    },
    dragmode: false,
    ...Object.fromEntries(Object.entries(layout).map(([key, own]) => [key, style(key, own)])),
  };
}

// By chart, the names of the lines that were hidden with a click on the legend.
const hiddenLines = new Map();

class Chart extends HTMLElement {
  #figure;
  #drawn = [];
  #plot = el("div");
  #resizing = new ResizeObserver(() => this.#draw());

  get figure() {
    return this.#figure;
  }

  set figure(figure) {
    this.#figure = figure;
    if (this.isConnected) this.#draw();
  }

  connectedCallback() {
    this.append(this.#plot);
    this.#resizing.observe(this);
  }

  disconnectedCallback() {
    this.#resizing.disconnect();
    window.Plotly?.purge(this.#plot);
  }

  async #draw() {
    const library = await plotly();
    if (!library || !this.isConnected) return;
    if (!hiddenLines.has(this.dataset.key)) hiddenLines.set(this.dataset.key, new Set());
    const hidden = hiddenLines.get(this.dataset.key);
    const [width, height] = [this.clientWidth, this.clientHeight];
    const { inputs, build, clock } = this.#figure;
    const own = this.classList.contains("trend"); // It sets its own height.
    const state = [width, own || height, hidden.size, display.system, colour("ink"), ...inputs];
    if (state.every((value, i) => value === this.#drawn[i])) return;
    const first = !this.#drawn.length;
    this.#drawn = state;
    const { data, layout } = onClockOf(clock, () => build(width, hidden));
    for (const trace of data) if (hidden.has(trace.name)) trace.visible = "legendonly";
    const options = { displayModeBar: false, showTips: false, doubleClick: false };
    await library.react(this.#plot, data, { width, height, ...styled(layout) }, options);
    if (first && this.#plot.on) this.#listen(hidden);
  }

  #listen(hidden) {
    this.#plot.on("plotly_relayout", (change) => {
      const ends = [change["xaxis.range[0]"], change["xaxis.range[1]"]];
      if (ends.includes(undefined)) return;
      this.onzoom?.(...onClockOf(this.#figure.clock, () => ends.map(timeOf)));
    });
    this.#plot.on("plotly_legendclick", ({ data, curveNumber }) => {
      if (!hidden.delete(data[curveNumber].name)) hidden.add(data[curveNumber].name);
      this.#draw();
      return false;
    });
    this.#plot.on("plotly_click", ({ points }) => this.onpick?.(points[0].x));
    this.#plot.addEventListener("click", ({ target }) => {
      const tick = target.closest(".xtick");
      if (tick) this.onpick?.(tick.__data__.x);
    });
  }
}

customElements.define("bed-chart", Chart);

/**
 * `build(width, hidden)` gives {data, layout}. It is called again when one of `inputs` changes.
 * With `clock`, all times are shown with the offset from UTC that held at that time.
 */
export function chart(name, inputs, build, { clock, ...attributes } = {}) {
  const figure = { inputs, build, clock };
  return el("bed-chart", {
    role: "img",
    "aria-label": name,
    "data-key": name,
    figure,
    ...attributes,
  });
}
