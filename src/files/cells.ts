import Papa from "papaparse";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { describe } from "../support/wording.js";
import { joinDateAndTime, looksDated } from "./dates.js";
import { readNumber } from "./text.js";

// The cells of a table as spreadsheets and loggers write it, and the numbers in them.

export interface Row {
  line: number;
  cells: string[];
}

/** A comma comes after the others, since it may be a decimal mark between them. */
const DELIMITERS = ["\t", ";", "|", " ", ","];
/** A spreadsheet's error values, such as #N/A and #DIV/0!, begin as a comment does, but stand where data belong. */
const COMMENT = /^\s*(sep=|#(?![A-Z/0]+[!?]|N\/[AV]|#+\s*[,;\t]))/;
const LOOKS_NUMERIC = /^[-+−–]?[.,]?\d[\d.,' ]*(e[-+−–]?\d+)?$/i;
const grouped = (mark: string): RegExp => new RegExp(`^[-+−–]?[1-9]\\d{0,2}([${mark}]\\d{3})+$`);
const GROUPED = { ".": grouped(",' "), ",": grouped(".' ") };

export function fail(name: string, line: number | undefined, message: string): never {
  throw new HalflineError("invalid-file", `${name}${line ? `, line ${line}` : ""}: ${message}`, { key: "functions" });
}

function cellsOf(line: string, delimiter: string): string[] {
  if (delimiter === " ") return line.trim().split(/\s+/);
  const cells = line.includes('"') ? Papa.parse<string[]>(line, { delimiter }).data[0] : line.split(delimiter);
  return cells.map((cell) => cell.trim().replace(/^"(.*)"$/, "$1"));
}

export function numericCount(cells: readonly string[]): number {
  return cells.filter((cell) => LOOKS_NUMERIC.test(cell) && !/[.,]$/.test(cell.replace(/^\D*\d+\.$/, "0"))).length;
}

/** The delimiter that splits the most of the last lines into two or more numbers, or into a date and a number. */
function delimiterOf(lines: readonly string[]): string {
  const scoreOf = (cells: readonly string[], delimiter: string): number => {
    if (!cells.some(looksDated)) return Number(numericCount(cells) >= 2);
    const isCutWithin = delimiter === " " && cells.some((cell) => /[,;]$/.test(cell));
    // A date counts for more, since spaces split "28 Feb 2024" into numbers too.
    return isCutWithin || numericCount(cells.filter((cell) => !looksDated(cell))) === 0 ? 0 : 2;
  };
  const scores = DELIMITERS.map((delimiter) =>
    lines.slice(-50).reduce((total, line) => total + scoreOf(cellsOf(line, delimiter), delimiter), 0),
  );
  return Math.max(...scores) === 0 ? "," : DELIMITERS[scores.indexOf(Math.max(...scores))];
}

/** The mark that a cell shows to be the decimal one. 1,234 and 1.234 show nothing. */
function markIn(cell: string): "." | "," | undefined {
  const last = cell.match(/[.,](?=[^.,]*$)/)?.[0] as "." | "," | undefined;
  if (!last || !LOOKS_NUMERIC.test(cell)) return undefined;
  const other = last === "." ? "," : ".";
  return !GROUPED[other].test(cell) ? last : cell.indexOf(last) < cell.lastIndexOf(last) ? other : undefined;
}

export function decimalMarkOf(name: string, rows: readonly Row[], delimiter: string): "." | "," {
  for (const { cells } of rows) {
    const mark = cells.map(markIn).find(Boolean);
    if (mark) return mark;
  }
  const doubtful = rows.find(({ cells }) =>
    cells.some((cell) => cell.includes(delimiter === ";" ? "." : ",") && LOOKS_NUMERIC.test(cell)),
  );
  if (!doubtful) return delimiter === ";" ? "," : ".";
  const cell = doubtful.cells.find((text) => /[.,]/.test(text));
  return fail(
    name,
    doubtful.line,
    `the mark in ${describe(cell)} may be a decimal mark or may group thousands. Say which, as in {file: ${name}, decimal: ","}.`,
  );
}

export function numberIn(cell: string, decimal: "." | ","): number {
  const [whole, ...fraction] = cell.split(decimal);
  return readNumber(
    [GROUPED[decimal].test(whole) ? whole.replace(/[.,' ]/g, "") : whole.replace(".", "?"), ...fraction].join("."),
  );
}

/** The rows of a text that are neither empty nor comments. */
export function rowsOf(text: string, name: string): { rows: Row[]; delimiter: string } {
  const lines = text
    .split("\n", 2 * LIMITS.tableRows + 100)
    .map((content, j) => ({ content, line: j + 1 }))
    .filter(({ content }) => !/^[\s,;|"]*$/.test(content));
  if (lines.length > LIMITS.tableRows + 50 || (lines.at(-1)?.line ?? 0) > 2 * LIMITS.tableRows + 50) {
    throw new HalflineError("limit", `${name} has more rows than the limit of ${LIMITS.tableRows}. Thin it out.`, {
      key: "functions",
    });
  }
  const long = lines.find(({ content }) => content.length > 10_000);
  if (long)
    fail(name, long.line, "the line is longer than the limit of 10000 characters. Put each row on a line of its own.");
  const kept = lines.filter(({ content }) => !COMMENT.test(content));
  const delimiter = delimiterOf(kept.map(({ content }) => content));
  const rows = kept.map(({ content, line }): Row => ({ line, cells: cellsOf(content, delimiter) }));
  if (rows.slice(-50).some(({ cells }) => cells.some(looksDated)))
    for (const { cells } of rows) joinDateAndTime(cells, delimiter === " ");
  return { rows, delimiter };
}
