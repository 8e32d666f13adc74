import { readFileSync } from "node:fs";
import { solve, type Options, type Problem, type Solution } from "halfline";
import { fastestOf, geometricMean, milliseconds, show, times } from "./measure.js";
import { external } from "./peers.js";

interface Case {
  name: string;
  problem: Problem;
  scales: Record<string, number>;
  /** Rows of x, t and the true value's two parts. */
  points: number[][];
}

const read = (name: string): unknown => JSON.parse(readFileSync(new URL(name, import.meta.url), "utf8"));
const CASES = read("peers/periodic.json") as Case[];
const TUNED = read("periodic.json") as Record<string, Options>;

function check({ name, points, scales }: Case, solution: Solution): void {
  const errors = points
    .filter(([, t]) => t === solution.t.at(-1))
    .map(([x, t, re, im]) => solution.at(x, t).sub(re, im).abs());
  const error = Math.max(...errors) / Math.max(...Object.values(scales));
  if (!(error >= 0 && error <= 1e-6)) throw new Error(`${name} has an error of ${error}.`);
}

function modes(): void {
  const steps = 200;
  const sizes = [256, 2560, 25_600];
  const rows = CASES.slice(1, 3).map(({ name, problem }) => {
    const options = (size: number): Options => ({
      h: Number(problem.window) / size,
      dt: 1e-3,
      order: 4,
      times: [steps * 1e-3],
    });
    const timed = fastestOf(
      sizes.map((size) => () => solve({ ...problem, time: steps * 1e-3 }, options(size))),
      4,
    );
    return [name, ...timed.slice(1).map(({ seconds }, j) => times(seconds / timed[j].seconds))];
  });
  show("The cost of ten times the modes", [["problem", ...sizes.slice(0, -1).map((size) => `from ${size}`)], ...rows]);
}

/** The four problems on a ring, to a true 1e-6 at the end time, beside ETDRK4 in NumPy and in C on FFTW. */
export function periodic(): void {
  const peers = external<Record<string, { numpy: number; fftw: number }>>("periodic", [], {});
  const ours = CASES.map((each) => {
    const last = [Number([each.problem.time].flat().at(-1))];
    const timed = fastestOf(
      [{}, TUNED[each.name]].map((options) => () => solve(each.problem, { ...options, times: last })),
      6,
    );
    for (const { result } of timed) check(each, result);
    return timed.map(({ seconds }) => seconds);
  });
  const seconds = {
    "halfline, no options": ours.map(([plain]) => plain),
    "halfline, tuned": ours.map(([, tuned]) => tuned),
    NumPy: CASES.map(({ name }) => peers[name]?.numpy ?? NaN),
    "C on FFTW": CASES.map(({ name }) => peers[name]?.fftw ?? NaN),
  };
  show("Milliseconds on a ring", [
    ["solver", ...CASES.map(({ name }) => name), "geometric mean"],
    ...Object.entries(seconds).map(([name, row]) => [
      name,
      ...[...row, geometricMean(row)].map((each) => milliseconds(each)),
    ]),
  ]);
  modes();
}
