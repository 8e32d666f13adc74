/** A date and time of day. */
export interface Instant {
  /** What the clock shows, in milliseconds since it showed 1970-01-01. */
  clock: number;
  /** Minutes ahead of UTC, if that is known. */
  offset?: number;
}

const MINUTE = 60_000;
export const MILLISECONDS = { s: 1000, min: MINUTE, h: 60 * MINUTE, d: 24 * 60 * MINUTE } as const;
export type TimeUnit = keyof typeof MILLISECONDS;
export const TIME_UNITS = Object.keys(MILLISECONDS) as TimeUnit[];

/** What gives the times of a problem their dates. */
export interface Calendar {
  /** The date at t = 0. */
  start: Instant;
  unit: TimeUnit;
}

/** The clock at midnight; NaN if there is no such day. */
export function midnightOf(year: number, month: number, day: number): number {
  const clock = Date.UTC(year, month - 1, day);
  return month >= 1 && month <= 12 && day >= 1 && clock < Date.UTC(year, month, 1) ? clock : NaN;
}

const TIME_OF_DAY =
  /^(\d\d?)(?::(\d\d)(?::(\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.? ?m\.?)? ?(z|utc|gmt)? ?(?:([-+−])(\d\d?):?(\d\d)?)?$/i;

/** A time such as 20:15, 8:15:00 PM or 20:15+01:00, as an instant on 1970-01-01. */
export function readTimeOfDay(text: string): Instant | undefined {
  const [, hours, minutes, seconds = "0", half, utc, sign, zoneHours, zoneMinutes = "0"] = TIME_OF_DAY.exec(text) ?? [];
  if (minutes === undefined && half === undefined) return undefined;
  const [h, m, s] = [Number(hours), Number(minutes ?? 0), Number(seconds.replace(",", "."))];
  const hour = half ? (h % 12) + (half.toLowerCase() === "p" ? 12 : 0) : h;
  const clock = Math.round(1000 * (3600 * hour + 60 * m + s));
  const offset = sign ? (sign === "+" ? 1 : -1) * (60 * Number(zoneHours) + Number(zoneMinutes)) : utc ? 0 : undefined;
  const isValid = !(half && h > 12) && m < 60 && s < 61 && clock <= MILLISECONDS.d && Math.abs(offset ?? 0) <= 15 * 60;
  return isValid ? { clock, offset } : undefined;
}

/** A `Date`, or text that starts with the year, as in 2024-02-28 20:00. */
export function readIso(given: unknown): Instant | undefined {
  if (given instanceof Date) return Number.isNaN(given.getTime()) ? undefined : { clock: given.getTime(), offset: 0 };
  const [, year, month, day, rest] =
    (typeof given === "string" && /^(\d{4})-(\d\d)-(\d\d)(?:[T ](.+))?$/.exec(given)) || [];
  const time = rest === undefined ? { clock: 0 } : readTimeOfDay(rest);
  const clock = midnightOf(Number(year), Number(month), Number(day)) + (time?.clock ?? NaN);
  return Number.isNaN(clock) ? undefined : { ...time, clock };
}

export function isoText({ clock, offset }: Instant): string {
  const date = new Date(Math.round(clock));
  if (Number.isNaN(date.getTime())) return "";
  const digits = (value: number): string => String(Math.floor(value)).padStart(2, "0");
  const zone = offset
    ? `${offset < 0 ? "-" : "+"}${digits(Math.abs(offset) / 60)}:${digits(Math.abs(offset) % 60)}`
    : "Z";
  return date.toISOString().replace(/(\.000)?Z$/, offset === undefined ? "" : zone);
}

/** Milliseconds from one instant to another. One that names no zone is in the zone of the other. */
export function between(from: Instant, to: Instant): number {
  return (
    to.clock -
    from.clock -
    (from.offset === undefined || to.offset === undefined ? 0 : MINUTE * (to.offset - from.offset))
  );
}

export function instantAt({ start, unit }: Calendar, t: number): Instant {
  return { ...start, clock: start.clock + t * MILLISECONDS[unit] };
}
