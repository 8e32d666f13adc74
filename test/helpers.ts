import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { Complex } from "complex.js";
import { expect, onTestFinished } from "vitest";
import { HalflineError, solve } from "../src/index.js";

export const COMMAND = resolve("dist/cli/main.js");

function driven(equation, formula, exact, window, time) {
  return { problem: { equation, initial: formula, boundary: `q = ${formula}`, window, time }, exact };
}

/** Problems with exact solutions, which are written out again in JavaScript so that the parser is not its own judge. */
export const BURGERS = driven(
  "q_t = 0.1*q_xx - q*q_x",
  "1 - tanh(5*(x - t) + 2.5)",
  (x, t) => 1 - Math.tanh(5 * (x - t) + 2.5),
  4,
  3,
);
export const FISHER = driven(
  "q_t = q_xx + q*(1 - q)",
  "(1 + exp((x + 2)/sqrt(6) - 5*t/6))^(-2)",
  (x, t) => (1 + Math.exp((x + 2) / Math.sqrt(6) - (5 * t) / 6)) ** -2,
  10,
  5,
);
export const NLS = driven(
  "i*q_t + q_xx/2 + abs(q)^2*q = 0",
  "exp(i*(2*x - 1.5*t))*sech(x - 2*t + 3)",
  (x, t) => new Complex({ abs: 1 / Math.cosh(x - 2 * t + 3), arg: 2 * x - 1.5 * t }),
  8,
  4,
);
export const KDV = driven(
  "q_t = -q_xxx - 6*q*q_x",
  "2*sech(x - 4*t + 3)^2",
  (x, t) => 2 / Math.cosh(x - 4 * t + 3) ** 2,
  8,
  2,
);

export const heat = (rest) => ({ equation: "q_t = q_xx", initial: 0, boundary: "q = 0", window: 2, time: 1, ...rest });

/** The largest error at the stored times after 0, on and between the nodes. */
export function maxError(solution, exact, field?) {
  const [start, end] = [solution.x[0], solution.x.at(-1)];
  const even = Array.from({ length: 98 }, (_, j) => start + ((end - start) * j) / 97);
  const placesAt = (t) => [...even, ...solution.mesh(t).filter((_, n, all) => n % Math.ceil(all.length / 60) === 0)];
  return Math.max(
    ...solution.t
      .filter((t) => t > 0)
      .flatMap((t) => placesAt(t).map((x) => solution.at(x, t, field).sub(exact(x, t)).abs())),
  );
}

export const valuesOf = (solution, field?) => (x, t) => solution.at(x, t, field);

export function errorOf(action) {
  try {
    action();
  } catch (error) {
    if (error instanceof HalflineError) return error;
    throw error;
  }
  throw new Error("It did not throw.");
}

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "halfline-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function halfline(cwd, ...args) {
  return spawnSync(process.execPath, [COMMAND, ...args], { cwd, encoding: "utf8", maxBuffer: 2 ** 28 });
}

/** Simpson's rule. */
export function integrate(f, from, to, intervals = 2000) {
  const h = (to - from) / intervals;
  let total = f(from) + f(to);
  for (let j = 1; j < intervals; j++) total += (j % 2 ? 4 : 2) * f(from + j * h);
  return (total * h) / 3;
}

/** erfc by quadrature, independent of the product's own. */
export const erfc = (x) =>
  x > 7 ? 0 : 1 - (2 / Math.sqrt(Math.PI)) * integrate((s) => Math.exp(-s * s), 0, Math.max(x, -7), 1200);

export const shortfalls = ({ warnings }) => warnings.filter((warning) => warning.includes("not met"));

/** Solves a problem, and expects the promise of the tolerance to hold. `scale` is the largest value of the field. */
export function expectWithin(problem, options, exact, scale = 1, field?) {
  const solution = solve(problem, options);
  const error = maxError(solution, exact, field) / scale;
  expect(shortfalls(solution)).toEqual([]);
  expect(error).toBeLessThanOrEqual(options.tolerance ?? 1e-6);
  expect(error).toBeLessThanOrEqual(3 * solution.errorEstimate);
  return solution;
}

/** The root of a rising function, by bisection. */
export function rootOf(f, low, high) {
  for (let halving = 0; halving < 60; halving++)
    [low, high] = f((low + high) / 2) < 0 ? [(low + high) / 2, high] : [low, (low + high) / 2];
  return low;
}

export const problemOf = (example) =>
  Object.fromEntries(Object.entries(example).filter(([key]) => key !== "description"));
