// One figure of stacked rows on a common axis: events, best, every result, then each parameter.

import { unzoom, zoom } from "./choices.js";
import { byId, setChildren, setText } from "./dom.js";
import { count, localTime } from "./format.js";
import { axis, colour, parameterAxis, plot } from "./plot.js";

const [LABEL, BOTTOM] = [32, 36]; // pixels above each row, and below the last
const PIXELS_PER_RULE = 25; // denser changes are marked, but not ruled through the rows
const FEW = 50; // up to so many results get a dot each
const element = byId("timeline");

const canDrag = () => !matchMedia("(pointer: coarse)").matches; // a finger has to scroll
let dragging = false;
element.addEventListener("pointerdown", ({ button }) => (dragging = button === 0), true);
for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => (dragging = false));

/** False if it must wait, since drawing would end a drag. */
export async function drawTimeline(buckets, bounds, { charted, byTime }) {
  if (dragging) return false;
  const place = (bucket) => (byTime ? localTime(bucket.at) : bucket.last);
  const rows = [
    eventRow(buckets, place),
    bestRow(buckets, place),
    resultRow(buckets, place),
    ...charted.map((index) => parameterRow(buckets, place, index, bounds[index])),
  ];
  let top = 0;
  for (const row of rows) {
    row.top = top + (row.label ? LABEL : 4);
    top = row.top + row.height;
  }
  const traces = rows.flatMap((row, i) => row.traces.map((t) => ({ ...t, yaxis: `y${i + 2}` })));
  await plot(element, [...rules(buckets, place), ...traces], layout(rows, top, buckets, byTime));
  setChildren(byId("timeline-labels"), "timeline-label", rows.slice(1), (_, i) => i, fillLabel);
  setText(byId("extent"), extent(buckets));
  zoomOnDrag(buckets, place);
  return true;
}

/** With a margin, so that the newest result is not cut in half. */
function range(buckets, byTime) {
  if (!buckets.length) return undefined;
  const [from, to] = [buckets[0], buckets.at(-1)].map(({ at, last }) => (byTime ? at : last));
  const margin = (to - from) / 100 || 1;
  return [from - margin, to + margin].map((end) => (byTime ? localTime(end) : end));
}

function layout(rows, height, buckets, byTime) {
  const domain = (row) => [1 - (row.top + row.height) / height, 1 - row.top / height];
  // Only the left margin may grow: each time one does, Plotly draws everything again.
  const tidy = { nticks: 5, automargin: "left", ticklabelstandoff: 4 };
  return {
    height: height + BOTTOM,
    margin: { l: 48, r: 12, t: 0, b: BOTTOM },
    xaxis: axis({
      type: byTime ? "date" : "linear",
      range: range(buckets, byTime),
      tickformat: byTime ? "" : ",",
      tickangle: 0,
      nticks: Math.floor(element.clientWidth / 100),
      showgrid: false,
      fixedrange: false,
      showspikes: true,
      spikemode: "across",
      spikethickness: 1,
      spikecolor: colour("quiet"),
    }),
    yaxis: axis({ visible: false, range: [0, 1], domain: [0, 1 - rows[1].top / height] }),
    ...Object.fromEntries(
      rows.map((row, i) => [`yaxis${i + 2}`, { ...tidy, ...row.axis, domain: domain(row) }]),
    ),
    plot_bgcolor: "rgba(0,0,0,0)", // or the rows would cover the rules behind them
    hovermode: "x",
    dragmode: canDrag() ? "zoom" : false,
  };
}

function eventRow(buckets, place) {
  const marks = (kind, symbol, level) => {
    const marked = buckets.filter((bucket) => bucket[kind]);
    return {
      name: kind,
      mode: "markers",
      x: marked.map(place),
      y: marked.map(() => level),
      customdata: marked.map((bucket) => bucket[kind]),
      hovertemplate: `%{customdata} ${kind}<extra></extra>`,
      marker: { symbol, size: marked.length > 100 ? 5 : 9, color: colour(kind) },
      cliponaxis: false,
    };
  };
  return {
    height: 34,
    axis: axis({ visible: false, range: [-0.5, 2.5] }),
    traces: [
      marks("failed", "x", 2),
      marks("hinted", "triangle-down", 1),
      marks("detected", "diamond", 0),
    ],
  };
}

