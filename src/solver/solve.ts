import { modelOf } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import type { Solution } from "../solution/solution.js";
import { settingsOf, type Options } from "./options.js";
import { Solving } from "./solving.js";
import { solveStepped } from "./stepped.js";
import { solveContinuous, solveSemiDiscrete } from "./transformed.js";

/** Solves a problem. What it refuses, or cannot finish, throws a `HalflineError`. */
export function solve(problem: Problem, options: Options = {}): Solution {
  const started = performance.now();
  const model = modelOf(problem);
  const settings = settingsOf(options, model);
  const given = {
    problem: { ...problem, parameters: problem.parameters && { ...problem.parameters } },
    options: { ...options },
  };
  const solving = new Solving(model, settings, given, started);
  const solution = (
    settings.method === "utm" ? solveContinuous : settings.method === "sd-utm" ? solveSemiDiscrete : solveStepped
  )(solving);
  settings.onProgress?.({ fraction: 1, time: model.time, run: solving.runs });
  return solution;
}
