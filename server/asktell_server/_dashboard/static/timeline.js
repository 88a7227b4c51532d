// One figure of stacked rows on a common axis: events, fitness, outputs, context and parameters.

import { unzoom, zoom } from "./choices.js";
import { byId, setChildren, setText } from "./dom.js";
import { count, isDate, localTime } from "./format.js";
import { axis, colour, plot } from "./plot.js";
import { bestRow, eventRow, parameterRow, resultRow, signalRow, strokes } from "./rows.js";

const [LABEL, BOTTOM] = [32, 36]; // pixels above each row, and below the last
const PIXELS_PER_RULE = 25; // denser changes are marked, but not ruled through the rows
const element = byId("timeline");

const canDrag = () => !matchMedia("(pointer: coarse)").matches; // a finger has to scroll
let dragging = false;
element.addEventListener("pointerdown", ({ button }) => (dragging = button === 0), true);
for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => (dragging = false));

/** False if it must wait, since drawing would end a drag. */
export async function drawTimeline(history, { spec, estimates }, { charted, by }) {
  if (dragging) return false;
  const buckets = along(history, by);
  const isDated = by === "time" || (by === "told" && buckets.every(({ where }) => isDate(where)));
  const place = ({ where }) => (isDated ? localTime(where) : where);
  const nothing = by === "told" ? "None of these results was told a time." : "No results here.";
  const rows = [
    eventRow(buckets, place),
    bestRow(buckets, place, estimates),
    resultRow(buckets, place),
    ...spec.constraints.map((output, i) => signalRow(buckets, place, "outputs", output, i)),
    ...spec.context.map((part, i) => signalRow(buckets, place, "context", part, i)),
    ...charted.map((index) => parameterRow(buckets, place, index, spec.bounds[index])),
  ];
  let top = 0;
  for (const row of rows) {
    row.top = top + (row.label ? LABEL : 4);
    top = row.top + row.height;
  }
  const traces = rows.flatMap((row, i) => row.traces.map((t) => ({ ...t, yaxis: `y${i + 2}` })));
  await plot(element, [...rules(buckets, place), ...traces], layout(rows, top, buckets, isDated));
  setChildren(byId("timeline-labels"), "timeline-label", rows.slice(1), (_, i) => i, fillLabel);
  setText(byId("extent"), buckets.length ? extent(history) : nothing);
  zoomOnDrag(buckets, place);
  return true;
}

/** The buckets in the order of the axis, each with `where` it is. Imported rows go back in time. */
function along(buckets, by) {
  if (by !== "told") return buckets.map((b) => ({ ...b, where: by === "time" ? b.at : b.last }));
  let time = null; // an edit has none, and stands at the reading before it
  const placed = buckets.map((bucket) => ({ ...bucket, where: (time = bucket.time ?? time) }));
  return placed.filter(({ where }) => where !== null).sort((a, b) => a.where - b.where);
}

/** With a margin, so that the newest result is not cut in half. */
function range(buckets, isDated) {
  if (!buckets.length) return undefined;
  const [from, to] = [buckets[0], buckets.at(-1)].map(({ where }) => where);
  const margin = (to - from) / 100 || 1;
  return [from - margin, to + margin].map((end) => (isDated ? localTime(end) : end));
}

function layout(rows, height, buckets, isDated) {
  const domain = (row) => [1 - (row.top + row.height) / height, 1 - row.top / height];
  // Only the left margin may grow: each time one does, Plotly draws everything again.
  const tidy = { nticks: 5, automargin: "left", ticklabelstandoff: 4 };
  return {
    height: height + BOTTOM,
    margin: { l: 48, r: 12, t: 0, b: BOTTOM },
    xaxis: axis({
      type: isDated ? "date" : "linear",
      range: range(buckets, isDated),
      tickformat: isDated ? "" : ",",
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

function rules(buckets, place) {
  return Object.entries({ hinted: "solid", detected: "dot" }).flatMap(([kind, dash]) => {
    const x = buckets.filter((bucket) => bucket[kind]).map(place);
    if (x.length * PIXELS_PER_RULE > element.clientWidth) return [];
    const line = { color: colour(kind), width: 1, dash };
    return { ...strokes(x, x.map(() => [0, 1]), line), opacity: 0.5, hoverinfo: "skip" };
  });
}

function fillLabel(heading, row) {
  setText(heading, row.label);
  heading.style.top = `${row.top - 23}px`;
}

function extent(buckets) {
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
    const start = buckets.findIndex((bucket) => place(bucket) >= from);
    const end = buckets.findIndex((bucket) => place(bucket) > to);
    const inside = buckets.slice(start, end < 0 ? undefined : end + 1);
    zoom(Math.min(...inside.map((b) => b.first)) - 1, Math.max(...inside.map((b) => b.last)));
  });
}
