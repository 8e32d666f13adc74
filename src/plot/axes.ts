import { scaleLinear, scaleLog, scaleUtc } from "d3-scale";
import { largestMagnitude } from "../support/arrays.js";
import { instantAt, isoText, MILLISECONDS, type Calendar } from "../support/dates.js";
import { brief } from "../support/wording.js";
import { AREA, label, round, shortened } from "./svg.js";

export interface Axis {
  label: string;
  domain: readonly [number, number];
  isLog?: boolean;
  /** Shows times as dates. */
  calendar?: Calendar;
}

export interface Scale {
  place: (value: number) => number;
  ticks: number[];
  textOf: (tick: number) => string;
  /** What has been taken out of long ticks, as in "− 285, ×1e−6". */
  note?: string;
}

/** The margins hold ticks of this many characters. */
const LONGEST_TICK = 7;

/** Even ticks, less a common offset and over a common power of ten if they would be too long. */
function evenTicks(ticks: number[]): Omit<Scale, "place"> {
  const fits = (textOf: Scale["textOf"]): boolean => ticks.every((tick) => textOf(tick).length <= LONGEST_TICK);
  if (fits(tickText) || ticks.length < 2) return { ticks, textOf: tickText };
  const [span, largest] = [ticks[ticks.length - 1] - ticks[0], largestMagnitude(ticks)];
  const offset = span < 1e-3 * largest ? ticks[0] : 0;
  const unit = Number(`1e${Math.floor(Math.log10(offset ? span : largest))}`);
  const textOf = (tick: number): string => tickText(Number(((tick - offset) / unit).toFixed(4)));
  const notes = [
    offset ? `${offset > 0 ? "−" : "+"} ${brief(Math.abs(offset), 15)}` : "",
    unit === 1 ? "" : `in ${tickText(unit)}`,
  ];
  return { ticks, textOf, note: notes.filter(Boolean).join(", ") };
}

/** The least and greatest value; widened if they are too close to draw. */
export function extentOf(lists: readonly ArrayLike<number>[]): [number, number] {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists) {
    for (let j = 0; j < list.length; j++)
      if (Number.isFinite(list[j])) [low, high] = [Math.min(low, list[j]), Math.max(high, list[j])];
  }
  if (!(low <= high)) return [0, 1];
  const pad = high - low > 1e-9 * Math.abs(high) ? 0 : 0.01 * Math.abs(high) || 1;
  return [low - pad, high + pad];
}

/** Ticks at round dates, as short as their spacing allows. The label of the axis gives the first date in full. */
function dateTicks(domain: Axis["domain"], calendar: Calendar): Omit<Scale, "place"> {
  const clocks = scaleUtc()
    .domain(domain.map((t) => instantAt(calendar, t).clock))
    .ticks(4)
    .map(Number);
  const step = clocks[1] - clocks[0];
  const [from, to] =
    step >= 365 * MILLISECONDS.d
      ? [0, 4]
      : step >= 28 * MILLISECONDS.d
        ? [0, 7]
        : step >= MILLISECONDS.d
          ? [5, 10]
          : [11, step >= MILLISECONDS.min ? 16 : 23];
  const textOf = (tick: number): string => {
    const text = isoText({ clock: instantAt(calendar, tick).clock });
    return from === 11 && text.endsWith("T00:00:00") ? text.slice(5, 10) : text.slice(from, to);
  };
  return { ticks: clocks.map((clock) => (clock - calendar.start.clock) / MILLISECONDS[calendar.unit]), textOf };
}

function labelOf({ label: name, calendar, domain }: Axis, { note }: Scale): string {
  if (calendar) return `date, from ${isoText(instantAt(calendar, domain[0])).replace("T", " ")}`;
  return note ? `${shortened(name, 20)} (${note})` : shortened(name, 40);
}

export function scaleOf({ domain, isLog, calendar }: Axis, from: number, to: number): Scale {
  const scale = (isLog ? scaleLog() : scaleLinear()).domain(domain).range([from, to]);
  if (calendar) return { place: scale, ...dateTicks(domain, calendar) };
  if (!isLog) return { place: scale, ...evenTicks(scale.ticks(5)) };
  const decades = Math.log10(domain[1] / domain[0]);
  const leading = decades < 0.7 ? /^\de/ : decades < 2.2 ? /^[125]e/ : /^1e/;
  return {
    place: scale,
    textOf: tickText,
    ticks: scale.ticks(Math.max(5, Math.min(8, decades + 1))).filter((tick) => leading.test(tick.toExponential(0))),
  };
}

export function tickText(value: number): string {
  return brief(value, 10).replace(/^-/, "−");
}

/** The frame, ticks and labels of a panel, to draw over its contents. */
export function axes(
  title: string,
  x: Axis,
  y: Axis,
  hasGrid: boolean,
): { place: (a: number, b: number) => [number, number]; frame: string } {
  const { width, height } = AREA;
  const [across, up] = [scaleOf(x, 0, width), scaleOf(y, height, 0)];
  const marks = [
    ...across.ticks.map((tick) => `M${round(across.place(tick))} ${height}v5`),
    ...up.ticks.map((tick) => `M0 ${round(up.place(tick))}h-5`),
  ];
  const grid = [
    ...across.ticks.map((tick) => `M${round(across.place(tick))} 0v${height}`),
    ...up.ticks.map((tick) => `M0 ${round(up.place(tick))}h${width}`),
  ];
  const frame = [
    hasGrid ? `<path d="${grid.join("")}" stroke="#000" stroke-opacity="0.08"/>` : "",
    `<path d="M0 0h${width}v${height}H0z${marks.join("")}" fill="none" stroke="#555"/>`,
    ...across.ticks.map((tick) => label(across.place(tick), height + 18, across.textOf(tick), 'text-anchor="middle"')),
    ...up.ticks.map((tick) => label(-8, up.place(tick) + 4, up.textOf(tick), 'text-anchor="end" font-size="11"')),
    label(width / 2, height + 38, labelOf(x, across), 'text-anchor="middle" font-size="13"'),
    label(-height / 2, -56, labelOf(y, up), 'transform="rotate(-90)" text-anchor="middle" font-size="13"'),
    label(0, -10, shortened(title, 62), 'font-size="13" font-weight="600"'),
  ];
  return { place: (a, b) => [across.place(a), up.place(b)], frame: frame.join("") };
}
