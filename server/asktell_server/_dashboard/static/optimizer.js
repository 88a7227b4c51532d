// The page of one optimizer: fetches its view and hands the parts to those that draw them.

import { download, getJson, pathOf } from "./api.js";
import { showChanges } from "./changes.js";
import { chosen, offerChoices, onChoice } from "./choices.js";
import { offerControls } from "./controls.js";
import { byId, setText } from "./dom.js";
import { drawMap } from "./map.js";
import { loadPlotly, onNewLook } from "./plot.js";
import { poll } from "./poll.js";
import { showReadings } from "./readings.js";
import { Series } from "./series.js";
import { showStatus } from "./status.js";
import { drawTimeline } from "./timeline.js";

const MAX_DIMS = 1000;

export function showOptimizer(name) {
  let view = null;
  let series = null;
  let drawn = null; // what the charts show, to leave them alone while nothing is new

  async function refresh(resumed) {
    const choices = chosen(view?.spec.bounds.length ?? MAX_DIMS);
    if (resumed || !series) series = new Series(choices.after, choices.until);
    const [previous, asked] = [view, series];
    loadPlotly(); // while the server works
    view = await fetchView(name, asked, choices);
    const { bounds } = view.spec;
    const isOther = JSON.stringify(view.spec) !== JSON.stringify(previous?.spec);
    if (isOther) offerChoices(bounds);
    const hasForgotten = view.buckets.some(({ edits }) => edits.includes("forget"));
    const startedOver = ((isOther || hasForgotten) && asked.end > 0) || view.total < asked.end;
    if (startedOver || series !== asked || !covers(choices, chosen(bounds.length))) {
      return refresh(true);
    }
    asked.add(view.buckets);
    showStatus(view, choices.until ? [] : asked.buckets);
    offerControls(view, hurry);
    showReadings(view, chosen(bounds.length).charted, hurry);
    showChanges(asked.buckets, view.now);
    byId("optimizer").hidden = false;
    for (const id of ["tracking", "latest", "details"]) byId(id).hidden = view.total === 0;
    if (view.total > 0) await draw(asked, chosen(bounds.length));
  }

  async function draw(shown, choices) {
    // The buckets are read before the total, so they can catch up while the total stands still.
    const extent = `${shown.end} of ${view.total}`;
    if (drawn?.series === shown && drawn.extent === extent) return;
    await loadPlotly();
    const done = await drawTimeline(shown.buckets, view, choices);
    await drawMap(view, choices);
    drawn = done ? { series: shown, extent } : null;
    byId("charts").ariaBusy = String(series !== shown);
  }

  document.title = `${name} · asktell`;
  offerDownload("get-history", `${pathOf(name)}/history?format=csv`, `${name}-history.csv`);
  offerDownload("get-snapshot", `${pathOf(name)}/snapshot`, `${name}-snapshot.json`);
  const hurry = poll(refresh);
  onChoice(() => {
    series = null;
    byId("charts").ariaBusy = "true";
    hurry();
  });
  onNewLook(byId("charts"), () => {
    drawn = null;
    hurry();
  });
}

function fetchView(name, series, { charted, x, y }) {
  return getJson(`${pathOf(name)}/view`, [
    ...series.query,
    ...charted.map((index) => ["charted", index]),
    ...[x, y].filter(Number.isInteger).map((index) => ["mapped", index]),
  ]);
}

/** The first request is made before the parameters are known, and may ask for the wrong ones. */
function covers(asked, valid) {
  const hasY = asked.y === valid.y || valid.y === "fitness";
  return hasY && asked.x === valid.x && valid.charted.every((i) => asked.charted.includes(i));
}

function offerDownload(id, path, filename) {
  const [button, alert] = [byId(id), byId("download-failed")];
  button.onclick = async () => {
    if (button.ariaBusy === "true") return;
    [button.ariaBusy, alert.hidden] = ["true", true];
    try {
      await download(path, filename);
    } catch (error) {
      setText(alert, `The download failed. ${error.message}.`);
      alert.hidden = false;
    }
    button.ariaBusy = "false";
  };
}
