// The address chooses the page: `?optimizer=NAME` for one optimizer, and otherwise the list.

import { showList } from "./list.js";
import { showOptimizer } from "./optimizer.js";

const query = new URLSearchParams(location.search);
if (query.get("optimizer")) showOptimizer(query.get("optimizer"));
else showList(query.get("after") ?? "");
