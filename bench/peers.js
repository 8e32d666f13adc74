import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { Complex } from "complex.js";
import { findPython } from "../scripts/tools.js";
import { secondsOf } from "./measure.js";
import { odexToReach } from "./odex.js";
import { NAMES, PROBLEMS, TUNED } from "./problems.js";

const python = findPython("numpy, scipy");

/** The tuned lattice, scaled for another error by the stencil's order. */
export function latticeFor(name, target) {
  const { h, length, stencil } = TUNED[name];
  const finer = (target / 1e-6) ** (1 / (Number(stencil.at(-1)) - (target < 1e-6 ? 0.5 : 0)));
  return { stencil, h: h * finer, length: length * (target < 1e-6 ? 1.4 : 1) };
}

function external(peer, target) {
  const run =
    python &&
    spawnSync(python, [fileURLToPath(new URL("peers/peers.py", import.meta.url)), peer, String(target)], {
      encoding: "utf8",
    });
  if (run?.status !== 0) return undefined;
  return Object.fromEntries(
    Object.entries(JSON.parse(run.stdout)).map(([name, found]) => [
      name,
      found ? { seconds: found[0], error: found[1] } : undefined,
    ]),
  );
}

async function odexAt(target) {
  const results = {};
  // An explicit method on KdV takes minutes below this error.
  for (const name of NAMES.filter((each) => each !== "kdv" || target >= 1e-6)) {
    const { problem, exact } = PROBLEMS[name];
    const lattice = latticeFor(name, target);
    const reach = (finer) =>
      odexToReach(problem, { ...lattice, h: lattice.h * finer }, (x) => new Complex(exact(x, problem.time)), target);
    const found = reach(1) ?? reach(0.93) ?? reach(0.85);
    results[name] = found && {
      error: found.error,
      seconds: found.seconds > 1 ? found.seconds : await secondsOf(found.run, 0.3),
    };
  }
  return results;
}

/** For each peer that is installed, and each problem, the time to reach an error. */
export async function peersAt(target) {
  return { SUNDIALS: external("sundials", target), SciPy: external("scipy", target), odex: await odexAt(target) };
}
