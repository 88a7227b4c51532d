// Numbers and times as people read them, with a decimal point in every locale, as on the wire.

const ACTIVE_SECONDS = 30;
const MISSED = 3; // a plant is quiet once so many of its usual gaps have passed with no result
const UNKNOWN_GAP_SECONDS = 600; // until a second result shows the pace
const PACES = [["a second", 1], ["a minute", 60], ["an hour", 3600], ["a day", 86400]];
const UNITS = [["days", 86400], ["h", 3600], ["min", 60], ["s", 1]];

export const count = (n) => n?.toLocaleString("en-US") ?? "–";
export const counted = (n, noun) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;

/** Rounded to so many digits, but to no fewer than `decimals` places unless it is huge. */
function significant(value, digits, decimals = 0) {
  const whole = Math.floor(Math.log10(Math.abs(value))) + 1;
  const kept = whole > 10 ? digits : Math.max(digits, whole + decimals);
  const rounded = Number(value.toPrecision(Math.min(kept, 17)));
  const size = Math.abs(rounded);
  return size >= 1e10 || (size > 0 && size < 1e-4) ? rounded.toExponential() : String(rounded);
}

export const fitness = (value) => (value == null ? "–" : significant(value, 6, 3));

/** Five digits, and more where the range is narrow and far from zero. */
export function parameter(value, { low, high, scale }) {
  if (value == null) return "–";
  if (scale === "int" || low === high) return String(value);
  const lost = Math.ceil(Math.log10(Math.abs(value) / (high - low)));
  return significant(value, 5 + Math.max(lost, 0));
}

export const measured = (value) => (value == null ? "–" : significant(value, 5));
export const labelled = ({ name, unit }) => (unit ? `${name} (${unit})` : name);
export const withUnit = (value, bound) => `${parameter(value, bound)} ${bound.unit ?? ""}`.trim();

/** Of an output or a part of the context, whose name may be "constructor". */
export const valueOf = (values, { name }) => (Object.hasOwn(values ?? {}, name) ? values[name] : null);
export const isPast = (value, { low, high }) => value !== null && (value < low || value > high);

/** The server's average fades only slowly after a stop, so a quiet plant shows none. */
export function rate(optimizer, now) {
  if (!isActive(optimizer, now) || !optimizer.rate) return "–";
  const [unit, size] = PACES.find(([, seconds]) => optimizer.rate * seconds >= 1) ?? PACES.at(-1);
  const many = optimizer.rate * size;
  return `${many >= 10 ? count(Math.round(many)) : significant(many, 2)} ${unit}`;
}

export function ago(at, now) {
  const [unit, size] = UNITS.find(([, seconds]) => now - at >= 2 * seconds) ?? [];
  return unit ? `${Math.floor((now - at) / size)} ${unit} ago` : "just now";
}

export function isActive({ last_result: lastResult, longest_gap: gap, rate: perSecond, told }, now) {
  const idle = now - lastResult;
  // The server's rate is over the last 100 calls until now, so the idle time is taken out of it.
  const mean = told > 1 ? 1 / perSecond - idle / Math.min(told, 100) : UNKNOWN_GAP_SECONDS;
  return lastResult !== null && idle < Math.max(ACTIVE_SECONDS, MISSED * (gap ?? mean));
}

/** A told `time` may be in any unit. One from 2001 to 2286 in seconds since 1970 is a date. */
export const isDate = (time) => time > 1e9 && time < 1e10;

/** Such as `2026-03-01 14:05:09.250`, in the browser's time zone. Plotly knows no zones. */
export function localTime(at) {
  const offset = new Date(at * 1000).getTimezoneOffset() * 60;
  return new Date((at - offset) * 1000).toISOString().slice(0, -1).replace("T", " ");
}

/** The time of day, with the date unless that is today's. */
export function clock(at, now) {
  const time = localTime(at).slice(0, 19);
  return time.startsWith(localTime(now).slice(0, 10)) ? time.slice(11) : time;
}
