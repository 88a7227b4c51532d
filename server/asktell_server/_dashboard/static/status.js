// The top of an optimizer's page: whether it is alive, and what it recommends.

import { byId, setChildren, setText } from "./dom.js";
import * as format from "./format.js";
import { hasChange } from "./series.js";

const GOALS = { max: "maximising", min: "minimising" };

/** `newest` are buckets that end at the present, if there are any in view. */
export function showStatus(view, newest) {
  const { spec, best, now, last_result: lastResult } = view;
  const active = format.isActive(lastResult, now);
  const unmeasured = best !== null && best.fitness === null;
  const change = newest.findLast(hasChange);
  const size = format.counted(spec.bounds.length, "parameter");
  const stale = view.stale ? `, ${format.count(view.stale)} stale` : "";
  const held = unmeasured ? "Held from before the change." : "";
  const texts = {
    name: view.name,
    summary: `${spec.algorithm} · ${GOALS[spec.goal]} · ${size}`,
    status: lastResult === null ? "Waiting" : active ? "Active" : "Quiet",
    "last-result": lastResult ? `last result ${format.ago(lastResult, now)}` : "no result yet",
    best: format.fitness(best?.fitness),
    "best-note": unmeasured ? "being measured again" : view.changes ? "since the last change" : "",
    phase: view.phase.replaceAll("_", " "),
    pending: `${format.counted(view.pending, "point")} pending`,
    told: format.count(view.told),
    rate: `${format.rate(view, now)} a second${stale}`,
    "change-count": format.count(view.changes),
    "change-note": change ? `latest ${format.ago(change.at, now)}` : "",
    "setting-note": best ? held : "None until a result succeeds.",
  };
  for (const [id, text] of Object.entries(texts)) setText(byId(id), text);
  byId("status").classList.toggle("active", active);
  const items = spec.bounds.map((bound, index) => [bound, best?.x[index]]);
  setChildren(byId("setting"), "setting-item", items, (_, index) => index, fillParameter);
}

function fillParameter(item, [bound, value]) {
  const [name, shown, marker, low, high] = item.querySelectorAll("dt, .value, i, span");
  setText(name, bound.name);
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
