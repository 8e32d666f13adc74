import { Checks, isRecord } from "../support/checks.js";
import { between, instantAt, isoText, MILLISECONDS, readIso, TIME_UNITS, type Calendar } from "../support/dates.js";
import { HalflineError } from "../support/errors.js";
import { brief, describe } from "../support/wording.js";
import type { Problem } from "./problem.js";

const check: Checks = new Checks("invalid-problem");

const gaps = {
  /** A log is regular if this part of its rows are the usual time apart. */
  regular: 0.8,
  /** Rows are absent from it where they are this many times further apart. */
  absent: 1.5,
};

const firstDateOf = (rows: unknown): unknown =>
  Array.isArray(rows) && Array.isArray(rows[0]) ? rows[0][0] : undefined;

/** The calendar of a problem that has a `start`, or dated rows in its tables or in `others`. */
export function calendarOf(
  { functions, start, timeUnit }: Pick<Problem, "functions" | "start" | "timeUnit">,
  others: readonly unknown[] = [],
): Calendar | undefined {
  const unit = timeUnit === undefined ? undefined : check.choice("timeUnit", timeUnit, TIME_UNITS);
  const firsts = [...Object.values(isRecord(functions) ? functions : {}), ...others].flatMap(
    (rows) => readIso(firstDateOf(rows)) ?? [],
  );
  const first =
    start === undefined
      ? firsts[0]
      : (readIso(start) ?? check.mustBe("start", 'a date such as "2024-02-28 20:00"', start));
  if (!first) return undefined;
  if (!unit)
    check.fail(
      "timeUnit",
      `The problem has dates, so it needs "timeUnit", the unit of its time: ${TIME_UNITS.join(", ")}.`,
    );
  return {
    unit,
    start: { ...first, offset: first.offset ?? firsts.find(({ offset }) => offset !== undefined)?.offset },
  };
}

/** Rows with their dates turned into times. Whatever else is wrong with one is left for the caller to find. */
export function inTime(
  what: string,
  key: string,
  rows: readonly unknown[],
  calendar: Calendar | undefined,
): readonly unknown[] {
  if (!calendar || !readIso(firstDateOf(rows))) return rows;
  return rows.map((row, j) => {
    const instant = Array.isArray(row) ? readIso(row[0]) : undefined;
    if (instant)
      return [between(calendar.start, instant) / MILLISECONDS[calendar.unit], ...(row as unknown[]).slice(1)];
    const message = `Row ${j + 1} of ${what} must start with a date such as "2024-02-28 20:00", as its first row does.`;
    throw new HalflineError("bad-data", message, { key });
  });
}

export const isMissing = (row: unknown): boolean => Array.isArray(row) && row[1] === null;

/** The warning for a table that is bridged across missing values or absent rows. `span` is the time of the problem. */
export function gapWarning(
  name: string,
  given: readonly unknown[],
  rows: readonly unknown[],
  calendar: Calendar | undefined,
  span: readonly number[],
): string | undefined {
  const dating = rows === given ? undefined : calendar;
  if (!dating && !rows.some(isMissing)) return undefined;
  const kept = rows.flatMap((row, j) => (isMissing(row) ? [] : [j]));
  const at = (k: number): number => (rows[kept[k]] as number[])[0];
  const steps = Float64Array.from(kept.slice(1), (_, k) => at(k + 1) - at(k));
  const usual = steps.toSorted()[(steps.length - 1) >> 1];
  const isRegular = steps.filter((step) => Math.abs(step - usual) < 0.1 * usual).length >= gaps.regular * steps.length;
  let [count, longest] = [0, -1];
  steps.forEach((step, k) => {
    const isGap = isRegular && steps.length > 2 ? step > gaps.absent * usual : kept[k + 1] > kept[k] + 1;
    if (!isGap || (dating && (at(k + 1) <= span[0] || at(k) >= span[1]))) return;
    count++;
    if (!(steps[longest] >= step)) longest = k;
  });
  if (count === 0) return undefined;
  const [from, to] = [at(longest), at(longest + 1)].map((t) => (dating ? isoText(instantAt(dating, t)) : brief(t)));
  const length = `${brief(steps[longest], 4)}${dating ? ` ${dating.unit}` : ""}`;
  return `Table ${describe(name)} has missing values, and is bridged across ${count === 1 ? "1 gap" : `${count} gaps`}. The longest gap is ${length}, from ${from} to ${to}.`;
}
