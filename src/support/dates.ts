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

/** Hours ahead of UTC. CST and its like are the American zones, as in RFC 5322. */
export const ZONES: Readonly<Record<string, number>> = {
  ...{
    Z: 0,
    UT: 0,
    UTC: 0,
    GMT: 0,
    WET: 0,
    WEST: 1,
    BST: 1,
    CET: 1,
    CEST: 2,
    MEZ: 1,
    MESZ: 2,
    EET: 2,
    EEST: 3,
    MSK: 3,
  },
  ...{ EST: -5, EDT: -4, CST: -6, CDT: -5, MST: -7, MDT: -6, PST: -8, PDT: -7, AKST: -9, AKDT: -8, HST: -10 },
  ...{ JST: 9, KST: 9, AWST: 8, ACST: 9.5, ACDT: 10.5, AEST: 10, AEDT: 11, NZST: 12, NZDT: 13 },
};

const TIME_OF_DAY =
  /^(\d\d?)(?::(\d\d)(?::(\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.? ?m\.?)? ?([a-z]{1,4})? ?(?:([-+−])(\d\d?):?(\d\d)?)?$/i;

/** A time such as 20:15, 8:15:00 PM or 20:15+01:00, as an instant on 1970-01-01. */
export function readTimeOfDay(text: string): Instant | undefined {
  const [, hours, minutes, seconds = "0", half, name, sign, zoneHours, zoneMinutes = "0"] =
    TIME_OF_DAY.exec(text) ?? [];
  if (minutes === undefined && half === undefined) return undefined;
  const [h, m, s] = [Number(hours), Number(minutes ?? 0), Number(seconds.replace(",", "."))];
  const hour = half ? (h % 12) + (half.toLowerCase() === "p" ? 12 : 0) : h;
  const clock = Math.round(1e6 * (3600 * hour + 60 * m + s)) / 1000;
  const named = name === undefined ? undefined : 60 * ZONES[name.toUpperCase()];
  const offset = sign ? (sign === "+" ? 1 : -1) * (60 * Number(zoneHours) + Number(zoneMinutes)) : named;
  const isValid =
    !Number.isNaN(named) &&
    !(sign && named) &&
    !(half && h > 12) &&
    m < 60 &&
    s < 61 &&
    clock <= MILLISECONDS.d &&
    Math.abs(offset ?? 0) <= 15 * 60;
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

/** To the millisecond, or if it `isExact` to the microsecond. */
export function isoText({ clock, offset }: Instant, isExact: boolean = false): string {
  const whole = isExact ? Math.floor(clock + 5e-4) : Math.round(clock);
  const [date, micro] = [new Date(whole), isExact ? Math.max(0, Math.round(1000 * (clock - whole))) : 0];
  if (Number.isNaN(date.getTime())) return "";
  const digits = (value: number): string => String(Math.floor(value)).padStart(2, "0");
  const zone = offset
    ? `${offset < 0 ? "-" : "+"}${digits(Math.abs(offset) / 60)}:${digits(Math.abs(offset) % 60)}`
    : "Z";
  const text = date.toISOString().slice(0, -1) + (micro > 0 ? String(micro).padStart(3, "0") : "");
  return text.replace(/\.000$/, "") + (offset === undefined ? "" : zone);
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
