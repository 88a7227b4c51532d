// The operator's buttons: hold, resume, go to the best or the start, and edit.

import { pathOf, sendJson } from "./api.js";
import { confirm } from "./confirm.js";
import { byId } from "./dom.js";
import { openEditor } from "./editor.js";
import * as format from "./format.js";

/** Each button acts on what the page showed when it was pressed. `done` refreshes the page. */
export function offerControls(view, done) {
  const { spec, best, holding } = view;
  const path = pathOf(view.name);
  const pace = spec.max_step ? "within the step limit" : "at once";
  const holdAt = (question, at) => () =>
    confirm({
      question,
      effect: `The plant goes to this setting ${pace}, and stays there until you resume.`,
      lines: at ? spec.bounds.map((b, i) => `${b.name}: ${format.withUnit(at[i], b)}`) : [],
      action: "Hold",
      learn: view.learning,
      send: (learn) => sendJson("POST", `${path}/hold`, at ? { at, learn } : { learn }),
    });
  const resume = () =>
    confirm({
      question: "Resume optimizing?",
      effect: "The plant will be moved again, starting from where it is.",
      action: "Resume",
      send: () => sendJson("POST", `${path}/resume`, {}),
    });
  const buttons = {
    hold: holdAt("Hold the plant where it is?", view.here),
    resume: holding && resume,
    "go-best": best && holdAt("Go to the best setting, and hold it?", best.x),
    "go-start": spec.start && holdAt("Go to the start, and hold it?", spec.start),
    edit: () => openEditor(view, (changes) => sendJson("PATCH", path, changes)),
  };
  for (const [id, press] of Object.entries(buttons)) {
    byId(id).hidden = !press;
    byId(id).onclick = () => press().then(done);
  }
  byId("controls").hidden = view.read_only;
}
