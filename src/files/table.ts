import Papa from "papaparse";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { describe, didYouMean } from "../support/wording.js";
import { readNumber } from "./text.js";

export interface TableLayout {
  /** The argument's column and the value's, by heading or by number from 1. Needed if there are more than two. */
  columns?: readonly (string | number)[];
  /** The decimal mark, for a file that does not show which it uses. */
  decimal?: "." | ",";
}

interface Row {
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

function fail(name: string, line: number | undefined, message: string): never {
  throw new HalflineError("invalid-file", `${name}${line ? `, line ${line}` : ""}: ${message}`, { key: "functions" });
}

function cellsOf(line: string, delimiter: string): string[] {
  if (delimiter === " ") return line.trim().split(/\s+/);
  const cells = line.includes('"') ? Papa.parse<string[]>(line, { delimiter }).data[0] : line.split(delimiter);
  return cells.map((cell) => cell.trim().replace(/^"(.*)"$/, "$1"));
}

function numericCount(cells: readonly string[]): number {
  return cells.filter((cell) => LOOKS_NUMERIC.test(cell) && !/[.,]$/.test(cell.replace(/^\D*\d+\.$/, "0"))).length;
}

/** The delimiter that splits the most of the last lines into two or more numbers. */
function delimiterOf(lines: readonly string[]): string {
  const scores = DELIMITERS.map(
    (delimiter) => lines.slice(-50).filter((line) => numericCount(cellsOf(line, delimiter)) >= 2).length,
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

function decimalMarkOf(name: string, rows: readonly Row[], delimiter: string): "." | "," {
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

function numberIn(cell: string, decimal: "." | ","): number {
  const [whole, ...fraction] = cell.split(decimal);
  return readNumber(
    [GROUPED[decimal].test(whole) ? whole.replace(/[.,' ]/g, "") : whole.replace(".", "?"), ...fraction].join("."),
  );
}

function columnsOf(
  name: string,
  rows: readonly Row[],
  heading: Row | undefined,
  given: TableLayout["columns"],
): number[] {
  if (given) {
    return given.map((column) => {
      const names = heading?.cells ?? [];
      const index =
        typeof column === "number"
          ? column - 1
          : names.findIndex((cell) => cell.toLowerCase() === column.trim().toLowerCase());
      return index >= 0
        ? index
        : fail(
            name,
            heading?.line,
            `there is no column ${describe(column)}.${didYouMean(String(column), names)} Name a heading, or count from 1.`,
          );
    });
  }
  const filled = (row: Row): number[] => row.cells.flatMap((cell, j) => (cell === "" ? [] : [j]));
  const crowded = rows.find((row) => filled(row).length > 2);
  if (crowded) {
    const cure = `Choose two, as in {file: ${name}, columns: [1, 2]}; with decimal commas, separate the columns by semicolons.`;
    fail(name, crowded.line, `there are ${filled(crowded).length} columns, and a table has two. ${cure}`);
  }
  return filled(
    rows.find((row) => filled(row).length === 2) ??
      fail(name, rows[0].line, "there is one column, and a table needs two: the argument and the value."),
  );
}

/** Reads rows of [argument, value] from CSV as spreadsheets and loggers write it. What it cannot be sure of, it refuses by line. */
export function readTable(text: string, name: string, layout: TableLayout = {}): [number, number][] {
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
  const all = kept.map(({ content, line }): Row => ({ line, cells: cellsOf(content, delimiter) }));
  let start = all.findIndex(({ cells }) => numericCount(cells) >= 2);
  if (start < 0)
    fail(
      name,
      all.at(-1)?.line,
      "there is no row of two numbers. Give the argument and the value in two columns; dates must be turned into elapsed time.",
    );
  // A row of data with a slip in it must not pass for a heading.
  while (
    start > 0 &&
    numericCount(all[start - 1].cells) === 1 &&
    all[start - 1].cells.length === all[start].cells.length
  )
    start--;
  const rows = all.slice(start);
  const names =
    layout.columns?.filter((column) => typeof column === "string").map((column) => column.trim().toLowerCase()) ?? [];
  const heading =
    all.slice(0, start).findLast(({ cells }) => cells.some((cell) => names.includes(cell.toLowerCase()))) ??
    all[start - 1];
  const columns = columnsOf(name, rows, heading, layout.columns);
  const chosen = rows.map(({ line, cells }): Row => ({ line, cells: columns.map((column) => cells[column] ?? "") }));
  const decimal = layout.decimal ?? decimalMarkOf(name, chosen, delimiter);
  let previous = -Infinity;
  return chosen.map(({ line, cells }) => {
    const [argument, value] = cells.map((cell) => {
      const number = numberIn(cell, decimal);
      return Number.isFinite(number)
        ? number
        : fail(
            name,
            line,
            `${cell === "" ? "a value is missing" : `${describe(cell)} is not a number with the decimal mark "${decimal}"`}. Mend or remove the row.`,
          );
    });
    if (argument <= previous)
      fail(
        name,
        line,
        `${argument} follows ${previous}, but the first column must increase. Sort the rows and remove repeats.`,
      );
    previous = argument;
    return [argument, value];
  });
}
