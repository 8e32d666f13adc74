import { dirname, isAbsolute, join } from "node:path";
import { PROBLEM_KEYS, type Problem } from "../problem/problem.js";
import type { Options } from "../solver/options.js";
import { Checks, isRecord } from "../support/checks.js";
import { LIMITS } from "../support/limits.js";
import { readText } from "./disk.js";
import { readDocument } from "./document.js";
import { readTable, type TableLayout } from "./table.js";

export interface ProblemFile {
  problem: Problem;
  options: Options;
}

const check: Checks = new Checks("invalid-file");

/** A `functions` entry that names a CSV file becomes its rows; any other is left for `solve` to judge. */
export function withTableRead(name: string, entry: unknown, folder: string): unknown {
  if (typeof entry !== "string" && !isRecord(entry)) return entry;
  const key = `functions.${name}`;
  const { file, columns, decimal } =
    typeof entry === "string"
      ? ({ file: entry } as Record<string, unknown>)
      : check.record(key, entry, ["file", "columns", "decimal"]);
  if (typeof file !== "string") check.mustBe(`${key}.file`, "the path of a CSV file", file);
  const isColumn = (column: unknown): boolean => typeof column === "string" || Number.isInteger(column);
  if (columns !== undefined && !(Array.isArray(columns) && columns.length === 2 && columns.every(isColumn)))
    check.mustBe(`${key}.columns`, "two headings or column numbers", columns);
  if (decimal !== undefined) check.choice(`${key}.decimal`, decimal, [".", ","]);
  // A file written on Windows may use backslashes.
  const path = isAbsolute(file) ? file : join(folder, file.replaceAll("\\", "/"));
  return readTable(readText(path, LIMITS.tableFileBytes), path, { columns, decimal } as TableLayout);
}

/** Reads a JSON or YAML problem file, with the CSV tables that it names. */
export function readProblem(path: string): ProblemFile {
  const document = check.record(path, readDocument(readText(path, LIMITS.problemFileBytes), path), [
    ...PROBLEM_KEYS,
    "options",
    "description",
    "$schema",
  ]);
  const problem = Object.fromEntries(PROBLEM_KEYS.filter((key) => key in document).map((key) => [key, document[key]]));
  if (isRecord(problem.functions)) {
    problem.functions = Object.fromEntries(
      Object.entries(problem.functions).map(([name, entry]) => [name, withTableRead(name, entry, dirname(path))]),
    );
  }
  return { problem: problem as unknown as Problem, options: check.record("options", document.options ?? {}) };
}
