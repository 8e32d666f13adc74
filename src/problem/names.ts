import type { DataSource } from "../expression/functions.js";
import { FUNCTION_NAMES } from "../expression/macros.js";
import { parseExpression } from "../expression/parse.js";
import { CONSTANTS, lookUpField, type Scope } from "../expression/scope.js";
import { NAME_PATTERN, tokenize, type Source, type Token } from "../expression/tokens.js";
import { evenPoints } from "../support/arrays.js";
import { Checks } from "../support/checks.js";
import { isScalar, type Scalar } from "../support/complex.js";
import { describe, didYouMean } from "../support/wording.js";
import { calendarOf, gapWarning, inTime, isMissing } from "./calendar.js";
import { checkTableSize, functionSource, tableSource } from "./data.js";
import { domainKindOf } from "./ends.js";
import { findUnknowns } from "./fields.js";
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

/** The value of a text in the parameters. Anything else is given back. */
export function numberFor(key: string, value: unknown, scope: Scope): unknown {
  if (typeof value !== "string") return value;
  const expr = parseExpression({ text: value, key }, scope);
  if (expr.kind === "constant" && expr.value.im === 0) return expr.value.re;
  check.mustBe(key, 'a real number, or an expression in the parameters such as "2*pi"', value);
}

/** The start of a window or a time, and its extent. `scope` holds the parameters. */
function readSpan(key: string, given: unknown, scope: Scope): [start: number, extent: number] {
  const numberOf = (value: unknown): unknown => numberFor(key, value, scope);
  if (!Array.isArray(given)) return [0, check.positive(key, numberOf(given))];
  const [start, end] = given.map(numberOf) as number[];
  if (
    given.length !== 2 ||
    !Number.isFinite(end - start) ||
    typeof start !== "number" ||
    typeof end !== "number" ||
    !(end > start)
  )
    check.fail(key, `"${key}" as a list must be two finite numbers, the start and then a larger end, as in [1, 3].`);
  return [start, end - start];
}

/** Whether an end of the window is a formula in more than the parameters. */
function moves(end: unknown, scope: Scope): boolean {
  const isFixed = ({ kind, text }: Token): boolean =>
    kind !== "name" || scope.parameters.has(text) || CONSTANTS.has(text) || FUNCTION_NAMES.includes(text);
  return typeof end === "string" && !tokenize({ text: end, key: "window" }).every(isFixed);
}

/** The start of the window and its extent. Where an end moves, those are only an origin and a first scale. */
function readWindow(given: unknown, scope: Scope): { left: number; width: number; bounds?: Scope["bounds"] } {
  const ends: unknown[] = Array.isArray(given) ? given : [0, given];
  if (ends.length !== 2 || !ends.some((end) => moves(end, scope))) {
    const [left, width] = readSpan("window", given, scope);
    return { left, width };
  }
  const [from, to] = ends.map((end) => (moves(end, scope) ? undefined : numberFor("window", end, scope)));
  if (![from ?? 0, to ?? 0].every(Number.isFinite)) check.mustBe("window", "two finite ends", given);
  return {
    left: (from ?? 0) as number,
    width: 1,
    bounds: [from === undefined ? -Infinity : 0, (to ?? Infinity) as number],
  };
}

/** Parameters as numbers. Those given as text are read as definitions, in a scope without fields. */
export function readParameters(given: unknown, bare: Scope): Map<string, Scalar> {
  const [numbers, definitions] = [new Map<string, Scalar>(), new Map<string, Source>()];
  for (const [name, value] of Object.entries(check.record("parameters", given ?? {}))) {
    checkName("parameters", name);
    if (typeof value === "string") definitions.set(name, { text: value, key: "parameters" });
    else if (isScalar(value)) numbers.set(name, value);
    else check.mustBe(`parameters.${name}`, "a finite number, or an expression in other parameters", value);
  }
  const scope = { ...bare, parameters: numbers, definitions };
  const derived = [...definitions.keys()].map((name): [string, Scalar] => {
    const expr = parseExpression({ text: name, key: "parameters" }, scope);
    if (expr.kind === "constant") return [name, expr.value.im === 0 ? expr.value.re : expr.value];
    check.fail("parameters", `The parameter "${name}" is not a constant. Move it to "definitions", which may vary.`);
  });
  return new Map([...numbers, ...derived]);
}

function readDefinitions(key: string, given: unknown): Map<string, Source> {
  return new Map(
    Object.entries(check.record(key, given ?? {})).map(([name, value]) => {
      if (typeof value !== "string" && !Number.isFinite(value))
        check.mustBe(`${key}.${name}`, 'an expression, such as "1 + u^2"', value);
      return [checkName(key, name), { text: String(value), key }];
    }),
  );
}

