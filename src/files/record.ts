import type { Scope } from "../expression/scope.js";
import { modelOf } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import { LatticeSolution, type Solution, type SolutionData, type Stats } from "../solution/solution.js";
import { Checks, isRecord } from "../support/checks.js";
import { isScalar } from "../support/complex.js";
import { HalflineError } from "../support/errors.js";
import { describe } from "../support/wording.js";

const RESULT_FORMAT = { format: "halfline-result", version: 1 } as const;

/** For each field and part, a row of node values for each stored time. */
export type Rows = Record<string, { re: ArrayLike<number>[]; im?: ArrayLike<number>[] }>;

/** A solution as plain data: what a JSON result holds, and what workers send. */
export interface ResultRecord {
  format: string;
  version: number;
  problem: object;
  options: object;
  fields: readonly string[];
  coordinates: Solution["coordinates"];
  errorEstimate?: number;
  warnings: readonly string[];
  stats: Stats;
  t: readonly number[];
  x: readonly number[];
  values: Rows;
  /** The few nodes past the window that interpolation uses. */
  margin: Rows;
}

const check: Checks = new Checks("invalid-file");

/** A copy that JSON can hold. A function cannot be saved, and leaves a note in its place. */
export function plainData(value: object): Record<string, unknown> {
  const plain = (key: string, item: unknown): unknown => {
    if (key === "onProgress" || key === "signal") return undefined;
    if (item instanceof Float64Array) return Array.from(item);
    return typeof item === "function"
      ? { unsaved: "function" }
      : isScalar(item) && typeof item === "object"
        ? { re: item.re, im: item.im }
        : item;
  };
  return JSON.parse(JSON.stringify(value, plain)) as Record<string, unknown>;
}

export function toRecord(solution: Solution): ResultRecord {
  const { given, frames } = LatticeSolution.dataOf(solution);
  const { fields, coordinates, errorEstimate, warnings, stats, t, x, isComplex } = solution;
  const rowsOf = (rowAt: (field: number, index: number, part: number) => Float64Array): Rows =>
    Object.fromEntries(
      fields.map((name, field) => {
        const rows = (part: number): Float64Array[] => t.map((_, index) => rowAt(field, index, part));
        return [name, isComplex ? { re: rows(0), im: rows(1) } : { re: rows(0) }];
      }),
    );
  return {
    ...RESULT_FORMAT,
    problem: plainData(given.problem),
    options: plainData(given.options),
    fields,
    coordinates,
    errorEstimate,
    warnings,
    stats,
    t,
    x,
    values: rowsOf((field, index, part) => solution.profile(t[index], fields[field])[part === 0 ? "re" : "im"]),
    margin: rowsOf((field, index, part) =>
      frames
        .frame(index)
        .slice(
          (field * frames.parts + part) * frames.size + frames.windowSize,
          (field * frames.parts + part + 1) * frames.size,
        ),
    ),
  };
}

function isNumbers(value: unknown, length?: number): boolean {
  return (
    (Array.isArray(value) || value instanceof Float64Array) &&
    (length === undefined || value.length === length) &&
    value.every(Number.isFinite)
  );
}

function checkRecord(given: unknown): ResultRecord {
  if (!isRecord(given) || given.format !== RESULT_FORMAT.format) {
    check.fail(
      "format",
      `This is not a halfline result: it lacks "format": "${RESULT_FORMAT.format}". Write one with halfline solve FILE --out result.json.`,
    );
  }
  if (given.version !== RESULT_FORMAT.version) {
    check.fail(
      "version",
      `The result has format version ${describe(given.version)}, and this halfline reads version ${RESULT_FORMAT.version}. Upgrade halfline.`,
    );
  }
  const record = given as unknown as ResultRecord;
  const { t, x, fields, stats, coordinates, warnings, problem } = record;
  const isTexts = (list: unknown): boolean => Array.isArray(list) && list.every((item) => typeof item === "string");
  const hasRows = (rows: Rows | undefined, length?: number): boolean =>
    fields.every((name) => {
      const parts = [rows?.[name]?.re, ...(record.values?.[fields[0]]?.im ? [rows?.[name]?.im] : [])];
      return parts.every(
        (list) =>
          Array.isArray(list) &&
          list.length === t.length &&
          list.every((row) => isNumbers(row, length ?? rows?.[fields[0]].re[0].length)),
      );
    });
  const tests: Record<string, () => boolean> = {
    t: () => isNumbers(t) && t.every((time, j) => j === 0 || time > t[j - 1]),
    x: () => isNumbers(x) && x.length > 0,
    fields: () => isTexts(fields) && fields.length > 0,
    coordinates: () =>
      isTexts([coordinates?.space, coordinates?.time]) && coordinates.space !== "" && coordinates.time !== "",
    warnings: () => isTexts(warnings),
    stats: () => stats?.h > 0,
    problem: () => isNumbers([(problem as Problem)?.window, (problem as Problem)?.time]),
    values: () => hasRows(record.values, x.length),
    margin: () => hasRows(record.margin),
  };
  const damaged = Object.keys(tests).find((key) => !tests[key]());
  return damaged
    ? check.fail(
        damaged,
        `The result is damaged: its "${damaged}" is missing or has the wrong shape. Solve the problem again.`,
      )
    : record;
}

/** The names and initial data of a saved problem. One that held functions gives only its names and parameters. */
function contextOf({ problem, fields, coordinates }: ResultRecord): Pick<SolutionData, "scope" | "initial"> {
  try {
    const model = modelOf(problem as Problem);
    if (model.scope.fields.join() === fields.join())
      return { scope: model.scope, initial: model.fields.map(({ initial }) => initial) };
  } catch (error) {
    if (!(error instanceof HalflineError)) throw error;
  }
  const { window, time, parameters } = problem as Problem;
  const numbers = Object.entries(parameters ?? {}).filter(([, value]) => isScalar(value));
  const scope: Scope = {
    fields,
    coordinates,
    parameters: new Map(numbers),
    functions: new Map(),
    extent: { space: window, time },
  };
  return { scope };
}

export function fromRecord(given: unknown): Solution {
  const record = checkRecord(given);
  const { problem, options, fields, values, margin, t, x, stats, warnings, errorEstimate } = record;
  const parts: ("re" | "im")[] = values[fields[0]].im ? ["re", "im"] : ["re"];
  const size = x.length + (margin[fields[0]].re[0]?.length ?? 0);
  const stored = t.map((_, index) => {
    const frame = new Float64Array(fields.length * parts.length * size);
    fields
      .flatMap((name) => parts.map((part) => [values[name][part], margin[name][part]]))
      .forEach((rows, plane) =>
        rows.forEach((list, isMargin) => frame.set(list?.[index] ?? [], plane * size + isMargin * x.length)),
      );
    return frame;
  });
  const frames = {
    h: stats.h,
    size,
    windowSize: x.length,
    parts: parts.length,
    times: t,
    frame: (index: number): Float64Array => stored[index],
  };
  return new LatticeSolution({
    ...contextOf(record),
    given: { problem, options },
    frames,
    errorEstimate,
    warnings,
    stats,
  });
}
