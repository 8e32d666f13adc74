import { range } from "../support/arrays.js";
import { between, isoText, MILLISECONDS, type Instant } from "../support/dates.js";
import { describe, didYouMean } from "../support/wording.js";
import { decimalMarkOf, fail, numberIn, numericCount, rowsOf, type Row } from "./cells.js";
import { instantOf, isZoneColumn, likeliestOrders, looksDated, readWritten, type DateOrder } from "./dates.js";
import { alignedWith, headingRowOf, indexOfHeading } from "./headings.js";

export interface TableLayout {
  /** The argument's column and the value's, by heading or by number from 1. Needed if there are more than two. */
  columns?: readonly (string | number)[];
  /** The decimal mark, for a file that does not show which it uses. */
  decimal?: "." | ",";
  /** The order of day, month and year, for a file that does not show it. */
  dates?: DateOrder;
  /** What stands for a missing value, such as −9999; or a list. */
  missing?: number | string | readonly (number | string)[];
}

/** An argument or a date in ISO 8601, and a value or null if that is missing. */
export type TableRow = [number | string, number | null];

/** What loggers and spreadsheets write where they have no value. */
const NO_VALUE = /^(|[-+]?(nan|inf|infinity)|n\/?a|#n\/[av]|null|none|[-–—?]+)$/i;

/** What loggers write for a reading out of range, or for none. It is taken for that if it is this many times any other value. */
const SENTINELS = { values: [6999, 7999, 9999, 99999, 9999.9, 999.9, 999], times: 10 };

function withoutSentinels(values: readonly (number | null)[], isCampbell: boolean): (number | null)[] {
  const isSentinel = (value: number | null): boolean =>
    SENTINELS.values.includes(isCampbell ? Math.abs(value ?? 0) : -(value ?? 0));
  const largest = values.reduce(
    (most: number, value) => (isSentinel(value) ? most : Math.max(most, Math.abs(value ?? 0))),
    0,
  );
  const isApart = (value: number): boolean =>
    (isCampbell && Math.abs(value) === 7999) || (largest > 0 && Math.abs(value) > SENTINELS.times * largest);
  return values.map((value) => (isSentinel(value) && isApart(value as number) ? null : value));
}

/** Moves a time zone that has a column of its own into the cell of its date. */
function joinZones(rows: readonly Row[], dateColumn: number, names: readonly string[] = []): void {
  const column = rows[0].cells.findIndex(
    (cell, j) =>
      cell !== "" &&
      isZoneColumn(
        rows.map(({ cells }) => cells[j] ?? ""),
        names[j] ?? "",
      ),
  );
  if (dateColumn < 0 || column < 0 || readWritten(rows[0].cells[dateColumn])?.time.offset !== undefined) return;
  for (const { cells } of rows)
    [cells[dateColumn], cells[column]] = [
      `${cells[dateColumn]}${cells[dateColumn].includes(":") ? "" : " 00:00"} ${cells[column]}`,
      "",
    ];
}

/** The column in which most of the last rows have a date; −1 if there is none. */
function dateColumnOf(rows: readonly Row[]): number {
  const found = rows.slice(-50).map(({ cells }) => cells.findIndex(looksDated));
  const column = found.findLast((each) => each >= 0) ?? -1;
  const dated = found.filter((each) => each === column).length;
  return dated > rows.slice(-50).filter(({ cells }, j) => found[j] < 0 && numericCount(cells) >= 2).length
    ? column
    : -1;
}

/** The index of the first row of data. */
function startOf(name: string, rows: readonly Row[], dateColumn: number): number {
  const hasDate = ({ cells }: Row): boolean => looksDated(cells[dateColumn] ?? "");
  let start = rows.findIndex((row, j) =>
    dateColumn < 0
      ? numericCount(row.cells) >= 2
      : hasDate(row) && (numericCount(row.cells.toSpliced(dateColumn, 1)) > 0 || hasDate(rows[j + 1] ?? row)),
  );
  if (start < 0)
    fail(
      name,
      rows.at(-1)?.line,
      "there is no row of two numbers, or of a date and a number. Give the argument and the value in two columns.",
    );
  // A row of data with a slip in it must not pass for a heading.
  const hasSlip = ({ cells }: Row): boolean =>
    cells.length === rows[start].cells.length &&
    (dateColumn < 0 ? numericCount(cells) === 1 : /^\d.*\d[-/.:]\d/.test(cells[dateColumn]));
  while (start > 0 && hasSlip(rows[start - 1])) start--;
  return start;
}

function columnsOf(
  name: string,
  rows: readonly Row[],
  heading: { line?: number; names?: readonly string[] },
  given: TableLayout["columns"],
): number[] {
  if (given) {
    return given.map((column) => {
      if (typeof column === "number")
        return column >= 1
          ? column - 1
          : fail(name, heading.line, `there is no column ${column}. Name a heading, or count from 1.`);
      const names =
        heading.names ??
        fail(name, heading.line, "the headings do not line up with the columns. Give the columns by number, from 1.");
      const index = indexOfHeading(names, column);
      if (index >= 0) return index;
      const cause =
        index < 0
          ? `there is no column ${describe(column)}.${didYouMean(column, names)} Name a heading,`
          : `several columns are headed ${describe(column)}. Spell one exactly,`;
      return fail(name, heading.line, `${cause} or count from 1.`);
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

function argumentsOf(name: string, rows: readonly Row[], numberAt: (line: number, cell: string) => number): number[] {
  const found = rows.map(({ line, cells }) => numberAt(line, cells[0]));
  const fall = found.findIndex((argument, j) => argument <= found[j - 1]);
  if (fall < 0) return found;
  fail(
    name,
    rows[fall].line,
    `${found[fall]} follows ${found[fall - 1]}, but the first column must increase. Sort the rows and remove repeats.`,
  );
}

function instantsOf(name: string, rows: readonly Row[], given: DateOrder | undefined): Instant[] {
  const notDate = ({ line, cells }: Row, how: string): never =>
    fail(name, line, `${describe(cells[0])} is not a date${how}. Mend or remove the row.`);
  const column = rows.map((row) => readWritten(row.cells[0]) ?? notDate(row, ""));
  const orders = given ? [given] : likeliestOrders(column);
  const instants = column.map(
    (written, j) => instantOf(written, orders[0]) ?? notDate(rows[j], ` in the order ${orders[0]}`),
  );
  if (orders.length === 1) return instants;
  const ways = orders.map((order) => `{file: ${name}, dates: ${order}}`).join(" or ");
  fail(
    name,
    rows[0].line,
    `no date in the column shows which number of ${describe(rows[0].cells[0])} is the day and which the month. Say so with "dates", as in ${ways}.`,
  );
}

/** Dated rows, oldest first. A row that only notes an event, at the time of another, is dropped. */
function inOrder(
  name: string,
  rows: readonly Row[],
  instants: readonly Instant[],
  values: readonly (number | null)[],
): TableRow[] {
  const order = rows.map((_, j) => j);
  if (between(instants[0], instants[instants.length - 1]) < 0) order.reverse();
  const kept: number[] = [];
  for (const j of order) {
    const stepFromLast = (): number => (kept.length > 0 ? between(instants[kept[kept.length - 1]], instants[j]) : 1);
    while (stepFromLast() <= 0 && values[kept[kept.length - 1]] === null) kept.pop();
    const [last, step] = [kept[kept.length - 1], stepFromLast()];
    if (step > 0) kept.push(j);
    if (step > 0 || values[j] === null) continue;
    const cure =
      step >= -MILLISECONDS.h && instants[j].offset === undefined
        ? "If this hour is repeated because the clock changed from daylight saving time, give the dates in UTC or with their zone offsets; otherwise remove the repeat."
        : "Sort the rows and remove repeats.";
    fail(
      name,
      rows[j].line,
      `${describe(rows[j].cells[0])} follows ${describe(rows[last].cells[0])}, but time must move on. ${cure}`,
    );
  }
  return kept.map((j) => [isoText(instants[j], true), values[j]]);
}

/** The columns of a file that hold values, each with its heading and the `columns` that read it. */
export function valueColumnsOf(text: string, name: string): { heading: string; columns: number[] }[] {
  const { rows, comments, delimiter } = rowsOf(text, name);
  const dateColumn = dateColumnOf(rows);
  const start = startOf(name, rows, dateColumn);
  const sample = rows.slice(start, start + 50);
  joinZones(sample, dateColumn);
  const width = Math.max(...sample.map(({ cells }) => cells.length));
  const numeric = range(0, width).filter(
    (j) => j !== dateColumn && sample.some(({ cells }) => numericCount([cells[j] ?? ""]) > 0),
  );
  const argument = dateColumn < 0 ? numeric[0] : dateColumn;
  const values = numeric.filter((j) => j > argument || numeric.length === 1);
  // Of several rows of headings, the one that names the columns has a different word for each, and comes before the units.
  const isNaming = ({ cells }: Row): boolean =>
    cells.length <= width + 4 &&
    numericCount(cells) === 0 &&
    new Set(values.map((j) => cells[j] || undefined)).size === values.length &&
    values.every((j) => cells[j]);
  const heading = [...rows.slice(0, start), ...comments.slice(-1)]
    .map((row) => ({ ...row, cells: alignedWith(row, sample, dateColumn, delimiter) ?? [] }))
    .find(isNaming);
  return values.map((j) => ({ heading: heading?.cells[j] ?? "", columns: [argument + 1, j + 1] }));
}

/** Reads a table from CSV as spreadsheets and loggers write it. What it cannot be sure of, it refuses by line. */
export function readTable(text: string, name: string, layout: TableLayout = {}): TableRow[] {
  const { rows: all, comments, delimiter } = rowsOf(text, name);
  const dateColumn = dateColumnOf(all);
  const start = startOf(name, all, dateColumn);
  const heading = headingRowOf(
    [...comments, ...all.slice(0, start)],
    layout.columns?.filter((column) => typeof column === "string") ?? [],
  );
  // A logger that is restarted writes its header again.
  const headers = new Set(dateColumn < 0 ? [] : all.slice(0, start).map(({ cells }) => cells.join()));
  const rows = all.slice(start).filter(({ cells }) => headers.size === 0 || !headers.has(cells.join()));
  const names = heading ? alignedWith(heading, rows, dateColumn, delimiter) : [];
  joinZones(rows, dateColumn, names);
  const columns = columnsOf(name, rows, { line: heading?.line, names }, layout.columns);
  if (!layout.columns && columns[1] === dateColumn) columns.reverse();
  const isDated = columns[0] === dateColumn;
  const chosen = rows.map(({ line, cells }): Row => ({ line, cells: columns.map((column) => cells[column] ?? "") }));
  const numeric = isDated ? chosen.map(({ line, cells }) => ({ line, cells: cells.slice(1) })) : chosen;
  const decimal = layout.decimal ?? decimalMarkOf(name, numeric, delimiter);

  const numberAt = (line: number, cell: string): number => {
    const number = numberIn(cell, decimal);
    if (Number.isFinite(number)) return number;
    const cause =
      cell === "" ? "a value is missing" : `${describe(cell)} is not a number with the decimal mark "${decimal}"`;
    fail(name, line, `${cause}. Mend or remove the row, or name what stands for no value under "missing".`);
  };
  const missing = [layout.missing ?? []].flat();
  const read = chosen.map(({ line, cells: [, cell] }) => {
    const isNone = missing.includes(cell) || (NO_VALUE.test(cell) && (cell !== "" || isDated || missing.length > 0));
    const value = isNone ? null : numberAt(line, cell);
    return value !== null && missing.includes(value) ? null : value;
  });
  const values = withoutSentinels(read, all[0].cells[0] === "TOA5");
  if (isDated) return inOrder(name, chosen, instantsOf(name, chosen, layout.dates), values);
  return argumentsOf(name, chosen, numberAt).map((argument, j) => [argument, values[j]]);
}
