// usage: npm run bench [-- PART…]
import { cpus } from "node:os";
import { arithmetic, functions, kernels, scaling, startUp } from "./engine.js";
import { coverage, fits, sensitivities } from "./fit.js";
import { hard, tables } from "./hard.js";
import { coarse, headline } from "./headline.js";
import { layers } from "./layers.js";
import { periodic } from "./periodic.js";
import { precision } from "./precision.js";
import { bystanders, runs, switches } from "./runs.js";
import { threads } from "./sweep.js";
import { transform } from "./transform.js";
import { fronts, honest, rough, trust } from "./trust.js";

const PARTS: Record<string, () => void | Promise<void>> = {
  headline,
  coarse,
  layers,
  periodic,
  hard,
  fronts,
  tables,
  runs,
  bystanders,
  switches,
  fits,
  sensitivities,
  coverage,
  precision,
  kernels,
  arithmetic,
  functions,
  scaling,
  "start-up": startUp,
  transform,
  trust,
  rough,
  honest,
  threads,
};
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);

if (chosen.every((name) => Object.hasOwn(PARTS, name))) {
  console.log(`${cpus()[0].model}, ${cpus().length} cores, Node ${process.version}`);
  for (const name of chosen) await PARTS[name]();
} else {
  console.error(`The parts are ${Object.keys(PARTS).join(", ")}.`);
  process.exitCode = 2;
}
