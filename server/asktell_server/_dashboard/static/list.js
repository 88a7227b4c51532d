// The list of optimizers, or how to create the first.

import { getJson } from "./api.js";
import { byId, setChildren, setText } from "./dom.js";
import * as format from "./format.js";
import { poll } from "./poll.js";
import { storedToken } from "./token.js";

export function showList(after) {
  poll(async () => {
    const { optimizers, next, now } = await getJson("v1/optimizers", { after });
    const isEmpty = !optimizers.length && !after;
    byId("empty").hidden = !isEmpty;
    byId("list").hidden = isEmpty;
    if (isEmpty) showExamples();
    const fill = (row, optimizer) => fillRow(row, optimizer, now);
    setChildren(byId("optimizers"), "optimizer-row", optimizers, ({ name }) => name, fill);
    byId("first-page").hidden = !after;
    byId("next-page").hidden = next === null;
    byId("next-page").href = `?${new URLSearchParams({ after: next })}`;
  });
}

function fillRow(row, optimizer, now) {
  const [link, ...cells] = row.querySelectorAll("a, .pulse, td + td");
  const active = format.isActive(optimizer, now);
  link.href = `?${new URLSearchParams({ optimizer: optimizer.name })}`;
  setText(link, optimizer.name);
  cells[0].classList.toggle("active", active);
  [
    optimizer.last_result === null ? "none yet" : format.ago(optimizer.last_result, now),
    optimizer.goal ? `${optimizer.algorithm} (${optimizer.goal})` : "damaged",
    format.fitness(optimizer.best_fitness),
    format.rate(optimizer, now),
    format.count(optimizer.pending),
    format.count(optimizer.changes),
    (optimizer.states ?? []).map((state) => state.replace("_", " ")).join(", ") || "–",
  ].forEach((text, index) => setText(cells[index], text));
  cells.at(-1).className = optimizer.states?.length ? "attention" : "";
}

function showExamples() {
  const url = new URL(".", location).href.slice(0, -1);
  const curl = storedToken() ? 'curl -H "Authorization: Bearer $ASKTELL_TOKEN"' : "curl";
  const tokenNote = storedToken() ? "# The token is read from the variable ASKTELL_TOKEN.\n" : "";
  setText(
    byId("curl"),
    `${curl} -X PUT ${url}/v1/optimizers/pump \\
  -d '{"bounds": {"voltage": [0, 48]}, "goal": "max"}'
${curl} -X POST ${url}/v1/optimizers/pump/ask
${curl} ${url}/v1/optimizers/pump/tell -d '{"id": 1, "fitness": 3.2}'`,
  );
  setText(
    byId("python"),
    `from asktell_client import RemoteOptimizer

${tokenNote}opt = RemoteOptimizer("${url}", "fan", {"voltage": (0, 48)}, goal="max")
for _ in range(200):
    point = opt.ask()
    opt.tell(point, -abs(point.params["voltage"] - 30))  # your measurement`,
  );
}
