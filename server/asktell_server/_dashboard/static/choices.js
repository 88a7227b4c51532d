// What the viewer has chosen to see. It stands in the address, so a view can be bookmarked.

import { byId } from "./dom.js";

const CHARTED = 8; // parameters at a time
const SELECTS = ["last", "by", "from", "x", "y"];

const query = new URLSearchParams(location.search);
const whole = (key) => (/^\d{1,15}$/.test(query.get(key)) ? Number(query.get(key)) : null);

/** The choices, made valid for an optimizer of so many parameters. */
export function chosen(dims) {
  const index = (key) => (whole(key) !== null && whole(key) < dims ? whole(key) : null);
  const from = CHARTED * Math.floor(index("from") / CHARTED);
  const until = whole("until");
  return {
    after: until ? (whole("after") ?? 0) : -(whole("last") ?? 0),
    until,
    by: ["time", "told"].includes(query.get("by")) ? query.get("by") : "",
    charted: Array.from({ length: Math.min(CHARTED, dims - from) }, (_, i) => from + i),
    x: index("x") ?? 0,
    y: query.get("y") === "fitness" || dims === 1 ? "fitness" : (index("y") ?? 1),
  };
}

let notify;

export function onChoice(listener) {
  notify = listener;
  for (const id of SELECTS) {
    const unzoomed = id === "last" ? { after: "", until: "" } : {};
    byId(id).onchange = () => choose({ [id]: byId(id).value, ...unzoomed });
  }
  byId("unzoom").onclick = () => {
    unzoom();
    byId("last").focus();
  };
}

export const zoom = (after, until) => choose({ after: Math.max(after, 0), until });
export const unzoom = () => choose({ after: "", until: "" });

function choose(values) {
  for (const [key, value] of Object.entries(values)) {
    if (value === "") query.delete(key);
    else query.set(key, value);
  }
  history.replaceState(null, "", `?${query}`);
  byId("unzoom").hidden = !whole("until");
  notify();
}

/** Fill the controls in for these parameters. */
export function offerChoices(bounds) {
  const { charted, x, y, by, until } = chosen(bounds.length);
  const names = () => bounds.map(({ name }, index) => new Option(name, index));
  const pages = [];
  for (let from = 0; from < bounds.length; from += CHARTED) {
    pages.push(new Option(`${from + 1} to ${Math.min(from + CHARTED, bounds.length)}`, from));
  }
  byId("from").replaceChildren(...pages);
  byId("x").replaceChildren(...names());
  byId("y").replaceChildren(...(bounds.length > 1 ? names() : []));
  byId("y").add(new Option("fitness", "fitness"));
  const values = { last: whole("last") || "", by, from: charted[0], x, y };
  for (const id of SELECTS) byId(id).value = values[id];
  byId("parameter-pages").hidden = pages.length < 2;
  byId("unzoom").hidden = !until;
}
