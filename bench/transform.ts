import { solve, type Solution } from "halfline";
import { EXAMPLES } from "../examples/paper/examples.js";
import { milliseconds, secondsOf, show, times } from "./measure.js";
import { odexToReach } from "./odex.js";

const ACCURACY = 1e-9;
/** Lengths at which the cut changes the window by less than the accuracy. */
const LENGTHS: Record<string, number> = {
  "heat-dirichlet": 10,
  "fourth-order-heat": 10,
  "heat-neumann": 2,
  "schrodinger-dirichlet": 13,
  "schrodinger-neumann": 56,
};

/** Each of the paper's examples by the full integrals, beside odex on the lattice ODE. */
export async function transform(): Promise<void> {
  const rows = [];
  for (const [name, { problem, stencil }] of Object.entries(EXAMPLES)) {
    const full = (h: number): Solution =>
      solve(problem, { method: "sd-utm", closure: "paper", stencil, h, times: [problem.time] });
    const reference = full(0.01);
    const [seconds, finer] = [await secondsOf(() => full(0.01), 0.3), await secondsOf(() => full(0.001), 0.3)];
    const found = odexToReach(
      problem,
      { h: 0.01, length: LENGTHS[name] ?? 2.5, stencil, closure: "paper" },
      (x) => reference.at(x, problem.time),
      ACCURACY,
    );
    const theirs = found && (found.seconds > 1 ? found.seconds : await secondsOf(found.run, 0.3));
    rows.push([
      name,
      milliseconds(seconds),
      milliseconds(theirs),
      times((theirs ?? NaN) / seconds),
      times(finer / seconds),
    ]);
  }
  show("The paper's examples at h = 0.01 to 1e-9, in milliseconds", [
    ["example", "sd-utm", "odex", "ratio", "sd-utm with ten times the nodes"],
    ...rows,
  ]);
}
