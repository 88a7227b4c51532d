// The rows of the timeline. Each has a label, a height, an axis and its traces.

import { labelled, valueOf } from "./format.js";
import { axis, colour, parameterAxis } from "./plot.js";

const FEW = 50; // up to so many results get a dot each

export function eventRow(buckets, place) {
  const marks = (kind, symbol, level) => {
    const marked = buckets.filter((bucket) => bucket[kind]?.length ?? bucket[kind]);
    return {
      name: kind,
      mode: "markers",
      x: marked.map(place),
      y: marked.map(() => level),
      customdata: marked.map((bucket) => bucket[kind].join?.(", ") ?? bucket[kind]),
      hovertemplate: `%{customdata} ${kind}<extra></extra>`,
      marker: { symbol, size: marked.length > 100 ? 5 : 9, color: colour(kind) },
      cliponaxis: false,
    };
  };
  return {
    height: 42,
    axis: axis({ visible: false, range: [-0.5, 3.5] }),
    traces: [
      { ...marks("edits", "square", 3), hovertemplate: "%{customdata}<extra></extra>" },
      marks("failed", "x", 2),
      marks("hinted", "triangle-down", 1),
      marks("detected", "diamond", 0),
    ],
  };
}

export function bestRow(buckets, place, estimates) {
  const y = buckets.map((bucket) => bucket.best_fitness);
  const label = estimates ? "Estimated best fitness" : "Best fitness since the last change";
  return { label, height: 110, axis: axis(), traces: [steps("best", buckets.map(place), y, "accent")] };
}

export function resultRow(buckets, place) {
  const span = ({ low, high }) => (low === null ? null : [low, high]);
  const traces = [readings("results", buckets, place, span)];
  return { label: "Fitness of every result", height: 100, axis: axis(), traces };
}

/** An output with its limits as they stand now, or a part of the context. */
export function signalRow(buckets, place, field, signal, index) {
  const traces = [readings(`${field} ${index}`, buckets, place, (b) => valueOf(b[field], signal))];
  const ends = buckets.length ? [buckets[0], buckets.at(-1)].map(place) : [];
  for (const end of field === "outputs" ? ["low", "high"] : []) {
    if (signal[end] === undefined) continue;
    const line = { color: colour("failed"), width: 1.25, dash: "dash" };
    const y = ends.map(() => signal[end]);
    traces.push({ name: `${end} limit ${index}`, mode: "lines", x: ends, y, line, hoverinfo: "skip" });
  }
  return { label: labelled(signal), height: field === "outputs" ? 90 : 50, axis: axis(), traces };
}

export function parameterRow(buckets, place, index, bound) {
  const y = buckets.map((bucket) => bucket.best_x?.[index] ?? null);
  const applied = readings(`applied ${index}`, buckets, place, (b) => b.applied[index]);
  const traces = [applied, steps(`parameter ${index}`, buckets.map(place), y, "setting")];
  const range = parameterAxis(bound, [...y, ...applied.y]);
  return { label: labelled(bound), height: 70, axis: range, traces };
}

/** A stroke from the lowest to the highest value in each bucket, which is a dot for one reading. */
function readings(name, buckets, place, spanOf) {
  const measured = buckets.filter(spanOf);
  const spans = measured.map(spanOf);
  const line = { color: colour("results"), width: buckets.length > FEW ? 3 : 6 };
  const text = spans.flatMap(([a, b]) => Array(3).fill(a === b ? `${a}` : `${a} to ${b}`));
  return { ...strokes(measured.map(place), spans, line), name, text, hoverinfo: "text" };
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
export const strokes = (x, spans, line) => ({
  mode: "lines",
  x: x.flatMap((at) => [at, at, at]),
  y: spans.flatMap((span) => [...span, null]),
  line: { ...line, simplify: false },
});
