import { dirname, isAbsolute, join } from "node:path";
import type { FitRequest } from "../fit/request.js";
import { PROBLEM_KEYS, type Problem } from "../problem/problem.js";
import { snapshotIn } from "../problem/snapshot.js";
import type { Options } from "../solver/options.js";
import { Checks, isRecord } from "../support/checks.js";
import { LIMITS } from "../support/limits.js";
import { DATE_ORDERS } from "./dates.js";
import { readText } from "./disk.js";
import { readDocument } from "./document.js";
import { readResult } from "./results.js";
import { readTable, type TableLayout } from "./table.js";

export interface ProblemFile {
  problem: Problem;
  options: Options;
  /** The second argument of `fit`, if the file has one. */
  fit?: FitRequest;
}

const check: Checks = new Checks("invalid-file");

/** A file written on Windows may use backslashes. */
const pathFrom = (folder: string, file: string): string =>
  isAbsolute(file) ? file : join(folder, file.replaceAll("\\", "/"));

/** An entry that names a CSV file becomes its rows; any other is left for `solve` or `fit` to judge. */
export function withTableRead(key: string, entry: unknown, folder: string): unknown {
  if (typeof entry !== "string" && !isRecord(entry)) return entry;
  const { file, ...layout } =
    typeof entry === "string"
      ? { file: entry }
      : check.record(key, entry, ["file", "columns", "decimal", "dates", "missing"]);
  if (typeof file !== "string") check.mustBe(`${key}.file`, "the path of a CSV file", file);
  const { columns, decimal, dates, missing } = layout as Record<string, unknown>;
  const isColumn = (column: unknown): boolean => typeof column === "string" || Number.isInteger(column);
  if (columns !== undefined && !(Array.isArray(columns) && columns.length === 2 && columns.every(isColumn)))
    check.mustBe(`${key}.columns`, "two headings or column numbers", columns);
  if (decimal !== undefined) check.choice(`${key}.decimal`, decimal, [".", ","]);
  if (dates !== undefined) check.choice(`${key}.dates`, dates, DATE_ORDERS);
  if ([missing ?? []].flat().some((each) => typeof each !== "number" && typeof each !== "string"))
    check.mustBe(`${key}.missing`, "a number or a text, such as -9999, or a list of them", missing);
  const path = pathFrom(folder, file);
  return readTable(readText(path, LIMITS.tableFileBytes), path, layout as TableLayout);
}

/** An `initial` that names a JSON result becomes its last state; any other is left for `solve` to judge. */
export function withStateRead(initial: unknown, folder: string): unknown {
  const isResult = typeof initial === "string" && /\.json$/i.test(initial.trim());
  return isResult ? snapshotIn(readResult(pathFrom(folder, initial.trim()))) : initial;
}

/** A problem, or an experiment, with the files that it names read. */
function withFilesRead(given: Record<string, unknown>, folder: string): Record<string, unknown> {
  const { initial, functions, observations, experiments } = given;
  const each = (list: unknown[], read: (entry: Record<string, unknown>) => unknown): unknown[] =>
    list.map((entry) => (isRecord(entry) ? read(entry) : entry));
  return {
    ...given,
    ...(initial !== undefined && { initial: withStateRead(initial, folder) }),
    ...(isRecord(functions) && {
      functions: Object.fromEntries(
        Object.entries(functions).map(([name, entry]) => [name, withTableRead(`functions.${name}`, entry, folder)]),
      ),
    }),
    ...(Array.isArray(observations) && {
      observations: each(observations, (entry) => ({ ...entry, data: withTableRead("fit.data", entry.data, folder) })),
    }),
    ...(Array.isArray(experiments) && { experiments: each(experiments, (entry) => withFilesRead(entry, folder)) }),
  };
}

/** Reads a JSON or YAML problem file, with the CSV tables and the result that it names. */
export function readProblem(path: string): ProblemFile {
  const document = check.record(path, readDocument(readText(path, LIMITS.problemFileBytes), path), [
    ...PROBLEM_KEYS,
    "options",
    "fit",
    "description",
    "$schema",
  ]);
  const problem = Object.fromEntries(PROBLEM_KEYS.filter((key) => key in document).map((key) => [key, document[key]]));
  return {
    problem: withFilesRead(problem, dirname(path)) as unknown as Problem,
    options: check.record("options", document.options ?? {}),
    ...(document.fit !== undefined && {
      fit: withFilesRead(check.record("fit", document.fit), dirname(path)) as unknown as FitRequest,
    }),
  };
}
