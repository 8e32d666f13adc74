import { between, midnightOf, readIso, readTimeOfDay, ZONES, type Instant } from "../support/dates.js";

// Dates as people and loggers write them. Which of the three numbers is the day is read from the whole column.

export const DATE_ORDERS = ["dmy", "mdy", "ymd"] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

/** The first letters of the months' names in English, and of those that differ in German, French and Spanish. */
const MONTHS = [
  "jan|ene",
  "f[eé][bv]",
  "m[aä]r|mrz",
  "a[pbv]r",
  "ma[yi]",
  "jun|juin",
  "jul|juil",
  "aug|ago|ao[uû]",
  "sep",
  "o[ck]t",
  "nov",
  "d[eéi][cz]",
].map((names) => new RegExp(`^(${names})`, "i"));
const PART = "(\\d{4}|\\d\\d?|\\p{L}{3,10})(?:st|nd|rd|th)?";
const GAP = "(?:[-/., ] ?|\\., )";
const DATE = new RegExp(
  `^(?:(?:mon|tue|wed|thu|fri|sat|sun)\\p{L}*,? )?${PART}${GAP}${PART}${GAP}${PART}\\.?(?:(?:T|_|,? +(?:at )?)(.+))?$`,
  "iu",
);
/** Two-digit years from this on are in the twentieth century, as in POSIX. */
const CENTURY = 69;
/** An order in which the log lasts this many times longer than in another has taken the days for years. */
const IMPLAUSIBLE = 20;

/** A date as it is written: three parts in some order, and the time of day. */
export interface Written {
  parts: string[];
  time: Instant;
}

const monthNamed = (part: string): number => MONTHS.findIndex((pattern) => pattern.test(part)) + 1;

export function readWritten(cell: string): Written | undefined {
  const [, a, b, c, rest] = (cell.length < 64 && DATE.exec(cell)) || [];
  const time = rest === undefined ? { clock: 0 } : readTimeOfDay(rest);
  if (a === undefined || !time) return undefined;
  const names = [a, b, c].filter((part) => part > ":");
  // Three numbers that commas or spaces part are three numbers.
  const isDate =
    names.length === 0 ? /\d([-/]|\. ?)\d+\1\d/.test(cell) : names.length === 1 && monthNamed(names[0]) > 0;
  return isDate ? { parts: [a, b, c], time } : undefined;
}

export const looksDated = (cell: string): boolean => readWritten(cell) !== undefined;

const COMPACT =
  /^((?:18|19|20)\d\d)(\d\d)(\d\d)(?:[T_ ]?(\d\d):?(?:(\d\d):?(\d\d(?:[.,]\d+)?)?)?(Z|[-+]\d\d(?::?\d\d)?)?)?$/;

/** A date with no separators, as 20240131, 202401311200 or 20240131T120000Z, written with them. */
export function expandedDate(cell: string): string | undefined {
  const [, year, month, day, hours, minutes = "00", seconds = "00", zone = ""] = COMPACT.exec(cell) ?? [];
  const text = `${year}-${month}-${day}${hours ? ` ${hours}:${minutes}:${seconds}${zone}` : ""}`;
  return year && readIso(text) ? text : undefined;
}

const OFFSET = /^((UTC|GMT) ?)?[-+−](0\d|1[0-4]):?(00|30|45)$|^(UTC|GMT) ?[-+−]\d\d?$/;

/** Whether the cells of a column are time zones. A bare −1000 may be a value. */
export function isZoneColumn(cells: readonly string[], heading: string): boolean {
  const isNamed = /zone|^tz|offset|utc/i.test(heading);
  const isZone = (cell: string): boolean =>
    Object.hasOwn(ZONES, cell) || (OFFSET.test(cell) && (isNamed || !/^-1\d{3}$/.test(cell)));
  return cells.every((cell) => isZone(cell) || (isNamed && /^[A-Z]{2,4}T$/.test(cell)));
}

/**
 * Moves a time of day that has cells of its own into the cell of its date. With `isSpaced` those were no columns, and this
 * gives how many have gone.
 */
export function joinDateAndTime(cells: string[], isSpaced: boolean): number {
  const { length } = cells;
  const at = cells.findIndex((cell, j) => cells[j + 1]?.includes(":") && !cell.includes(":") && looksDated(cell));
  for (let next = at + 1; at >= 0 && cells[next] && looksDated(`${cells[at]} ${cells[next]}`);) {
    const isZoneOrHalf = !/^[-+]?[\d.,]+$/.test(cells[next]);
    if (!isZoneOrHalf) break;
    cells[at] += ` ${cells[next]}`;
    if (isSpaced) cells.splice(next, 1);
    else cells[next++] = "";
  }
  return length - cells.length;
}

/** Undefined if there is no such date in that order. */
export function instantOf({ parts, time }: Written, order: DateOrder): Instant | undefined {
  const [year, month, day] = ["y", "m", "d"].map((letter) => parts[order.indexOf(letter)]);
  if (year.length % 2 === 1 || day.length > 2) return undefined;
  const century = year.length === 4 ? 0 : Number(year) < CENTURY ? 2000 : 1900;
  const clock = midnightOf(century + Number(year), month > ":" ? monthNamed(month) : Number(month), Number(day));
  return Number.isNaN(clock) ? undefined : { offset: time.offset, clock: clock + time.clock };
}

/** The orders that a column leaves open: those with the fewest impossible dates, and of them the fewest turns in time. */
export function likeliestOrders(column: readonly Written[]): DateOrder[] {
  const readings = DATE_ORDERS.map((order) => {
    const instants = column.flatMap((written) => instantOf(written, order) ?? []);
    const rises = instants.filter((instant, j) => j > 0 && between(instants[j - 1], instant) > 0).length;
    const falls = instants.filter((instant, j) => j > 0 && between(instants[j - 1], instant) < 0).length;
    const span = instants.length > 0 ? Math.abs(between(instants[0], instants[instants.length - 1])) : 0;
    return {
      order,
      instants,
      span,
      faults: column.length * (column.length - instants.length) + Math.min(rises, falls),
    };
  });
  const best = readings.filter(({ faults }) => faults === Math.min(...readings.map((each) => each.faults)));
  const yearFirst = best.find(({ order }) => order === "ymd");
  const shortest = Math.min(...best.map((each) => (each === yearFirst ? Infinity : each.span)));
  // One value a year is a common record, so 01-Jul-15, 01-Jul-16 are not for that reason days of 2001.
  const mayBeYearly = column.every(({ time }) => time.clock === column[0].time.clock);
  const plausible = !yearFirst
    ? best
    : best.filter((each) =>
        each === yearFirst
          ? !(each.span > IMPLAUSIBLE * shortest)
          : mayBeYearly || each.span <= IMPLAUSIBLE * yearFirst.span,
      );
  const isSame = (a: readonly Instant[], b: readonly Instant[]): boolean =>
    a.every(({ clock }, j) => clock === b[j]?.clock);
  return plausible
    .filter((each, j) => !plausible.slice(0, j).some((other) => isSame(each.instants, other.instants)))
    .map(({ order }) => order);
}
