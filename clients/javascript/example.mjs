// Follow a peak that jumps from (30, 60) to (40, 50).
import { Optimizer } from "./asktell.mjs";

function simulate({ x, y }, moved) {
  return -((x - (moved ? 40 : 30)) ** 2 + (y - (moved ? 50 : 60)) ** 2);
}

const url = process.argv[2] ?? "http://127.0.0.1:8000";
const spec = { bounds: { x: [0, 100], y: [0, 100] }, goal: "max", seed: 1 };
const opt = await Optimizer.open(url, "javascript-example", spec);
let point = await opt.ask();
for (let i = 1; i <= 300; i++) {
  point = await opt.step(point, simulate(point.params, i > 150), { changed: i === 151 });
  if (i % 150 === 0) {
    const { x, y } = (await opt.best()).params;
    console.log(`best after ${i}: ${x.toFixed(1)} ${y.toFixed(1)}`);
  }
}
