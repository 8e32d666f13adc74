import { evaluator } from "../dist/expression/evaluate.js";
import { parseExpression } from "../dist/expression/parse.js";
import { solve } from "../dist/index.js";
import { modelOf } from "../dist/problem/model.js";
import { drawProblem, trueError } from "./families.js";
import { drawRough } from "./rough.js";

function verdict({ name, options }, solution, error) {
  return {
    name,
    tolerance: options.tolerance,
    error,
    estimate: solution.errorEstimate,
    isWarned: solution.warnings.some((warning) => warning.includes("not met")),
    warnings: solution.warnings,
    seconds: solution.stats.seconds,
  };
}

/** Solves the problem of a seed with the built package, and sets the result against the exact solution. */
export function judgeDraw(seed, family = undefined) {
  const drawn = drawProblem(seed, family);
  const { problem, exact, options } = drawn;
  const solution = solve(problem, options);
  const { scope } = modelOf(problem);
  const formula = evaluator(parseExpression({ text: exact, key: "exact" }, scope));
  const valueOf = (x, t) => formula.at(x - scope.origin.space, t - scope.origin.time);
  return verdict(drawn, solution, trueError(solution, problem, valueOf));
}

/** The same for a rough problem. The places are an even grid, and the middles of the run's own cells. */
export function judgeRough(seed, kind = undefined) {
  const drawn = drawRough(seed, kind);
  const solution = solve(drawn.problem, drawn.options);
  const some = (list) => list.filter((_, j) => j % Math.ceil(list.length / 250) === 0);
  const errors = solution.t.flatMap((t) => {
    const nodes = solution.mesh(t);
    const places = [...some(solution.x), ...some(nodes.slice(1).map((x, n) => (x + nodes[n]) / 2))];
    return places.map((x) => solution.at(x, t, "q").sub(drawn.exact(x, t)).abs());
  });
  return verdict(drawn, solution, Math.max(...errors) / drawn.peak);
}
