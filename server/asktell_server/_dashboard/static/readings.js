// The table of the latest readings and edits, from which a wrong reading can be forgotten.

import { pathOf, sendJson } from "./api.js";
import { confirm } from "./confirm.js";
import { byId, setChildren, setText } from "./dom.js";
import * as format from "./format.js";

const NOTES = {
  accepted: "",
  hint: "change",
  hold: "held",
  resume: "resumed",
  update: "edited",
  forget: "reading withdrawn",
  start: "restarted",
  import: "import",
};

export function showReadings(view, charted, done) {
  const body = byId("readings");
  // Rows must not move away under a pointer that is on its way to a button.
  const isAimedAt = matchMedia("(hover: hover)").matches && body.matches(":hover");
  byId("readings-paused").hidden = !isAimedAt;
  if (isAimedAt && !body.dataset.stale) return;
  delete body.dataset.stale;
  const columns = columnsOf(view, charted);
  setChildren(byId("reading-columns"), "column", [...columns, ["Note"]], keyOf, (cell, [title]) =>
    setText(cell, title),
  );
  const fill = (row, event) => {
    setChildren(row, "cell", [...columns, []], keyOf, (cell, [, text, isPast]) => {
      if (!text) return fillNote(cell, event, view, () => done((body.dataset.stale = "true")));
      setText(cell, text(event));
      cell.className = isPast?.(event) ? "number breach" : "number";
    });
    row.className = event.outcome === "forgotten" ? "forgotten" : "";
  };
  setChildren(body, "row", view.latest.toReversed(), (event) => event.number, fill);
}

const keyOf = ([title], index) => `${index} ${title}`;

/** Each is a title, the text of an event's cell, and perhaps whether that is past a limit. */
function columnsOf({ spec, now }, charted) {
  const shown = (value, write) => (value == null ? "" : write(value));
  const signal = (field) => (entry) => [
    format.labelled(entry),
    (event) => shown(format.valueOf(event[field], entry), format.measured),
    (event) => field === "outputs" && format.isPast(format.valueOf(event[field], entry), entry),
  ];
  return [
    ["Time", ({ time, at }) => format.clock(format.isDate(time) ? time : at, now)],
    ["Id", ({ id }) => String(id ?? "")],
    ["Fitness", ({ fitness }) => shown(fitness, format.fitness)],
    ...spec.constraints.map(signal("outputs")),
    ...spec.context.map(signal("context")),
    ...charted.map((i) => [
      format.labelled(spec.bounds[i]),
      ({ x }) => shown(x?.[i], (value) => format.parameter(value, spec.bounds[i])),
    ]),
  ];
}

function fillNote(cell, event, view, done) {
  const canForget = !view.read_only && event.id && ["accepted", "failed"].includes(event.outcome);
  const note = NOTES[event.outcome] ?? event.outcome;
  if (cell.dataset.note === `${note} ${canForget}`) return;
  cell.dataset.note = `${note} ${canForget}`;
  cell.className = "number";
  cell.replaceChildren(`${note} `);
  if (!canForget) return;
  const button = byId("forget-button").content.firstElementChild.cloneNode(true);
  button.ariaLabel = `Forget reading ${event.id}`;
  button.onclick = () =>
    confirm({
      question: `Forget reading ${event.id}?`,
      effect: "It will no longer count towards the best setting. This cannot be undone.",
      lines: [`fitness: ${event.fitness ?? "failed"}`],
      action: "Forget",
      send: () => sendJson("POST", `${pathOf(view.name)}/forget`, { ids: [event.id] }),
    }).then(done);
  cell.append(button);
}
