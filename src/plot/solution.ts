import { interpolateViridis } from "d3-scale-chromatic";
import { derivativeName } from "../expression/scope.js";
import { LatticeSolution, type Solution } from "../solution/solution.js";
import { clamp, evenPoints, lastAtOrBelow, planesOf, type Planes } from "../support/arrays.js";
import { Checks } from "../support/checks.js";
import { brief } from "../support/wording.js";
import { extentOf } from "./axes.js";
import { linePanel, type Line } from "./lines.js";
import { mapPanel } from "./maps.js";
import { figure, page, type Panel } from "./svg.js";

const PLOT_KINDS = ["overview", "profiles", "map", "boundary"] as const;

export interface PlotOptions {
  /** Default: the equation. */
  title?: string;
  /** Default `"svg"`. `"html"` is a self-contained page. */
  format?: "svg" | "html";
}

const check: Checks = new Checks("invalid-argument");
const MOST_PROFILES = 6;
/** A coarse mesh is drawn from at least this many interpolated points. */
const LEAST_POINTS = 240;

/** A real quantity to draw: a field, or the modulus or a part of a complex one. */
export interface View {
  label: string;
  of: (values: Planes) => Float64Array;
}

export function viewsOf({ isComplex }: Solution, name: string): View[] {
  if (!isComplex) return [{ label: name, of: ({ re }) => re }];
  return [
    { label: `|${name}|`, of: ({ re, im }) => re.map((value, n) => Math.hypot(value, im[n])) },
    { label: `Re ${name}`, of: ({ re }) => re },
    { label: `Im ${name}`, of: ({ im }) => im },
  ];
}

/** A field on even places across the window, at each stored time. */
export function sampled(solution: Solution, field: string): { x: readonly number[]; rows: Planes[] } {
  const { scope, exact } = LatticeSolution.dataOf(solution);
  if (solution.x.length >= LEAST_POINTS || exact)
    return { x: solution.x, rows: solution.t.map((t) => solution.profile(t, field)) };
  const x = evenPoints(0, scope.extent.space, LEAST_POINTS);
  return { x, rows: solution.t.map((t) => planesOf(x.map((place) => solution.at(place, t, field)))) };
}

export function spaceTimePanel(
  { t, coordinates }: Solution,
  x: readonly number[],
  view: View,
  rows: readonly Float64Array[],
): Panel {
  const between = (knots: readonly number[], at: number): [number, number, number] => {
    const j = clamp(lastAtOrBelow(knots, at), 0, Math.max(0, knots.length - 2));
    return knots.length < 2 ? [0, 0, 0] : [j, j + 1, clamp((at - knots[j]) / (knots[j + 1] - knots[j]), 0, 1)];
  };
  const [across, up] = [
    { label: coordinates.space, domain: extentOf([x]) },
    { label: coordinates.time, domain: extentOf([t]) },
  ];
  return mapPanel(
    `${view.label} in space and time`,
    across,
    up,
    { label: view.label, domain: extentOf(rows) },
    (place, time) => {
      const [[left, right, a], [before, after, b]] = [between(x, place), between(t, time)];
      const inRow = (row: Float64Array): number => row[left] + a * (row[right] - row[left]);
      return (1 - b) * inRow(rows[before]) + b * inRow(rows[after]);
    },
  );
}

function profilePanel(
  { t, coordinates }: Solution,
  x: readonly number[],
  view: View,
  rows: readonly Float64Array[],
): Panel {
  const shown = [...new Set(evenPoints(0, t.length - 1, MOST_PROFILES - 1).map(Math.round))].filter(
    (index) => index >= 0 && index < t.length,
  );
  const lines = shown.map((index, j): Line => ({
    label: `${coordinates.time} = ${brief(t[index], 4)}`,
    x,
    y: rows[index],
    colour: interpolateViridis((0.85 * j) / Math.max(1, shown.length - 1)),
  }));
  return linePanel(`Profiles of ${view.label}`, { label: coordinates.space }, { label: view.label }, lines);
}

function boundaryPanels(solution: Solution, index: number): Panel[] {
  const { t, coordinates } = solution;
  return [0, 1].map((dx) => {
    const name = derivativeName(solution, index, dx);
    const values = planesOf(t.map((time) => solution.at(0, time, name)));
    const lines = viewsOf(solution, name).map((view): Line => ({
      label: solution.isComplex ? view.label : "",
      x: t,
      y: view.of(values),
    }));
    return linePanel(`${name} at ${coordinates.space} = 0`, { label: coordinates.time }, { label: name }, lines);
  });
}

export function render(
  title: string,
  panels: readonly Panel[],
  options: PlotOptions,
  notes: readonly string[],
  columns?: number,
): string {
  check.ofType("title", options.title ?? title, "string");
  const svg = figure(options.title ?? title, panels, columns);
  return check.choice("format", options.format ?? "svg", ["svg", "html"]) === "svg"
    ? svg
    : page(options.title ?? title, svg, notes);
}

/** Draws a solution: its profiles, its space–time map, its boundary values, or by default all three. */
export function plotSolution(
  solution: Solution,
  options: PlotOptions & { kind?: (typeof PLOT_KINDS)[number] } = {},
): string {
  check.record("the plot options", options, ["title", "format", "kind"]);
  const kind = check.choice("kind", options.kind ?? "overview", PLOT_KINDS);
  const { equation = "" } = LatticeSolution.dataOf(solution).given.problem as { equation?: string | string[] };
  const shows = (part: typeof kind): boolean => kind === part || kind === "overview";
  const panels = solution.fields.flatMap((field, index) => {
    const { x, rows } = kind === "boundary" ? { x: [], rows: [] } : sampled(solution, field);
    const ofViews = viewsOf(solution, field).flatMap((view) => {
      const values = rows.map(view.of);
      const hasMap = kind === "map" || (shows("map") && solution.t.length > 1);
      return [
        ...(shows("profiles") ? [profilePanel(solution, x, view, values)] : []),
        ...(hasMap && values.length > 0 ? [spaceTimePanel(solution, x, view, values)] : []),
      ];
    });
    return [...ofViews, ...(shows("boundary") ? boundaryPanels(solution, index) : [])];
  });
  const estimate =
    solution.errorEstimate === undefined
      ? []
      : [`Estimated error: ${brief(solution.errorEstimate, 2)} of the largest value.`];
  const columns = solution.isComplex && (kind === "map" || kind === "profiles") ? 3 : undefined;
  return render([equation].flat().join(";  "), panels, options, [...estimate, ...solution.warnings], columns);
}
