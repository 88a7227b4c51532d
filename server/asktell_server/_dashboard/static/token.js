// The token is kept for this tab alone, and leaves it only in a header.

import { byId } from "./dom.js";

const KEY = `asktell token for ${location.pathname}`;

export const storedToken = () => sessionStorage.getItem(KEY);

/** Show the form in place of the page, until it is submitted. */
export async function askForToken() {
  const [form, input] = [byId("login"), byId("token")];
  byId("refused").hidden = storedToken() === null;
  sessionStorage.removeItem(KEY);
  showForm(true);
  input.focus();
  await new Promise((resolve) => {
    form.onsubmit = (event) => resolve(event.preventDefault());
  });
  sessionStorage.setItem(KEY, input.value.trim());
  form.reset();
  showForm(false);
}

function showForm(shown) {
  byId("login").hidden = !shown;
  byId("main").hidden = shown;
  byId("forget").hidden = storedToken() === null;
}

showForm(false);
byId("forget").onclick = () => {
  sessionStorage.removeItem(KEY);
  location.reload();
};