/** An output is a definition too. */
export function definedBy(problem: Problem): Pick<Scope, "definitions" | "outputs"> {
  const [definitions, outputs] = (["definitions", "outputs"] as const).map((key) => readDefinitions(key, problem[key]));
  const twice = [...outputs.keys()].find((name) => definitions.has(name));
  if (twice) check.fail("outputs", `"${twice}" is an output, and also a definition. Rename one.`);
  return { definitions: new Map([...definitions, ...outputs]), outputs: [...outputs.keys()] };
}

function readFunctions(given: unknown, { origin, extent, calendar }: Scope): Map<string, DataSource> {
  const span = [origin.time, origin.time + extent.time];
  const sourceOf = (name: string, value: unknown): DataSource => {
    if (Array.isArray(value)) {
      checkTableSize(name, value);
      const rows = inTime(`table "${name}"`, "functions", value, calendar);
      const source = tableSource(
        name,
        rows.filter((row) => !isMissing(row)),
      );
      return { ...source, warning: gapWarning(name, value, rows, calendar, span) };
    }
    if (typeof value !== "function") check.mustBe(`functions.${name}`, "a function or a table [[t, value], …]", value);
    return functionSource(name, value as DataFunction, [
      ...evenPoints(span[0], span[1], 7),
      ...evenPoints(origin.space, origin.space + extent.space, 7),
    ]);
  };
  const entries = Object.entries(check.record("functions", given ?? {}));
  return new Map(entries.map(([name, value]) => [checkName("functions", name), sourceOf(name, value)]));
}

function checkDistinct(scope: Scope): void {
  const coordinates = Object.values(scope.coordinates);
  for (const [key, noun] of [
    ["parameters", "parameter"],
    ["definitions", "definition"],
  ] as const) {
    for (const name of scope[key].keys()) {
      if (coordinates.includes(name) || lookUpField(name, scope))
        check.fail(
          scope.outputs?.includes(name) ? "outputs" : key,
          `The ${scope.outputs?.includes(name) ? "output" : noun} "${name}" has the name of a coordinate, a field or its derivative. Rename it.`,
        );
    }
  }
  const twice = [...scope.definitions.keys()].find((name) => scope.parameters.has(name) || scope.functions.has(name));
  if (twice) check.fail("definitions", `"${twice}" is a definition, and also a parameter or a function. Rename one.`);
  const clash = scope.fields.find((name) => coordinates.includes(name));
  if (clash)
    check.fail("equation", `The field "${clash}" has the name of a coordinate. Rename it, or set "coordinates".`);
}

/** A scope with the window and the time of a problem, and no names but those of the coordinates and the parameters. */
export function bareScopeOf(problem: Pick<Problem, "window" | "time" | "coordinates" | "parameters">): Scope {
  const isSteady = problem.time === "steady";
  const unit: Scope = {
    isSteady,
    coordinates: readCoordinates(problem.coordinates),
    origin: { space: 0, time: 0 },
    extent: { space: 1, time: 1 },
    ...{ fields: [], ofTimeAlone: [], parameters: new Map(), definitions: new Map(), functions: new Map() },
  };
  const scope = { ...unit, parameters: readParameters(problem.parameters, unit) };
  const { left, width, bounds } = readWindow(problem.window, scope);
  if (
    typeof problem.time === "string" &&
    !isSteady &&
    didYouMean(problem.time, ["steady"]) &&
    !scope.parameters.has(problem.time)
  )
    check.mustBe("time", 'an end time, or "steady"', problem.time);
  const [start, duration] = readSpan("time", isSteady ? 1 : problem.time, scope);
  return { ...scope, bounds, origin: { space: left, time: start }, extent: { space: width, time: duration } };
}

/** Gathers the names that a problem defines, and refuses one that has two meanings. The keys of `hints` are likely unknowns. */
export function scopeOf(
  problem: Problem,
  equations: readonly Source[],
  odes: readonly Source[],
  hints: unknown,
): Scope {
  const bare = { ...bareScopeOf(problem), calendar: calendarOf(problem) };
  const known: Scope = { ...bare, ...definedBy(problem), functions: readFunctions(problem.functions, bare) };
  const scope = { ...known, ...findUnknowns(equations, odes, hints, known) };
  checkDistinct(scope);
  return { ...scope, domain: domainKindOf(problem, scope) };
}
