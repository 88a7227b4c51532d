// The form for bounds, step limits and limits. Only what the operator changed in it is sent.

import { confirm } from "./confirm.js";
import { byId, setChildren, setText } from "./dom.js";
import { labelled } from "./format.js";

const WORDS = { low: "low", high: "high", step: "step limit" };

/** Resolves when the form is closed. */
export function openEditor({ spec, takes_max_step: hasSteps }, send) {
  const [dialog, alert] = [byId("editor"), byId("editor-failed")];
  const cells = [];
  const fill = (field) => (row, [entry, step]) => {
    setText(row.cells[0], labelled(entry));
    for (const input of row.querySelectorAll("input")) {
      const key = input.dataset.key;
      const was = (key === "step" ? step : entry[key]) ?? null;
      input.value = was ?? "";
      input.ariaLabel = `${entry.name} ${WORDS[key]}`;
      input.parentElement.hidden = key === "step" && !(hasSteps && field === "bounds");
      input.placeholder = key === "step" || field === "constraints" ? "none" : "";
      cells.push({ field: key === "step" ? "max_step" : field, name: entry.name, key, was, input });
    }
  };
  for (const field of ["bounds", "constraints"]) {
    const entries = spec[field].map((entry, index) => [entry, spec.max_step?.[index]]);
    setChildren(byId(`edit-${field}`), "edit-row", entries, (_, index) => index, fill(field));
  }
  byId("edit-steps").hidden = !hasSteps;
  byId("edit-outputs").hidden = !spec.constraints.length;
  alert.hidden = true;
  dialog.showModal();
  byId("editor-cancel").onclick = () => dialog.close();
  dialog.querySelector("form").onsubmit = async (event) => {
    event.preventDefault();
    try {
      const changed = cells.map((cell) => ({ ...cell, now: read(cell) })).filter((c) => c.now !== c.was);
      if (!changed.length) throw new Error("Nothing has been changed.");
      alert.hidden = true;
      if (await review(changed, send)) dialog.close();
    } catch (error) {
      setText(alert, error.message);
      alert.hidden = false;
    }
  };
  return new Promise((resolve) => (dialog.onclose = resolve));
}

/** A decimal comma is taken, unless it could separate thousands. */
function read({ field, input }) {
  const text = input.value.trim().replace("−", "-");
  if (!text && field !== "bounds") return null;
  const isPlain = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i.test(text);
  const value = Number(text.replace(",", "."));
  if (isPlain && Number.isFinite(value) && !/^[-+]?[1-9]\d{0,2},\d{3}$/.test(text)) return value;
  input.focus();
  throw new Error(`${input.ariaLabel}: write a number, as in 1250.5.`);
}

function review(changed, send) {
  const changes = {};
  for (const { field, name, key, now } of changed) {
    const entries = (changes[field] ??= Object.create(null)); // a name may be "__proto__"
    entries[name] = field === "max_step" ? now : { ...entries[name], [key]: now };
  }
  return confirm({
    question: "Apply these changes?",
    effect: "They take effect from the next point, and the loop keeps running.",
    lines: changed.map((c) => `${c.input.ariaLabel}: ${c.was ?? "none"} → ${c.now ?? "none"}`),
    action: "Apply",
    send: () => send(changes),
  });
}
