import { interpolateViridis } from "d3-scale-chromatic";
import { clamp, evenPoints } from "../support/arrays.js";
import { axes, scaleOf, tickText, type Axis } from "./axes.js";
import { pngUrl } from "./png.js";
import { AREA, label, type Panel } from "./svg.js";

/** Viridis, which is perceptually uniform. */
const COLOURS = evenPoints(0, 1, 255).map(interpolateViridis);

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

/** A function of two coordinates in colour, with a colour bar. */
export function mapPanel(
  title: string,
  x: Axis,
  y: Axis,
  colour: Axis,
  valueAt: (x: number, y: number) => number,
): Panel {
  const [low, high] = colour.domain;
  const bar = scaleOf(colour, AREA.height, 0);
  return [
    raster(x, y, COLOURS, (a, b) => clamp(Math.round((255 * (valueAt(a, b) - low)) / (high - low)), 0, 255)),
    axes(title, x, y, false).frame,
    image(
      AREA.width + 12,
      14,
      pngUrl(1, 256, COLOURS, (_, row) => 255 - row),
    ),
    ...bar.ticks.map((tick) => label(AREA.width + 30, bar.place(tick) + 4, tickText(tick), 'font-size="11"')),
    label(AREA.width + 12, -10, colour.label, 'font-size="13"'),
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
