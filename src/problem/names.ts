import type { DataSource } from "../expression/functions.js";
import { lookUpField, splitDerivative, type Scope } from "../expression/scope.js";
import { NAME_PATTERN, tokenize, type Source } from "../expression/tokens.js";
import { evenPoints } from "../support/arrays.js";
import { Checks } from "../support/checks.js";
import { isScalar, type Scalar } from "../support/complex.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { describe, plural } from "../support/wording.js";
import { functionSource, tableSource } from "./data.js";
import type { DataFunction, Problem } from "./problem.js";

const check: Checks = new Checks("invalid-problem");

function checkName(key: string, name: unknown): string {
  if (typeof name === "string" && NAME_PATTERN.test(name)) return name;
  check.fail(key, `${describe(name)} in "${key}" is not a name. Use a letter followed by letters, digits or _.`);
}

function readCoordinates(given: unknown): Scope["coordinates"] {
  const { space = "x", time = "t" } = check.record("coordinates", given ?? {}, ["space", "time"]);
  if (space === time)
    check.fail(
      "coordinates",
      `Space and time are both called ${describe(space)}. Give both "coordinates", with different names.`,
    );
  return { space: checkName("coordinates", space), time: checkName("coordinates", time) };
}

function readParameters(given: unknown): Map<string, Scalar> {
  const entries = Object.entries(check.record("parameters", given ?? {}));
  return new Map(
    entries.map(([name, value]) => [
      checkName("parameters", name),
      isScalar(value) ? value : check.mustBe(`parameters.${name}`, "a finite number", value),
    ]),
  );
}

function readFunctions(given: unknown, extent: Scope["extent"]): Map<string, DataSource> {
  const sourceOf = (name: string, value: unknown): DataSource => {
    if (Array.isArray(value)) return tableSource(name, value);
    if (typeof value !== "function") check.mustBe(`functions.${name}`, "a function or a table [[t, value], …]", value);
    return functionSource(name, value as DataFunction, [
      ...evenPoints(0, extent.time, 7),
      ...evenPoints(0, extent.space, 7),
    ]);
  };
  const entries = Object.entries(check.record("functions", given ?? {}));
  return new Map(entries.map(([name, value]) => [checkName("functions", name), sourceOf(name, value)]));
}

/** The names that carry a time derivative in an equation, as `q_t` or as `diff(q, t)`. */
function evolvingNames(equation: Source, coordinates: Scope["coordinates"], parameters: Scope["parameters"]): string[] {
  const tokens = tokenize(equation);
  const names = tokens.flatMap(({ kind, text }, j) => {
    if (kind !== "name" || parameters.has(text)) return [];
    const around = tokens.slice(Math.max(0, j - 2), j + 4).map((token) => token.text);
    if (around.join(" ") === `diff ( ${text} , ${coordinates.time} )`) return [text];
    const derivative = splitDerivative(text, coordinates);
    return derivative?.dt ? [derivative.base] : [];
  });
  return [...new Set(names)];
}

function findFields(
  equations: readonly Source[],
  coordinates: Scope["coordinates"],
  parameters: Scope["parameters"],
): string[] {
  if (equations.length > LIMITS.fields) {
    throw new HalflineError("limit", `The system has ${equations.length} equations; the limit is ${LIMITS.fields}.`, {
      key: "equation",
    });
  }
  const fields = equations.map((equation) => {
    const names = evolvingNames(equation, coordinates, parameters);
    if (names.length === 1) return names[0];
    const rates = names.map((name) => `${name}_${coordinates.time}`);
    const message =
      names.length === 0
        ? `The equation ${describe(equation.text)} has no time derivative, such as q_${coordinates.time}. Add one, or name your time under "coordinates".`
        : `The equation ${describe(equation.text)} has ${plural(names.length, "time derivative")}, ${rates.join(" and ")}. Give each field an equation with its own only.`;
    throw new HalflineError("unsupported-equation", message, { key: "equation" });
  });
  const repeated = fields.find((name, j) => fields.indexOf(name) !== j);
  if (repeated)
    check.fail("equation", `Two equations give ${repeated}_${coordinates.time}. Give each field one equation.`);
  return fields;
}

/** Gathers the names that a problem defines, and refuses one that has two meanings. */
export function scopeOf(problem: Problem, equations: readonly Source[]): Scope {
  const extent = { space: check.positive("window", problem.window), time: check.positive("time", problem.time) };
  const coordinates = readCoordinates(problem.coordinates);
  const parameters = readParameters(problem.parameters);
  const fields = findFields(equations, coordinates, parameters);
  const scope = { coordinates, parameters, fields, extent, functions: readFunctions(problem.functions, extent) };
  const coordinateNames = Object.values(coordinates);
  for (const name of parameters.keys()) {
    if (coordinateNames.includes(name) || lookUpField(name, scope)) {
      check.fail(
        "parameters",
        `The parameter "${name}" has the name of a coordinate, a field or its derivative. Rename it.`,
      );
    }
  }
  const clash = fields.find((name) => coordinateNames.includes(name));
  if (clash)
    check.fail("equation", `The field "${clash}" has the name of a coordinate. Rename it, or set "coordinates".`);
  return scope;
}
