// The table of the latest changes: what each cost or gave, and a way to look closer.

import { zoom } from "./choices.js";
import { byId, setChildren, setText } from "./dom.js";
import * as format from "./format.js";
import { hasChange } from "./series.js";

const ROWS = 9;
const [BEFORE, AFTER] = [50, 450]; // results shown around a change

export function showChanges(buckets, now) {
  const starts = buckets.flatMap((bucket, index) => (hasChange(bucket) ? [index] : []));
  const changes = starts.slice(-ROWS).map((start, index, latest) => ({
    bucket: buckets[start],
    before: bestBefore(buckets, start),
    reached: bestBefore(buckets, latest[index + 1] ?? buckets.length),
  }));
  const fill = (row, change) => fillRow(row, change, now);
  setChildren(byId("changes"), "change-row", changes.reverse(), (c) => c.bucket.first, fill);
  byId("no-changes").hidden = changes.length > 0;
  byId("change-table").hidden = changes.length === 0;
}

/** Results told in one call all carry the best after that call, so look at the call before. */
function bestBefore(buckets, index) {
  return buckets.slice(0, index).findLast(({ at }) => at !== buckets[index]?.at)?.best_fitness;
}

function fillRow(row, { bucket, before, reached }, now) {
  const [time, how, bestThen, bestLater] = row.cells;
  const button = row.querySelector("button");
  const kinds = ["hinted", "detected"].filter((kind) => bucket[kind]);
  const named = (kind) => (bucket[kind] > 1 ? `${format.count(bucket[kind])} ${kind}` : kind);
  setText(time, format.clock(bucket.at, now));
  setText(how, kinds.map(named).join(", "));
  setText(bestThen, format.fitness(before));
  setText(bestLater, format.fitness(reached));
  how.className = kinds[0];
  button.ariaLabel = `Zoom to the change near result ${format.count(bucket.first)}`;
  button.onclick = () => {
    zoom(bucket.first - 1 - BEFORE, bucket.last - 1 + AFTER);
    byId("unzoom").focus();
  };
}
