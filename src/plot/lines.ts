import { schemeTableau10 } from "d3-scale-chromatic";
import { axes, extentOf, type Axis } from "./axes.js";
import { AREA, label, round, shortened, type Panel } from "./svg.js";

export interface Line {
  label: string;
  x: ArrayLike<number>;
  y: ArrayLike<number>;
  colour?: string;
  hasMarkers?: boolean;
  isDashed?: boolean;
  /** Small markers alone, for measurements. */
  isDotted?: boolean;
  width?: number;
}

type LooseAxis = Omit<Axis, "domain"> & Partial<Axis>;

const MOST_POINTS = 1600;
const CROWDED = 500;

const turnsIn = (points: readonly number[][]): number =>
  points.filter(([, y], n) => (y - points[n - 1]?.[1]) * (points[n + 1]?.[1] - y) < 0).length;

/** The indices to draw: all, or the lowest and highest of each run of them, so that no peak is lost. */
function thinned(y: ArrayLike<number>): number[] {
  const run = Math.ceil(y.length / MOST_POINTS);
  const kept: number[] = [];
  for (let start = 0; start < y.length; start += run) {
    let [low, high] = [start, start];
    for (let j = start; j < Math.min(y.length, start + run); j++)
      [low, high] = [y[j] < y[low] ? j : low, y[j] > y[high] ? j : high];
    kept.push(...new Set([Math.min(low, high), Math.max(low, high)]));
  }
  return kept;
}

function fitted(axis: LooseAxis, lists: readonly ArrayLike<number>[], margin: number): Axis {
  const [low, high] = axis.domain ?? extentOf(lists);
  if (axis.isLog) return { ...axis, domain: low > 0 ? [low / 1.4, high * 1.4] : [0.1, 10] };
  return { ...axis, domain: [low - margin * (high - low), high + margin * (high - low)] };
}

export function linePanel(
  title: string,
  x: LooseAxis,
  y: LooseAxis,
  lines: readonly Line[],
  margin: number = 0.05,
): Panel {
  const { place, frame } = axes(
    title,
    fitted(
      x,
      lines.map((line) => line.x),
      0,
    ),
    fitted(
      y,
      lines.map((line) => line.y),
      margin,
    ),
    true,
  );
  let legendRow = 0;
  const drawn = lines.map((line, j) => {
    const { colour = schemeTableau10[j % 10], hasMarkers, isDashed, isDotted, width = isDashed ? 1.1 : 1.7 } = line;
    const points = thinned(line.y)
      .filter((n) => Number.isFinite(line.y[n]))
      .map((n) => place(line.x[n], line.y[n]).map(round));
    // Many strokes to a pixel would fill it, so they are thin and let each other through.
    const isCrowded = points.length > CROWDED && (isDotted || turnsIn(points) > CROWDED / 4);
    const veil = isCrowded ? ' stroke-opacity="0.4"' : "";
    const stroke = `fill="none" stroke="${colour}" stroke-width="${isCrowded ? 0.4 : width}"${veil}${isDashed ? ' stroke-dasharray="5 3"' : ""}`;
    const dots = `fill="none" stroke="${colour}" stroke-width="${isCrowded ? 2 : 4}" stroke-linecap="round"`;
    const markers =
      hasMarkers || points.length === 1
        ? points.map(([a, b]) => `<circle cx="${a}" cy="${b}" r="3" fill="${colour}"/>`)
        : [];
    const top = 8 + 17 * (line.label ? legendRow++ : 0);
    const legend = line.label
      ? `<path d="M${AREA.width + 5} ${top}${isDotted ? "m6 0h0" : "h12"}" ${isDotted ? dots : stroke}/>${label(AREA.width + 20, top + 4, shortened(line.label, 14), 'font-size="10.5"')}`
      : "";
    if (isDotted) return `<path d="${points.map((point) => `M${point}h0`).join("")}" ${dots}/>${legend}`;
    return `<polyline points="${points.join(" ")}" ${stroke}/>${markers.join("")}${legend}`;
  });
  return frame + drawn.join("");
}
