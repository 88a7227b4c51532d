// The top of an optimizer's page: whether it is alive, and what it recommends.

import { byId, setChildren, setText } from "./dom.js";
import * as format from "./format.js";
import { hasChange } from "./series.js";

const GOALS = { max: "maximising", min: "minimising" };

/** `newest` are buckets that end at the present, if there are any in view. */
export function showStatus(view, newest) {
  const { spec, best, now, last_result: lastResult } = view;
  const active = format.isActive(view, now);
  const unmeasured = best !== null && best.fitness === null;
  const change = newest.findLast(hasChange);
  const size = format.counted(spec.bounds.length, "parameter");
  const stale = view.stale ? `, ${format.count(view.stale)} stale` : "";
  const estimate = view.estimates ? "An estimate from the model, not a reading." : "";
  const note = unmeasured ? "Kept from before the change." : estimate;
  const since = view.changes ? "since the last change" : "";
  const texts = {
    name: view.name,
    summary: `${spec.algorithm} · ${GOALS[spec.goal]} · ${size}`,
    status: lastResult === null ? "Waiting" : active ? "Active" : "Quiet",
    "last-result": lastResult ? `latest ${format.ago(lastResult, now)}` : "no result yet",
    best: format.fitness(best?.fitness),
    "best-note": unmeasured ? "being measured again" : view.estimates ? "an estimate" : since,
    phase: view.phase.replaceAll("_", " "),
    pending: `${format.counted(view.pending, "point")} pending`,
    told: format.count(view.told),
    rate: `${format.rate(view, now)}${stale}`,
    failures: format.count(view.failures),
    "failure-note": shareOfResults(view.failures, view),
    breaches: format.count(view.breaches),
    "breach-note": shareOfResults(view.breaches, view),
    "change-count": format.count(view.changes),
    "change-note": change ? `latest ${format.ago(change.at, now)}` : "",
    "setting-note": best ? note : "None until a result succeeds.",
  };
  for (const [id, text] of Object.entries(texts)) setText(byId(id), text);
  byId("status").classList.toggle("active", active);
  const items = spec.bounds.map((bound, index) => [bound, best?.x[index]]);
  setChildren(byId("setting"), "setting-item", items, (_, index) => index, fillParameter);
  const signals = [
    ...spec.constraints.map((output) => [output, best?.outputs, limits(output)]),
    ...spec.context.map((part) => [{ ...part, low: undefined, high: undefined }, view.context, "context now"]),
  ];
  setChildren(byId("signals"), "signal-item", signals, (_, index) => index, fillSignal);
  byId("signals").hidden = !signals.length;
  byId("breach-tile").hidden = !spec.constraints.length;
  setChildren(byId("notices"), "line", notices(view), (text) => text, setText);
}

const shareOfResults = (count, { told }) =>
  count ? `${Number(((100 * count) / told).toPrecision(2))}% of results` : "";

function notices({ holding, learning, walking_in: walkingIn, feasible, warnings }) {
  const states = [
    holding && `The plant is held at one setting${learning ? "" : ", and nothing is being learnt"}.`,
    walkingIn && "The plant is outside the bounds, and is walking in within the step limit.",
    feasible === false && "The recommended setting is not within the limits.",
  ];
  return [...states.filter(Boolean), ...warnings];
}

function limits({ low, high }) {
  if (low === undefined) return high === undefined ? "no limit" : `at most ${high}`;
  return high === undefined ? `at least ${low}` : `from ${low} to ${high}`;
}

function fillSignal(item, [signal, values, note]) {
  const [name, shown, below] = item.children;
  const value = format.valueOf(values, signal);
  setText(name, format.labelled(signal));
  setText(shown, format.measured(value));
  setText(below, note);
  shown.classList.toggle("breach", format.isPast(value, signal));
}

function fillParameter(item, [bound, value]) {
  const [name, shown, marker, low, high] = item.querySelectorAll("dt, .value, i, span");
  setText(name, format.labelled(bound));
  setText(shown, format.parameter(value, bound));
  setText(low, format.parameter(bound.low, bound));
  setText(high, format.parameter(bound.high, bound) + (bound.scale === "log" ? " (log)" : ""));
  name.title = bound.name;
  shown.title = value ?? "";
  marker.hidden = value === undefined;
  marker.style.left = `${100 * share(value, bound)}%`;
}

function share(value, { low, high, scale }) {
  const [v, a, b] = scale === "log" ? [value, low, high].map(Math.log) : [value, low, high];
  return a === b ? 0.5 : (v - a) / (b - a);
}
