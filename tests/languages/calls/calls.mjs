import { Optimizer } from "./asktell.mjs";

const opt = await Optimizer.open(process.env.URL, process.env.NAME, JSON.parse(process.env.SPEC));
let point = await opt.ask();
point = await opt.step(point, point.x[0]);
point = await opt.step(point, NaN, { epoch: 3 });
point = await opt.step(point, -2.5e-300, { changed: false, time: 0.5 });
await opt.tell(point, -Infinity, { changed: true });
const best = await opt.best();
console.log([best.fitness ?? NaN, ...best.x].join(" "));
