// Recent points, tracked optima and the recommended setting, in two parameters, zoomed to fit.

import { byId } from "./dom.js";
import { counted } from "./format.js";
import { axis, colour, parameterAxis, plot } from "./plot.js";

export function drawMap({ recent, optima, best, spec: { bounds } }, { x, y }) {
  const element = byId("map");
  const changedAt = recent.findLast((event) => event.change)?.number ?? 0;
  const points = recent.filter((event) => event.outcome !== "forgotten");
  const failed = points.filter((point) => point.outcome === "failed");
  const measured = points.filter((point) => point.fitness !== null);
  const isCurrent = (point) => point.number >= changedAt && point.outcome === "accepted";

  const trace = (name, items, marker) => ({
    name,
    mode: "markers",
    x: items.map((item) => item.x[x]),
    y: items.map((item) => (y === "fitness" ? item.fitness : item.x[y])),
    text: items.map((item) => (item.fitness === null ? name : `${name}, fitness ${item.fitness}`)),
    hovertemplate: "%{text}<br>%{x}, %{y}<extra></extra>",
    marker,
  });
  const earlier = measured.filter((point) => !isCurrent(point));
  const recommended = best ? [best] : [];
  const traces = [
    trace("earlier point", earlier, { size: 5, color: colour("results") }),
    trace("recent point", measured.filter(isCurrent), { size: 5, color: colour("accent") }),
    trace("failed", failed, { symbol: "x", size: 7, color: colour("failed") }),
    trace("optimum", optima, { symbol: "circle-open", size: 18, color: colour("text") }),
    trace("recommended", recommended, { symbol: "star", size: 14, color: colour("setting") }),
  ];
  element.ariaLabel = `${counted(points.length, "recent point")}, tracked optima: ${optima.length}`;
  const fitted = (index, side) => parameterAxis(bounds[index], traces.flatMap((t) => t[side]));
  return plot(element, traces, {
    height: element.clientHeight,
    margin: { l: 40, r: 8, t: 12, b: 24 },
    xaxis: fitted(x, "x"),
    yaxis: { ...(y === "fitness" ? axis() : fitted(y, "y")), automargin: true },
    dragmode: false,
  });
}
