import { evaluator } from "../dist/expression/evaluate.js";
import { parseExpression } from "../dist/expression/parse.js";
import { solve } from "../dist/index.js";
import { modelOf } from "../dist/problem/model.js";
import { drawProblem, trueError } from "./families.js";

/** Solves the problem of a seed with the built package, and sets the result against the exact solution. */
export function judgeDraw(seed) {
  const { name, problem, exact, options } = drawProblem(seed);
  const solution = solve(problem, options);
  const formula = evaluator(parseExpression({ text: exact, key: "exact" }, modelOf(problem).scope));
  return {
    name,
    tolerance: options.tolerance,
    error: trueError(solution, problem, (x, t) => formula.at(x, t)),
    estimate: solution.errorEstimate,
    isWarned: solution.warnings.some((warning) => warning.includes("not met")),
    seconds: solution.stats.seconds,
  };
}
