import { HalflineError, solve } from "halfline";
import { judgeDraw, judgeHonest, judgeRough } from "../test/truth.js";
import { show } from "./measure.js";

interface Verdict {
  tolerance: number;
  error: number;
  estimate: number;
  isWarned: boolean;
  warnings: string[];
  seconds: number;
}

const FIRST_SEED = Number(process.env.SEED ?? 0);

/** Every draw has a solution, so an error thrown is a false alarm. */
function summaryOf(judge: (seed: number) => Verdict, draws: number): Record<string, string | number> {
  const [results, thrown]: [(Verdict & { seed: number })[], string[]] = [[], []];
  for (let seed = FIRST_SEED; seed < FIRST_SEED + draws; seed++) {
    try {
      results.push({ seed, ...judge(seed) });
    } catch (error) {
      if (!(error instanceof HalflineError)) throw error;
      thrown.push(`seed ${seed}: ${error.message}`);
    }
  }
  const unwarned = results.filter(({ isWarned }) => !isWarned);
  const faults = results.filter(
    ({ error, tolerance, estimate, isWarned }) => !(error <= 3 * estimate && (isWarned || error <= tolerance)),
  );
  for (const line of [...thrown, ...faults.map((fault) => JSON.stringify(fault))]) console.error(line);
  if (faults.length + thrown.length > 0 || unwarned.length <= 0.98 * draws) process.exitCode = 1;
  const seconds = results.map((result) => result.seconds).sort((a, b) => a - b);
  return {
    draws,
    "errors thrown": thrown.length,
    "warnings that the tolerance was not met": results.length - unwarned.length,
    "warnings of any kind": results.filter(({ warnings }) => warnings.length > 0).length,
    "largest error over tolerance": Math.max(...unwarned.map(({ error, tolerance }) => error / tolerance)).toFixed(2),
    "largest error over estimate": Math.max(...results.map(({ error, estimate }) => error / estimate)).toFixed(2),
    "median and longest seconds": `${seconds[seconds.length >> 1].toFixed(3)}, ${Math.max(...seconds).toFixed(1)}`,
  };
}

/** The long runs of the tolerance tests. They fail if the promise is broken. */
export function trust(): void {
  show("Random problems with exact solutions", Object.entries(summaryOf(judgeDraw, 1000)));
}

export function rough(): void {
  show("Random rough problems", Object.entries(summaryOf(judgeRough, 5000)));
}

export function honest(): void {
  show("Random traps, and problems from a grammar", Object.entries(summaryOf(judgeHonest, 5000)));
}

/** Fronts down to the least width that the mesh follows. The mass that came in puts each at x = 1/2. */
export function fronts(): void {
  const rows = [1e-6, 1e-7, 1e-8].map((nu) => {
    const problem = { equation: `q_t = ${nu}*q_xx - q*q_x`, initial: 0, boundary: "q = 1", window: 2, time: 1 };
    const solution = solve(problem, { tolerance: 1e-4, times: [1] });
    const [behind, ahead] = [-100, 100].map((widths) => solution.at(0.5 + widths * nu, 1).re);
    if (!(Math.max(Math.abs(behind - 1), Math.abs(ahead)) < 5e-5))
      throw new Error(`The front of width ${nu} is misplaced.`);
    return [nu, solution.stats.seconds.toFixed(1)];
  });
  show("A Burgers front from rest", [["ν", "seconds"], ...rows]);
}
