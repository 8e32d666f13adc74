import { lookUpField } from "../expression/scope.js";
import { calendarOf, inTime, isMissing } from "../problem/calendar.js";
import { modelOf, refuseSteady, type Model } from "../problem/model.js";
import type { Problem, Table } from "../problem/problem.js";
import { Checks } from "../support/checks.js";
import { isoText } from "../support/dates.js";
import { LIMITS } from "../support/limits.js";
import { brief, describe, didYouMean, plural } from "../support/wording.js";

/** A series measured at one place. */
export interface Observation {
  /** Left out for an unknown of time alone. */
  x?: number;
  /** A field or its derivative. Left out if there is only one field. */
  field?: string;
  /** Rows of time or date, value and, if they differ, weight. */
  data: Table;
  /** Multiplies the squared residuals of the series: one over its variance. Default 1. */
  weight?: number;
}

export interface FitRequest {
  /** They start at the problem's values. */
  parameters: readonly string[];
  observations: readonly Observation[];
  /** The least and the greatest value of a parameter; null or an infinity for none. */
  bounds?: Readonly<Record<string, readonly (number | null)[]>>;
}

/** An observation that has been checked. */
export interface Series {
  x: number;
  field: string;
  t: number[];
  values: number[];
  weights: number[];
}

/** A request that has been checked, and its problem with any dates fixed. */
export interface Task {
  problem: Problem;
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

function seriesOf(given: unknown, index: number, { scope }: Model, warnings: string[]): Series {
  const [{ origin, extent }, what] = [scope, `observation ${index + 1}`];
  const inSpace = scope.fields.filter((name) => !scope.ofTimeAlone.includes(name));
  const {
    x,
    field = inSpace.length === 1 ? inSpace[0] : undefined,
    data,
    weight = 1,
  } = check.record(`fit.${what}`, given, ["x", "field", "data", "weight"]);
  const leaf = typeof field === "string" ? lookUpField(field, scope) : undefined;
  if (leaf?.kind !== "field" || leaf.dt > 0)
    check.fail(
      "fit",
      `The "field" of ${what} must be one of ${scope.fields.join(", ")} or a derivative in space, not ${describe(field)}.`,
    );
  const place = x ?? (leaf.place === "anywhere" ? origin.space : undefined);
  const isWithin = (value: number, along: "space" | "time"): boolean =>
    Math.abs((value - origin[along]) / extent[along] - 0.5) <= 0.5 + 1e-13;
  if (typeof place !== "number" || !isWithin(place, "space"))
    check.fail(
      "fit",
      `The "x" of ${what} must be a place in the window, ${brief(origin.space)} to ${brief(origin.space + extent.space)}, not ${describe(x)}.`,
    );
  const all = requiredList("data", data, "rows of time and value, as in [[1, 0.2], [2, 0.5]]");
  if (all.length > LIMITS.storedTimes)
    new Checks("limit").fail(
      "fit",
      `There are ${all.length} rows in ${what}; the limit is ${LIMITS.storedTimes}. Thin them out.`,
    );
  const rows = inTime(what, "fit", all, scope.calendar).flatMap((row, j) => {
    if (isMissing(row)) return [];
    const isRow = Array.isArray(row) && [2, 3].includes(row.length) && row.every(Number.isFinite) && !(row[2] <= 0);
    return isRow
      ? [row as number[]]
      : check.fail(
          "fit",
          `Row ${j + 1} of ${what} must be a time, a finite value and perhaps a weight above 0. Mend or remove it.`,
        );
  });
  const kept = rows.filter(([t]) => isWithin(t, "time"));
  if (kept.length === 0)
    check.fail(
      "fit",
      `No row of ${what} lies in the time of the problem. Check "time", and for dates "start" and "timeUnit".`,
    );
  if (kept.length < rows.length)
    warnings.push(
      `The fit leaves out ${plural(rows.length - kept.length, "row")} of ${what}, outside the time of the problem.`,
    );
  const factor = check.positive("fit.weight", weight);
  return {
    x: place,
    field: field as string,
    t: kept.map(([t]) => t),
    values: kept.map((row) => row[1]),
    weights: kept.map((row) => factor * (row[2] ?? 1)),
  };
}

export function taskOf(given: Problem, request: FitRequest): Task {
  check.record("fit", request, ["parameters", "observations", "bounds"]);
  const names = requiredList("parameters", request.parameters, 'a list of names, such as ["D"]') as string[];
  if (new Set(names).size < names.length) check.fail("fit", "A parameter to fit is named twice. Name each once.");
  const observations = requiredList("observations", request.observations, "a list of {x, field, data}");
  const calendar = calendarOf(
    check.record("the problem", given),
    observations.map((each) => (each as Observation)?.data),
  );
  const problem = calendar ? { ...given, start: isoText(calendar.start) } : given;
  const model = modelOf(problem);
  if (model.scope.isSteady) refuseSteady("A fit to series in time");
  if (model.isComplex) check.fail("fit", "A fit needs real fields. Write the real and imaginary parts as a system.");
  const start = names.map((name) => startOf(name, model));
  const bounds = check.record("fit.bounds", request.bounds ?? {}, names);
  const warnings: string[] = [];
  const series = observations.map((each, index) => seriesOf(each, index, model, warnings));
  const count = series.reduce((total, { t }) => total + t.length, 0);
  if (count <= names.length)
    check.fail(
      "fit",
      `A fit of ${plural(names.length, "parameter")} needs more than ${plural(count, "measurement")}. Add data, or fit fewer.`,
    );
  return {
    problem,
    names,
    start,
    bounds: names.map((name, j) => boundsOf(name, bounds[name], start[j])),
    series,
    warnings,
  };
}
