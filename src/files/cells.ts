import Papa from "papaparse";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { describe } from "../support/wording.js";
import { expandedDate, joinDateAndTime, looksDated } from "./dates.js";
import { readNumber } from "./text.js";

// The cells of a table as spreadsheets and loggers write it, and the numbers in them.

export interface Row {
  line: number;
  cells: string[];
  /** How many words have been joined to its date. */
  joined?: number;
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
  if (delimiter === " ")
    return (line.match(/"[^"]*"(?=\s|$)|\S+/g) ?? []).map((cell) => cell.replace(/^"(.*)"$/, "$1"));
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

/** A quoted cell may go on over so many lines. */
const MOST_QUOTED_LINES = 20;

/** The lines of a text, of which those within one quoted cell are one. */
function linesOf(text: string): { content: string; line: number }[] {
  const [all, lines] = [text.split("\n", 2 * LIMITS.tableRows + 100), [] as { content: string; line: number }[]];
  const isOdd = (content: string): boolean => content.includes('"') && content.split('"').length % 2 === 0;
  for (let j = 0; j < all.length; j++) {
    const isOpen = isOdd(all[j]) && /(^|[,;|\t] *)"([^"]|"")*$/.test(all[j]) && !COMMENT.test(all[j]);
    const more = isOpen ? all.slice(j + 1, j + MOST_QUOTED_LINES).findIndex(isOdd) + 1 : 0;
    lines.push({ content: more > 0 ? all.slice(j, j + more + 1).join(" ") : all[j], line: j + 1 });
    j += more;
  }
  return lines;
}

/** Writes out the dates of a column in which they have no separators. Any other number in it shows that it holds none. */
function expandDates(rows: readonly Row[]): void {
  const column = rows.at(-1)?.cells.findIndex(expandedDate) ?? -1;
  const numeric = rows.filter(({ cells }) => column >= 0 && /^\d/.test(cells[column] ?? "") && cells.length > 1);
  const dates = numeric.map(({ cells }) => expandedDate(cells[column]));
  const first = dates.findIndex(Boolean);
  const isDated =
    first >= 0 &&
    first < numeric.length / 4 &&
    dates.slice(first).every(Boolean) &&
    !rows.at(-1)?.cells.slice(0, column).some(looksDated);
  if (isDated && (first === 0 || numeric[0].line < numeric[first].line - first))
    numeric.forEach(({ cells }, j) => (cells[column] = dates[j] ?? cells[column]));
}

/** The rows of a text that are neither empty nor comments; and the comments before them, which may hold its headings. */
export function rowsOf(text: string, name: string): { rows: Row[]; comments: Row[]; delimiter: string } {
  const lines = linesOf(text).filter(({ content }) => !/^[\s,;|"]*$/.test(content));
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
  expandDates(rows);
  if (rows.slice(-50).some(({ cells }) => cells.some(looksDated)))
    for (const row of rows) row.joined = joinDateAndTime(row.cells, delimiter === " ");
  const comments = lines
    .slice(
      0,
      lines.findIndex(({ content }) => !COMMENT.test(content) && /\d/.test(content)),
    )
    .filter(({ content }) => COMMENT.test(content))
    .map(({ content, line }): Row => ({ line, cells: cellsOf(content.replace(/^\s*#+ ?/, ""), delimiter) }));
  return { rows, comments, delimiter };
}