function rules(buckets, place) {
  return Object.entries({ hinted: "solid", detected: "dot" }).flatMap(([kind, dash]) => {
    const x = buckets.filter((bucket) => bucket[kind]).map(place);
    if (x.length * PIXELS_PER_RULE > element.clientWidth) return [];
    const line = { color: colour(kind), width: 1, dash };
    return { ...strokes(x, x.map(() => [0, 1]), line), opacity: 0.5, hoverinfo: "skip" };
  });
}

function bestRow(buckets, place) {
  const y = buckets.map((bucket) => bucket.best_fitness);
  const traces = [steps("best", buckets.map(place), y, "accent")];
  return { label: "Best fitness since the last change", height: 150, axis: axis(), traces };
}

function resultRow(buckets, place) {
  const measured = buckets.filter((bucket) => bucket.low !== null);
  const spans = measured.map(({ low, high }) => [low, high]);
  const line = { color: colour("results"), width: buckets.length > FEW ? 3 : 6 };
  const text = spans.flatMap(([a, b]) => Array(3).fill(a === b ? `${a}` : `${a} to ${b}`));
  const trace = { ...strokes(measured.map(place), spans, line), name: "results", text };
  const traces = [{ ...trace, hoverinfo: "text" }];
  return { label: "Fitness of every result", height: 100, axis: axis(), traces };
}

function parameterRow(buckets, place, index, bound) {
  const y = buckets.map((bucket) => bucket.best_x?.[index] ?? null);
  const known = y.filter((value) => value !== null);
  const seen = known.length ? [Math.min(...known), Math.max(...known)] : [];
  const traces = [steps(`parameter ${index}`, buckets.map(place), y, "setting")];
  return { label: bound.name, height: 60, axis: parameterAxis(bound, ...seen), traces };
}

const steps = (name, x, y, tone) => ({
  name,
  x,
  y,
  mode: x.length > FEW ? "lines" : "lines+markers",
  line: { shape: "hv", width: 1.75, color: colour(tone) },
  hovertemplate: "%{y}<extra></extra>",
});

/** An upright stroke at each `x`, over its span. */
const strokes = (x, spans, line) => ({
  mode: "lines",
  x: x.flatMap((at) => [at, at, at]),
  y: spans.flatMap((span) => [...span, null]),
  line: { ...line, simplify: false },
});

function fillLabel(heading, row) {
  setText(heading, row.label);
  heading.style.top = `${row.top - 23}px`;
}

function extent(buckets) {
  if (!buckets.length) return "No results here.";
  const [first, last] = [buckets[0].first, buckets.at(-1).last];
  const each = Math.round((last - first + 1) / buckets.length);
  const thinned = ` A stroke spans the lowest to the highest of about ${count(each)} results.`;
  const drag = canDrag() ? " Drag across a chart to zoom." : "";
  return `Results ${count(first)} to ${count(last)}.${each > 1 ? thinned : ""}${drag}`;
}

/** The server is asked for the range again, since it has more detail than is drawn. */
function zoomOnDrag(buckets, place) {
  element.removeAllListeners("plotly_relayout");
  element.removeAllListeners("plotly_doubleclick");
  element.on("plotly_doubleclick", unzoom);
  element.on("plotly_relayout", ({ "xaxis.range[0]": from, "xaxis.range[1]": to }) => {
    if (from === undefined || !buckets.length) return;
    const first = buckets.find((bucket) => place(bucket) >= from) ?? buckets.at(-1);
    const last = buckets.find((bucket) => place(bucket) > to) ?? buckets.at(-1);
    zoom(first.first - 1, last.last);
  });
}
