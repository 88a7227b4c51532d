import { Optimizer } from "./asktell.mjs";

const opt = await Optimizer.open(process.env.URL, process.env.NAME, JSON.parse(process.env.SPEC));
const odd = process.env.ODD;
if (odd) {
  const first = await opt.ask({ context: { load: 6.2, [odd]: -1e-300 } });
  const second = await opt.step(first, 1.5, {
    x: Float64Array.of(2.5e-21, -0.1),
    outputs: { heat: 812.5, [odd]: NaN },
    measured_context: { load: 6.25 },
    context: { load: 7.5 },
  });
  await opt.tell(second, 2.5, { outputs: new Map([[odd, 0.1]]), measured_context: { [odd]: 0.5 } });
}
let point = await opt.ask();
point = await opt.step(point, point.x[0]);
point = await opt.step(point, NaN, { epoch: 3 });
point = await opt.step(point, -2.5e-300, { changed: false, time: 0.5 });
await opt.tell(point, -Infinity, { changed: true });
const best = await opt.best();
console.log([best.fitness ?? NaN, ...best.x].join(" "));
