import { scaleLinear, scaleLog } from "d3-scale";
import { brief } from "../support/wording.js";
import { AREA, label, round, shortened } from "./svg.js";

export interface Axis {
  label: string;
  domain: readonly [number, number];
  isLog?: boolean;
}

export interface Scale {
  place: (value: number) => number;
  ticks: number[];
}

/** The least and greatest value; widened if they are too close to draw. */
export function extentOf(lists: readonly ArrayLike<number>[]): [number, number] {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists) {
    for (let j = 0; j < list.length; j++) [low, high] = [Math.min(low, list[j]), Math.max(high, list[j])];
  }
  if (!(low <= high)) return [0, 1];
  const pad = high - low > 1e-9 * Math.abs(high) ? 0 : 0.01 * Math.abs(high) || 1;
  return [low - pad, high + pad];
}

export function scaleOf({ domain, isLog }: Axis, from: number, to: number): Scale {
  const scale = (isLog ? scaleLog() : scaleLinear()).domain(domain).range([from, to]);
  if (!isLog) return { place: scale, ticks: scale.ticks(5) };
  const decades = Math.log10(domain[1] / domain[0]);
  const leading = decades < 0.7 ? /^\de/ : decades < 2.2 ? /^[125]e/ : /^1e/;
  return {
    place: scale,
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
    ...across.ticks.map((tick) => label(across.place(tick), height + 18, tickText(tick), 'text-anchor="middle"')),
    ...up.ticks.map((tick) => label(-8, up.place(tick) + 4, tickText(tick), 'text-anchor="end" font-size="11"')),
    label(width / 2, height + 38, x.label, 'text-anchor="middle" font-size="13"'),
    label(-height / 2, -55, y.label, 'transform="rotate(-90)" text-anchor="middle" font-size="13"'),
    label(0, -10, shortened(title, 62), 'font-size="13" font-weight="600"'),
  ];
  return { place: (a, b) => [across.place(a), up.place(b)], frame: frame.join("") };
}
