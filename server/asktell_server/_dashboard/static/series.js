// The thinned history in view. It is fetched once, and from then on only what is new.
// A bucket is `Bucket` of _service/series.py: the results numbered `first` to `last`.

const BUCKETS = 500;

export class Series {
  buckets = [];

  /** Of the results above `after` and up to `until`. A negative `after` follows the newest. */
  constructor(after, until) {
    this.after = after;
    this.until = until;
  }

  get end() {
    return this.buckets.at(-1)?.last ?? 0;
  }

  get query() {
    const after = ["after", this.end || this.after];
    return this.until ? [after, ["until", this.until]] : [after];
  }

  add(newer) {
    if (!newer.length) return;
    const end = newer.at(-1).last;
    const start = this.after < 0 ? end + this.after : 0;
    const all = [...this.buckets, ...newer].filter((bucket) => bucket.last > start);
    const width = (end - all[0].first + 1) / BUCKETS;
    this.buckets = [];
    for (const bucket of all) {
      const fits = this.end && bucket.last - this.buckets.at(-1).first < Math.floor(width);
      this.buckets.push(fits ? merge(this.buckets.pop(), bucket) : bucket);
    }
  }
}

export const hasChange = (bucket) => bucket.hinted + bucket.detected > 0;

function merge(a, b) {
  const extreme = (pick, p, q) => (p === null || q === null ? (p ?? q) : pick(p, q));
  return {
    ...b,
    first: a.first,
    low: extreme(Math.min, a.low, b.low),
    high: extreme(Math.max, a.high, b.high),
    failed: a.failed + b.failed,
    hinted: a.hinted + b.hinted,
    detected: a.detected + b.detected,
    time: b.time ?? a.time,
    applied: widest(a.applied, b.applied),
    outputs: widest(a.outputs, b.outputs),
    context: widest(a.context, b.context),
    edits: [...new Set([...a.edits, ...b.edits])],
  };
}

function widest(a, b) {
  const spans = new Map(Object.entries(a ?? {}));
  for (const [key, [low, high]] of Object.entries(b ?? {})) {
    const [least, most] = spans.get(key) ?? [low, high];
    spans.set(key, [Math.min(least, low), Math.max(most, high)]);
  }
  return Object.fromEntries(spans);
}
