import { writeAtomically } from "../files/disk.js";
import { writeResult } from "../files/results.js";
import { LatticeSolution, outputColumnsOf, type Solution } from "../solution/solution.js";
import { UnfinishedError } from "../solver/call.js";
import { solve } from "../solver/solve.js";
import { UNTIL_MISSED } from "../solver/warnings.js";
import { HalflineError } from "../support/errors.js";
import { pointPath, type PointSummary } from "./folder.js";
import { parametersAt, problemAt, type SweepPlan } from "./plan.js";

export interface PointTask {
  plan: SweepPlan;
  folder: string;
  point: number;
}

function measuresOf(solution: Solution, { integrals, options }: SweepPlan): Record<string, number> {
  const largest = solution.fields.map((field) => {
    const peaks = solution.t
      .map((t) => solution.profile(t, field))
      .map(({ re, im }) => re.reduce((peak, value, n) => Math.max(peak, Math.hypot(value, im[n]) || 0), 0));
    return [`max |${field}|`, peaks.reduce((a, b) => Math.max(a, b))];
  });
  const totals = integrals.flatMap((expression) => {
    const { re, im } = solution.integral(expression, solution.t[solution.t.length - 1]);
    return [[`integral ${expression}`, re], ...(im === 0 ? [] : [[`Im integral ${expression}`, im]])];
  });
  const last = solution.t[solution.t.length - 1];
  const hasEvent =
    options.until !== undefined && !solution.warnings.some((warning) => warning.startsWith(UNTIL_MISSED));
  const finals = LatticeSolution.dataOf(solution).scope.ofTimeAlone.map((name) => {
    const value = solution.at(solution.x[0], last, name);
    return solution.isComplex ? [`last |${name}|`, value.abs()] : [`last ${name}`, value.re];
  });
  const outputs = outputColumnsOf(solution).map(({ name, re, im }) =>
    im ? [`last |${name}|`, Math.hypot(re[re.length - 1], im[im.length - 1])] : [`last ${name}`, re[re.length - 1]],
  );
  return Object.fromEntries([
    ...(hasEvent ? [["until", last]] : []),
    ...largest,
    ...finals,
    ...outputs,
    ...totals,
  ]) as Record<string, number>;
}

function attempt({ plan, point }: PointTask): {
  solution?: Solution;
  outcome: Omit<PointSummary, "point" | "parameters">;
} {
  let solution: Solution | undefined;
  try {
    solution = solve(problemAt(plan, point), plan.options);
    const { errorEstimate, stats, warnings } = solution;
    return {
      solution,
      outcome: {
        status: "ok",
        errorEstimate,
        seconds: stats.seconds,
        measures: measuresOf(solution, plan),
        message: warnings.join(" "),
      },
    };
  } catch (error) {
    if (!(error instanceof HalflineError)) throw error;
    return {
      solution: error instanceof UnfinishedError ? error.solution : solution,
      outcome: { status: "failed", measures: {}, message: `${error.code}: ${error.message.split("\n")[0]}` },
    };
  }
}

/** Solves one point of a sweep, in a worker thread. Returns the message of a failure to write. */
export default function solvePoint(task: PointTask): string | undefined {
  const { plan, folder, point } = task;
  const { solution, outcome } = attempt(task);
  try {
    if (solution) writeResult(pointPath(folder, point, "result"), solution);
    writeAtomically(pointPath(folder, point, "summary"), [
      `${JSON.stringify({ point, parameters: parametersAt(plan, point), ...outcome })}\n`,
    ]);
    return undefined;
  } catch (error) {
    if (error instanceof HalflineError) return error.message;
    throw error;
  }
}
