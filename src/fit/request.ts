import { parseExpression } from "../expression/parse.js";
import type { Scope } from "../expression/scope.js";
import { isLevel, type Coordinate } from "../expression/tree.js";
import { calendarOf, inTime, isMissing } from "../problem/calendar.js";
import { modelOf, typedOf, type Model } from "../problem/model.js";
import type { Problem, Table } from "../problem/problem.js";
import { Checks } from "../support/checks.js";
import { isoText } from "../support/dates.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { brief, describe, didYouMean, plural } from "../support/wording.js";

/**
 * A series at the place `x`, or a profile at the time `t`. With neither, it is a series of an expression in time alone,
 * or the profile of a steady state.
 */
export interface Observation {
  x?: number;
  t?: number | string;
  /** Any real expression. Left out if there is only one field. */
  field?: string;
  /** Rows of time or date, or for a profile place; value; and, if they differ, weight. */
  data: Table;
  /** Multiplies the squared residuals of the series: one over its variance. Default 1. */
  weight?: number;
}

const OWN_KEYS = ["initial", "boundary", "right", "functions", "time"] as const;

/** A run of the apparatus. It has its own values of the parameters that are not fitted, and may replace other keys. */
export interface Experiment extends Partial<Pick<Problem, "parameters" | (typeof OWN_KEYS)[number]>> {
  observations: readonly Observation[];
}

export interface FitRequest {
  /** They start at the problem's values. */
  parameters: readonly string[];
  /** Either of these is needed. */
  observations?: readonly Observation[];
  experiments?: readonly Experiment[];
  /** The least and the greatest value of a parameter; null or an infinity for none. */
  bounds?: Readonly<Record<string, readonly (number | null)[]>>;
}

/** An observation that has been checked. */
export interface Series {
  x: number;
  field: string;
  t: number[];
  /** For a profile, the place of each value. */
  places?: number[];
  values: number[];
  weights: number[];
  /** The index of its experiment. */
  experiment: number;
}

/** A request that has been checked, with the problem of each experiment, in which any dates are fixed. */
export interface Task {
  problems: Problem[];
  names: readonly string[];
  start: number[];
  bounds: { low: number; high: number }[];
  series: Series[];
  warnings: string[];
}

const check: Checks = new Checks("invalid-argument");

function requiredList(key: string, given: unknown, wanted: string): unknown[] {
  return Array.isArray(given) && given.length > 0 ? given : check.mustBe(`fit.${key}`, wanted, given);
}

function startOf(name: unknown, { scope }: Model): number {
  const value = typeof name === "string" ? scope.parameters.get(name) : undefined;
  if (typeof value === "number") return value;
  const hint = didYouMean(String(name), [...scope.parameters.keys()]);
  check.fail(
    "fit",
    `${describe(name)} is not a real parameter of the problem.${hint} Give it a first guess under "parameters".`,
  );
}

function boundsOf(name: string, given: unknown, start: number): Task["bounds"][number] {
  if (given === undefined) return { low: -Infinity, high: Infinity };
  const isPair =
    Array.isArray(given) && given.length === 2 && given.every((each) => each === null || typeof each === "number");
  const [low, high] = isPair ? [given[0] ?? -Infinity, given[1] ?? Infinity] : [NaN, NaN];
  if (!(low < high)) check.mustBe(`fit.bounds.${name}`, "a least and a greater value, as in [0, 1]", given);
  if (start < low || start > high)
    check.fail("fit", `${name} starts at ${brief(start)}, outside its bounds. Start it between them.`);
  return { low, high };
}

/** The expression that an observation measures, and whether it is the same at every place. */
function quantityIn(what: string, given: unknown, scope: Scope): { field: string; isOfTime: boolean } {
  const inSpace = scope.fields.filter((name) => !scope.ofTimeAlone.includes(name));
  const field = given ?? (inSpace.length === 1 ? inSpace[0] : undefined);
  const cause = `The "field" of ${what} must be one of ${scope.fields.join(", ")} or an expression in them, not ${describe(field)}.`;
  if (typeof field !== "string") check.fail("fit", cause);
  try {
    return { field, isOfTime: isLevel(parseExpression({ text: field, key: "expression" }, scope)) };
  } catch (error) {
    if (!(error instanceof HalflineError)) throw error;
    check.fail("fit", `${cause} ${error.message}`);
  }
}

function rowsIn(what: string, data: unknown, isProfile: boolean, { calendar }: Scope): number[][] {
  const first = isProfile ? "place" : "time";
  const all = requiredList("data", data, `rows of ${first} and value, as in [[1, 0.2], [2, 0.5]]`);
  if (all.length > LIMITS.storedTimes)
    new Checks("limit").fail(
      "fit",
      `There are ${all.length} rows in ${what}; the limit is ${LIMITS.storedTimes}. Thin them out.`,
    );
  return (isProfile ? all : inTime(what, "fit", all, calendar)).flatMap((row, j) => {
    if (isMissing(row)) return [];
    const isRow = Array.isArray(row) && [2, 3].includes(row.length) && row.every(Number.isFinite) && !(row[2] <= 0);
    return isRow
      ? [row as number[]]
      : check.fail(
          "fit",
          `Row ${j + 1} of ${what} must be a ${first}, a finite value and perhaps a weight above 0. Mend or remove it.`,
        );
  });
}

