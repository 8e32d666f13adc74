import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { Complex } from "complex.js";
import { findPython } from "../scripts/tools.js";
import { secondsOf } from "./measure.js";
import { odexToReach, type Cut } from "./odex.js";
import { NAMES, PROBLEMS, tuningOf } from "./problems.js";

/** By problem: the time to reach an error, and the error reached. */
export type Results = Record<string, { seconds: number; error: number } | undefined>;

const python = findPython("numpy, scipy");
/** Where SUNDIALS is installed. It must be built with optimisation, which Debian's is not. */
const prefix = process.env.SUNDIALS_PREFIX;

/** The tuned lattice, scaled for another error by the stencil's order. */
export function latticeFor(name: string, target: number): Cut {
  const { h, length, stencil } = tuningOf(name);
  const finer = (target / 1e-6) ** (1 / (Number(stencil.at(-1)) - (target < 1e-6 ? 0.5 : 0)));
  return { stencil, h: h * finer, length: length * (target < 1e-6 ? 1.4 : 1) };
}

export function external<Found = Results>(script: string, args: string[], input: object): Partial<Found> {
  if (!python) return {};
  const path = fileURLToPath(new URL(`peers/${script}.py`, import.meta.url));
  const run = spawnSync(python, [path, ...args], { encoding: "utf8", input: JSON.stringify(input) });
  if (run.status === 0) return JSON.parse(run.stdout);
  console.error(`${args[0] ?? script} is left out: ${run.stderr.trim().split("\n").at(-1)}`);
  return {};
}

/** Runs a script of peers/ for SUNDIALS and SciPy. One that is not installed has no results. */
export function externalPeers(script: "smooth" | "layers", input: object): Record<string, Results> {
  return {
    SUNDIALS: prefix ? external(script, ["sundials", prefix], input) : {},
    SciPy: external(script, ["scipy"], input),
  };
}

export async function odexAt(target: number): Promise<Results> {
  const results: Results = {};
  // An explicit method on KdV takes minutes below this error.
  for (const name of NAMES.filter((each) => each !== "kdv" || target >= 1e-6)) {
    const { problem, exact } = PROBLEMS[name];
    const lattice = latticeFor(name, target);
    const reach = (finer: number): ReturnType<typeof odexToReach> =>
      odexToReach(problem, { ...lattice, h: lattice.h * finer }, (x) => new Complex(exact(x, problem.time)), target);
    const found = reach(1) ?? reach(0.93) ?? reach(0.85);
    results[name] = found && {
      error: found.error,
      seconds: found.seconds > 1 ? found.seconds : await secondsOf(found.run, 0.3),
    };
  }
  return results;
}
