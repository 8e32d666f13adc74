import { interpolateViridis } from "d3-scale-chromatic";
import { clamp, evenPoints } from "../support/arrays.js";
import { axes, scaleOf, type Axis } from "./axes.js";
import { pngUrl } from "./png.js";
import { AREA, label, PANEL, round, shortened, type Panel } from "./svg.js";

/** Viridis, which is perceptually uniform. */
const COLOURS = evenPoints(0, 1, 254).map(interpolateViridis);
/** The last entry is for places without a value. */
const PALETTE = [...COLOURS, "#ffffff"];

function image(left: number, width: number, url: string): string {
  return `<image x="${left}" width="${width}" height="${AREA.height}" preserveAspectRatio="none" href="${url}"/>`;
}

function raster(x: Axis, y: Axis, palette: readonly string[], indexAt: (x: number, y: number) => number): string {
  const along = ({ domain: [low, high] }: Axis, part: number): number => low + (high - low) * part;
  const { width, height } = AREA;
  return image(
    0,
    width,
    pngUrl(width, height, palette, (column, row) =>
      indexAt(along(x, (column + 0.5) / width), along(y, 1 - (row + 0.5) / height)),
    ),
  );
}

/** A function of two coordinates in colour, with a colour bar, and with some `paths` drawn over it. */
export function mapPanel(
  title: string,
  x: Axis,
  y: Axis,
  colour: Axis,
  valueAt: (x: number, y: number) => number,
  paths: readonly (readonly [number, number][])[] = [],
): Panel {
  const [low, high] = colour.domain;
  const [{ place, frame }, top] = [axes(title, x, y, false), COLOURS.length - 1];
  const indexOf = (value: number): number =>
    Number.isNaN(value) ? COLOURS.length : clamp(Math.round((top * (value - low)) / (high - low)), 0, top);
  const bar = scaleOf(colour, AREA.height, 0);
  return [
    raster(x, y, PALETTE, (a, b) => indexOf(valueAt(a, b))),
    ...paths.map(
      (path) =>
        `<polyline class="front" points="${path.map((point) => place(...point).map(round)).join(" ")}" fill="none" stroke="#e11d48" stroke-width="2"/>`,
    ),
    frame,
    image(
      AREA.width + 12,
      14,
      pngUrl(1, COLOURS.length, COLOURS, (_, row) => top - row),
    ),
    ...bar.ticks.map((tick) => label(AREA.width + 30, bar.place(tick) + 4, bar.textOf(tick), 'font-size="11"')),
    label(AREA.width + 12, -10, shortened(colour.label, 11), 'font-size="13"'),
    bar.note ? label(AREA.width + PANEL.right - 2, AREA.height + 18, bar.note, 'font-size="10" text-anchor="end"') : "",
  ].join("");
}

/** Named regions of a plane. `regionAt` gives an index into `regions`, or −1 for none. */
export function regionPanel(
  title: string,
  x: Axis,
  y: Axis,
  regions: readonly string[],
  regionAt: (x: number, y: number) => number,
): Panel {
  const colours = regions.map((_, j) => interpolateViridis(0.35 + (0.6 * j) / Math.max(1, regions.length - 1)));
  const legend = regions.map(
    (name, j) =>
      `<rect x="${AREA.width + 5}" y="${17 * j + 2}" width="11" height="11" fill="${colours[j]}"/>${label(AREA.width + 20, 17 * j + 12, name, 'font-size="10.5"')}`,
  );
  return (
    raster(x, y, ["#ffffff", ...colours], (a, b) => regionAt(a, b) + 1) +
    axes(title, x, y, true).frame +
    legend.join("")
  );
}