function seriesOf(given: unknown, what: string, scope: Scope, warnings: string[]): Omit<Series, "experiment"> {
  const { origin, extent, isSteady, bounds } = scope;
  const { x, t, data, weight = 1, ...rest } = check.record(`fit.${what}`, given, ["x", "t", "field", "data", "weight"]);
  const { field, isOfTime } = quantityIn(what, rest.field, scope);
  if (isSteady ? t !== undefined || x !== undefined : t !== undefined && x !== undefined)
    check.fail(
      "fit",
      isSteady
        ? `A steady state has only profiles. Remove "x" and "t" from ${what}, and give rows of place and value.`
        : `Give ${what} "x" for a series or "t" for a profile, not both.`,
    );
  const isProfile = isSteady || t !== undefined;
  const isWithin = (value: unknown, along: Coordinate): value is number =>
    typeof value === "number" &&
    ((along === "space" && bounds !== undefined) ||
      Math.abs((value - origin[along]) / extent[along] - 0.5) <= 0.5 + 1e-13);
  const [key, along] = isProfile ? (["t", "time"] as const) : (["x", "space"] as const);
  const fixed = isSteady
    ? origin.time
    : isProfile
      ? (inTime(what, "fit", [[t]], scope.calendar)[0] as unknown[])[0]
      : (x ?? (isOfTime ? origin.space : undefined));
  if (!isWithin(fixed, along)) {
    const span = `${brief(origin[along])} to ${brief(origin[along] + extent[along])}`;
    check.fail(
      "fit",
      `The "${key}" of ${what} must be a ${isProfile ? "time of the run" : "place in the window"}, ${span}, not ${describe(isProfile ? t : x)}.`,
    );
  }
  const rows = rowsIn(what, data, isProfile, scope);
  const kept = rows.filter(([at]) => isWithin(at, isProfile ? "space" : "time"));
  const where = isProfile ? "the window" : "the time of the problem";
  if (kept.length === 0)
    check.fail(
      "fit",
      `No row of ${what} lies in ${where}. Check ${isProfile ? '"window"' : '"time", and for dates "start" and "timeUnit"'}.`,
    );
  if (kept.length < rows.length)
    warnings.push(`The fit leaves out ${plural(rows.length - kept.length, "row")} of ${what}, outside ${where}.`);
  const [factor, firsts] = [check.positive("fit.weight", weight), kept.map(([at]) => at)];
  return {
    ...(isProfile ? { x: firsts[0], t: firsts.map(() => fixed), places: firsts } : { x: fixed, t: firsts }),
    field,
    values: kept.map((row) => row[1]),
    weights: kept.map((row) => factor * (row[2] ?? 1)),
  };
}

function problemOf(
  base: Problem,
  given: unknown,
  names: readonly string[],
): { problem: Problem; observations: unknown[] } {
  const {
    observations: listed,
    parameters,
    functions,
    ...own
  } = check.record("fit.experiments", given, ["parameters", "observations", ...OWN_KEYS]) as Partial<Experiment>;
  const observations = requiredList("observations", listed, "a list of {x, field, data} or {t, field, data}");
  const [clash] = Object.keys(check.record("fit.parameters", parameters ?? {})).filter((name) => names.includes(name));
  if (clash)
    check.fail(
      "fit",
      `${clash} is fitted, so all experiments share it. Remove it from the "parameters" of an experiment.`,
    );
  const problem = {
    ...base,
    ...own,
    ...(parameters && { parameters: { ...base.parameters, ...parameters } }),
    ...(functions && { functions: { ...base.functions, ...functions } }),
  };
  const calendar = calendarOf(
    problem,
    observations.map((each) => (each as Observation)?.data),
  );
  return { problem: calendar ? { ...problem, start: isoText(calendar.start, true) } : problem, observations };
}

export function taskOf(given: Problem, request: FitRequest): Task {
  check.record("fit", request, ["parameters", "observations", "experiments", "bounds"]);
  const names = requiredList("parameters", request.parameters, 'a list of names, such as ["D"]') as string[];
  if (new Set(names).size < names.length) check.fail("fit", "A parameter to fit is named twice. Name each once.");
  if (request.experiments !== undefined && request.observations !== undefined)
    check.fail("fit", 'Give "observations" or "experiments", not both. Each experiment lists its own observations.');
  const experiments = requiredList(
    "experiments",
    request.experiments ?? [{ observations: request.observations }],
    "a list of {parameters, observations}",
  ).map((each) => problemOf(check.record("the problem", given) as unknown as Problem, each, names));
  const models = experiments.map(({ problem }) => modelOf(problem));
  const start = names.map((name) => startOf(name, models[0]));
  const bounds = check.record("fit.bounds", request.bounds ?? {}, names);
  const warnings: string[] = [];
  const series = experiments.flatMap(({ observations }, experiment) =>
    observations.map((each, index) => {
      const what = `observation ${index + 1}${request.experiments ? ` of experiment ${experiment + 1}` : ""}`;
      return { ...seriesOf(each, what, typedOf(models[experiment]).scope, warnings), experiment };
    }),
  );
  const count = series.reduce((total, { t }) => total + t.length, 0);
  if (count <= names.length)
    check.fail(
      "fit",
      `A fit of ${plural(names.length, "parameter")} needs more than ${plural(count, "measurement")}. Add data, or fit fewer.`,
    );
  return {
    problems: experiments.map(({ problem }) => problem),
    names,
    start,
    bounds: names.map((name, j) => boundsOf(name, bounds[name], start[j])),
    series,
    warnings,
  };
}
