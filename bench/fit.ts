import { fit, solve, type Fit, type Problem, type Solution } from "halfline";
import { seededRandom } from "../test/families.js";
import { coverageOf } from "../test/coverage.js";
import { fastestOf, milliseconds, secondsOf, show, times } from "./measure.js";

const TIMES = Array.from({ length: 40 }, (_, j) => (j + 1) / 20);
const column = (equation: string, D: number, v: number): Problem => ({
  equation,
  parameters: { D, v },
  initial: 0,
  boundary: "c = 1",
  window: 1,
  time: 2,
});

/** Fits of two parameters to a breakthrough curve with noise, in units of one solve at the true values. */
export async function fits(): Promise<void> {
  const rows = [];
  for (const [name, equation] of [
    ["linear", "c_t = D*c_xx - v*c_x"],
    ["Langmuir sorption", "diff(c + c/(1 + c), t) = D*c_xx - v*c_x"],
  ]) {
    const [random, truth] = [seededRandom(2), (): Solution => solve(column(equation, 0.04, 1.2), { times: TIMES })];
    const solution = truth();
    const data = TIMES.map((t): [number, number] => [t, solution.at(1, t).re + 0.03 * (random() - 0.5)]);
    for (const [D, v] of [
      [0.06, 1],
      [0.2, 0.6],
    ]) {
      const run = (): Fit => fit(column(equation, D, v), { parameters: ["D", "v"], observations: [{ x: 1, data }] });
      const { parameters, standardErrors } = run();
      if (Math.abs(parameters.D - 0.04) > 4 * standardErrors.D)
        throw new Error(`The ${name} fit found D = ${parameters.D}.`);
      const [one, whole] = [await secondsOf(truth), await secondsOf(run, 3)];
      rows.push([name, `${D}, ${v}`, milliseconds(one), milliseconds(whole), (whole / one).toFixed(1)]);
    }
  }
  show("Fitting D = 0.04 and v = 1.2", [["column", "first guess", "a solve, ms", "the fit, ms", "in solves"], ...rows]);
}

/** A solve with three sensitivities, in units of a plain one. */
export function sensitivities(): void {
  const cases: [string, string, string][] = [
    ["linear", "c_t = D*c_xx - v*c_x - k*c", "c = 1"],
    ["Langmuir sorption", "diff(c + k*c/(1 + c), t) = D*c_xx - v*c_x", "c = 1"],
    ["Burgers", "c_t = D*c_xx - v*c*c_x", "c = k*sin(t)^4"],
  ];
  const rows = cases.map(([name, equation, boundary]) => {
    const problem = { ...column(equation, 0, 0), boundary, parameters: { D: 0.04, v: 1.2, k: 1 } };
    const names = Object.keys(problem.parameters);
    const [plain, varied] = fastestOf([
      () => void solve(problem),
      () => {
        const solution = solve(problem, { sensitivities: names });
        for (const each of names) solution.sensitivity(each, 0.5, 2);
      },
    ]);
    return [name, milliseconds(plain.seconds), times(varied.seconds / plain.seconds)];
  });
  show("Three sensitivities", [["problem", "a solve, ms", "with them"], ...rows]);
}

/** How often 1.96 reported errors cover the truth. */
export function coverage(): void {
  const rows = [0, 0.5, 0.9].map((correlation) => {
    const { plain, reported, warned } = coverageOf(correlation, 300);
    if (reported < 0.88) process.exitCode = 1;
    return [correlation, ...[plain, reported, warned].map((share) => `${(100 * share).toFixed(1)}%`)];
  });
  show("Intervals that cover the truth", [
    ["lag-one correlation", "standard", "corrected where given", "warned"],
    ...rows,
  ]);
}
