// Nothing is sent to a plant until the operator has read what it will do, and has confirmed it.

import { byId, setChildren, setText } from "./dom.js";

/**
 * Show `lines` under the question, and call `send(learn)` on confirmation. A refusal is shown in
 * the dialog. `learn` is left out where there is no such choice. Resolves to whether it was sent.
 */
export function confirm({ question, effect, lines = [], action, learn, send }) {
  const [dialog, button, alert] = ["confirm", "confirm-yes", "confirm-failed"].map(byId);
  setText(byId("confirm-question"), question);
  setText(byId("confirm-effect"), effect);
  setText(button, action);
  setChildren(byId("confirm-lines"), "line", lines, (_, index) => index, setText);
  byId("shutdown-choice").hidden = learn === undefined;
  byId("shutdown").checked = learn === false;
  alert.hidden = true;
  dialog.returnValue = "";
  dialog.showModal();
  byId("confirm-no").onclick = () => dialog.close();
  button.onclick = async () => {
    if (button.ariaBusy === "true") return;
    button.ariaBusy = "true";
    try {
      await send(!byId("shutdown").checked);
      dialog.close("sent");
    } catch (error) {
      const outcome = error.status ? "Nothing was changed" : "It may not have arrived; try again";
      setText(alert, `${error.message}. ${outcome}.`);
      alert.hidden = false;
    }
    button.ariaBusy = "false";
  };
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "sent")));
}
