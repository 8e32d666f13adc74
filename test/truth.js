import { evaluator } from "../dist/expression/evaluate.js";
import { parseExpression } from "../dist/expression/parse.js";
import { solve } from "../dist/index.js";
import { modelOf } from "../dist/problem/model.js";
import { drawProblem, trueError } from "./families.js";
import { GRAMMAR } from "./grammar.js";
import { drawRough } from "./rough.js";
import { TRAPS } from "./traps.js";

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
export function judgeDraw(seed, family = undefined, families = undefined) {
  const drawn = drawProblem(seed, family, families);
  const { problem, exact, options } = drawn;
  const solution = solve(problem, options);
  const { scope } = modelOf(problem);
  const formula = evaluator(parseExpression({ text: exact, key: "exact" }, scope));
  const valueOf = (x, t) => formula.at(x - scope.origin.space, t - scope.origin.time);
  return verdict(drawn, solution, trueError(solution, problem, valueOf));
}

/** The same for a rough problem. The places are an even grid, and the middles of the run's own cells. */
export function judgeRough(seed, kind = undefined, kinds = undefined) {
  const drawn = drawRough(seed, kind, kinds);
  const solution = solve(drawn.problem, drawn.options);
  const some = (list) => list.filter((_, j) => j % Math.ceil(list.length / 250) === 0);
  const errors = solution.t.flatMap((t) => {
    const nodes = solution.mesh(t);
    const places = [...some(solution.x), ...some(nodes.slice(1).map((x, n) => (x + nodes[n]) / 2))];
    return places.map((x) => solution.at(x, t, "q").sub(drawn.exact(x, t)).abs());
  });
  const [end, [start = 0]] = [solution.t.at(-1), Array.isArray(drawn.problem.time) ? drawn.problem.time : []];
  const derived = [
    drawn.ends ? (end - start) / drawn.ends - 1 : 0,
    drawn.integral ? solution.integral(drawn.integral[0], end).re / drawn.integral[1] - 1 : 0,
  ];
  return verdict(drawn, solution, Math.max(Math.max(...errors) / drawn.peak, ...derived.map(Math.abs)));
}

/** Half of these problems are traps of known kinds, and half are built from the grammar. */
export function judgeHonest(seed) {
  return seed % 2 ? judgeRough(seed, undefined, TRAPS) : judgeDraw(seed, undefined, GRAMMAR);
}
