// Numbers and times as people read them, with a decimal point in every locale, as on the wire.

const ACTIVE_SECONDS = 30;
const UNITS = [["days", 86400], ["h", 3600], ["min", 60], ["s", 1]];

export const count = (n) => n.toLocaleString("en-US");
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

/** The server's average fades only slowly after a stop. Ten results overdue count as a stop. */
export function rate({ rate: perSecond, last_result: lastResult }, now) {
  if (!isActive(lastResult, now) && perSecond * (now - lastResult) > 10) return "0";
  return perSecond >= 10 ? count(Math.round(perSecond)) : significant(perSecond, 2);
}

export function ago(at, now) {
  const [unit, size] = UNITS.find(([, seconds]) => now - at >= 2 * seconds) ?? [];
  return unit ? `${Math.floor((now - at) / size)} ${unit} ago` : "just now";
}

export const isActive = (lastResult, now) =>
  lastResult !== null && now - lastResult < ACTIVE_SECONDS;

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
