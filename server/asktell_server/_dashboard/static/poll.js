// Keeps a page fresh: paces the requests, asks for the token, and says when the server is gone.

import { Failure } from "./api.js";
import { byId, setText } from "./dom.js";
import { clock } from "./format.js";
import { askForToken } from "./token.js";

const SHORTEST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 5000;
// The plant comes first: the longer a refresh took, the longer the rest after it.
const REST_PER_WORK = 20;

/**
 * Call `refresh(resumed)` for ever, one call at a time; `resumed` is true after a gap in watching.
 * Returns a function that brings the next call forward.
 */
export function poll(refresh) {
  let hurried = false;
  let wake = () => {};
  const hurry = () => {
    hurried = true;
    wake();
  };
  const pause = (ms) =>
    new Promise((resolve) => {
      wake = resolve;
      if (ms !== Infinity) setTimeout(resolve, ms);
    });

  async function loop() {
    for (let resumed = true, first = true; ; first = false) {
      hurried = false;
      const started = performance.now();
      const succeeded = await attempt(() => refresh(resumed));
      const rest = succeeded && !first ? REST_PER_WORK * (performance.now() - started) : 0;
      if (!hurried) await pause(Math.min(Math.max(rest, SHORTEST_PAUSE_MS), LONGEST_PAUSE_MS));
      resumed = !succeeded || document.hidden;
      while (document.hidden) await pause(Infinity);
    }
  }

  document.addEventListener("visibilitychange", hurry);
  loop();
  return hurry;
}

let lastSuccess = null;

async function attempt(refresh) {
  const banner = byId("trouble");
  try {
    await refresh();
    lastSuccess = Date.now() / 1000;
    banner.hidden = true;
    return true;
  } catch (error) {
    banner.hidden = error.status === 401;
    if (error.status === 401) return askForToken().then(() => attempt(refresh));
    if (!(error instanceof Failure)) console.error(error);
    const age = lastSuccess ? ` This page is as of ${clock(lastSuccess, Date.now() / 1000)}.` : "";
    setText(banner, `${explain(error)}${age}`);
    return false;
  }
}

function explain({ status, message }) {
  if (status === 0) return `${message}. Reconnecting…`;
  if (status === 404) return "There is no optimizer of this name now. Waiting for it…";
  return `Cannot refresh: ${message}. Trying again…`;
}
