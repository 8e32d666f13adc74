import { derivativeName } from "../expression/scope.js";
import { isLevel } from "../expression/tree.js";
import type { Problem } from "../problem/problem.js";
import { quantityOf } from "../solution/quantity.js";
import { LatticeSolution, type Solution } from "../solution/solution.js";
import { spanAt } from "../solution/values.js";
import { clamp, evenPoints, largestMagnitude, lastAtOrBelow, planesOf, range } from "../support/arrays.js";
import { Checks } from "../support/checks.js";
import { brief } from "../support/wording.js";
import { extentOf } from "./axes.js";
import { PLOT_KINDS } from "./kinds.js";
import { linePanel, type Line } from "./lines.js";
import { mapPanel } from "./maps.js";
import { nodesPanel } from "./nodes.js";
import { render, type PlotOptions } from "./render.js";
import { spectrumPanel } from "./spectrum.js";
import type { Panel } from "./svg.js";
import { resolvedInTime } from "./times.js";
import { profilesOf, startsFromDelta, timeAxisOf, timeStyleOf, viewsOf, type Profile, type View } from "./views.js";

const check: Checks = new Checks("invalid-argument");
const MOST_PROFILES = 6;

/** The neighbours of a point in a rising list, and the part of the way from one to the other. */
function between(knots: readonly number[], at: number): [number, number, number] {
  const j = clamp(lastAtOrBelow(knots, at), 0, Math.max(0, knots.length - 2));
  return knots.length < 2 ? [0, 0, 0] : [j, j + 1, clamp((at - knots[j]) / (knots[j + 1] - knots[j]), 0, 1)];
}

/** The path of each end or interface that moves, as places and times. */
function frontsOf(solution: Solution): [number, number][][] {
  const data = LatticeSolution.dataOf(solution);
  const { origin, bounds } = data.scope;
  const cuts = solution.t.map((_, index) => {
    const [from, to] = spanAt({ data, index });
    const inner = [...(data.frames.meshes?.[index] ?? [])].filter(
      (x, n, all) => x === all[n + 1] && x > from && x < to,
    );
    return [...(bounds ? [from, to] : []), ...inner];
  });
  // A region that is empty has no cut of its own, so only the times with the most of them are joined.
  const most = cuts.reduce((count, own) => Math.max(count, own.length), 0);
  const paths = range(0, most).map((j) =>
    cuts.flatMap((own, index): [number, number][] =>
      own.length === most ? [[origin.space + own[j], solution.t[index]]] : [],
    ),
  );
  return paths.filter((path) => path.some(([x]) => Math.abs(x - path[0][0]) > 1e-9 * data.scope.extent.space));
}

export function spaceTimePanel(solution: Solution, profiles: readonly Profile[], view: View): Panel {
  const rows = profiles.map(({ values }) => view.of(values));
  const across = {
    label: solution.coordinates.space,
    domain: extentOf(profiles.map(({ x }) => [x[0], x[x.length - 1]])),
  };
  const up = { ...timeAxisOf(solution), domain: extentOf([solution.t]) };
  const inRow = (index: number, place: number): number => {
    const [left, right, part] = between(profiles[index].x, place);
    return rows[index][left] + part * (rows[index][right] - rows[index][left]);
  };
  return mapPanel(
    `${view.label} in space and time`,
    across,
    up,
    { label: view.label, domain: extentOf(startsFromDelta(solution) ? rows.slice(1) : rows) },
    (place, time) => {
      const [before, after, part] = between(solution.t, time);
      const endAt = (end: number): number =>
        (1 - part) * (profiles[before].x.at(end) as number) + part * (profiles[after].x.at(end) as number);
      return place < endAt(0) || place > endAt(-1)
        ? NaN
        : (1 - part) * inRow(before, place) + part * inRow(after, place);
    },
    frontsOf(solution),
  );
}

function shownTimes(solution: Solution): number[] {
  const { t } = solution;
  return [
    ...new Set(evenPoints(Number(startsFromDelta(solution)), t.length - 1, MOST_PROFILES - 1).map(Math.round)),
  ].filter((index) => index >= 0 && index < t.length);
}

function profilePanel(solution: Solution, profiles: readonly Profile[], view: View): Panel {
  const shown = shownTimes(solution);
  const lines = shown.map((index, j): Line => ({
    ...timeStyleOf(solution, shown, j),
    x: profiles[index].x,
    y: view.of(profiles[index].values),
  }));
  return linePanel(`Profiles of ${view.label}`, { label: solution.coordinates.space }, { label: view.label }, lines);
}

/** An expression at a place, or one in time alone, against time or `against` another such. */
export function seriesPanel(solution: Solution, what: string, x?: number, against?: string): Panel {
  const data = LatticeSolution.dataOf(solution);
  // An end that moves may pass the place.
  const isInside = (index: number): boolean =>
    clamp((x as number) - data.scope.origin.space, ...spanAt({ data, index })) ===
    (x as number) - data.scope.origin.space;
  const values =
    x !== undefined && data.scope.bounds
      ? planesOf(solution.t.map((t, index) => (isInside(index) ? solution.at(x, t, what) : { re: NaN, im: 0 })))
      : solution.series(what, x);
  const isComplex = solution.isComplex && largestMagnitude(values.im) > 0;
  const across = against === undefined ? solution.t : solution.series(against).re;
  const lines = viewsOf({ isComplex }, what).map((view): Line => ({
    label: isComplex ? view.label : "",
    x: across,
    y: view.of(values),
  }));
  const where = x === undefined ? "" : ` at ${solution.coordinates.space} = ${brief(x, 4)}`;
  return against === undefined
    ? linePanel(what + where, timeAxisOf(solution), { label: what }, lines)
    : linePanel(`${what} against ${against}`, { label: against }, { label: what }, lines);
}

/** The left end, unless it is an axis, and a right end that has conditions. */
function drivenEndsOf(solution: Solution): number[] {
  const { given, scope } = LatticeSolution.dataOf(solution);
  if (scope.domain || scope.bounds) return [];
  const [hasLeft, hasRight] = (["boundary", "right"] as const).map(
    (key) => [(given.problem as Problem)[key] ?? []].flat().length > 0,
  );
  return [...(hasLeft || !hasRight ? [0] : []), ...(hasRight ? [scope.extent.space] : [])].map(
    (x) => scope.origin.space + x,
  );
}

type Kind = (typeof PLOT_KINDS)[number];

/** The panels of a field, or of any other expression. */
function panelsOf(solution: Solution, what: string, kind: Kind, isAsked: boolean): Panel[] {
  const data = LatticeSolution.dataOf(solution);
  const [{ scope, hasOnlyPlaces }, index] = [data, solution.fields.indexOf(what)];
  const shows = (part: Kind): boolean => kind === part || kind === "overview";
  if (scope.outputs?.includes(what) || isLevel(quantityOf(data, what, 0)))
    return isAsked || shows("outputs") || (shows("boundary") && index >= 0) ? [seriesPanel(solution, what)] : [];
  if (kind === "outputs") return [];
  if (kind === "spectrum") return [spectrumPanel(solution, what, shownTimes(solution))];
  const profiles = kind === "boundary" ? [] : profilesOf(solution, what);
  const isComplex =
    solution.isComplex && (index >= 0 || profiles.some(({ values }) => largestMagnitude(values.im) > 0));
  const hasMap = (kind === "map" || (shows("map") && solution.t.length > 1)) && profiles.length > 0;
  const inSpace = viewsOf({ isComplex }, what).flatMap((view) => [
    ...(shows("profiles") ? [profilePanel(solution, profiles, view)] : []),
    ...(hasMap ? [spaceTimePanel(solution, profiles, view)] : []),
  ]);
  if (!shows("boundary") || (scope.isSteady && kind === "overview")) return inSpace;
  const inTime = hasOnlyPlaces
    ? solution.x.slice(0, MOST_PROFILES).map((x) => seriesPanel(solution, what, x))
    : drivenEndsOf(solution).flatMap((x) =>
        (index < 0 ? [what] : [what, derivativeName(solution, index, 1)]).map((each) => seriesPanel(solution, each, x)),
      );
  return [...inSpace, ...inTime];
}

function titleOf(solution: Solution): string {
  const { equation = "" } = LatticeSolution.dataOf(solution).given.problem as { equation?: string | string[] };
  return [equation].flat().join(";  ");
}

export interface SolutionPlot extends PlotOptions {
  /** Default `"overview"`: the profiles, the space–time map, the boundary values and the outputs. */
  kind?: Kind;
  /** An expression to draw in place of the fields and the outputs. */
  what?: string;
  /** An expression in time alone, to draw `what` or the outputs against. */
  against?: string;
}

function allPanels(solution: Solution, kind: Kind, { what, against }: SolutionPlot): Panel[] {
  const { outputs = [] } = LatticeSolution.dataOf(solution).scope;
  for (const [key, text] of Object.entries({ what, against }))
    if (text !== undefined) check.ofType(key, text, "string");
  if (kind === "nodes") return [nodesPanel(solution)];
  const asked = what === undefined ? undefined : [what];
  return against === undefined
    ? (asked ?? [...solution.fields, ...outputs]).flatMap((each) => panelsOf(solution, each, kind, each === what))
    : (asked ?? outputs.filter((name) => name !== against)).map((each) =>
        seriesPanel(solution, each, undefined, against),
      );
}

/** Draws a solution. */
export function plotSolution(solution: Solution, options: SolutionPlot = {}): string {
  check.record("the plot options", options, ["title", "format", "kind", "what", "against"]);
  const [title, kind] = [titleOf(solution), check.choice("kind", options.kind ?? "overview", PLOT_KINDS)];
  const { fine, note } = ["profiles", "spectrum", "nodes"].includes(kind)
    ? { fine: solution, note: undefined }
    : resolvedInTime(solution);
  const panels = allPanels(fine, kind, options);
  if (panels.length === 0)
    check.fail(
      "kind",
      'This problem has nothing of that kind to draw. Name an expression as "what", or give it "outputs".',
    );
  const estimate =
    solution.errorEstimate === undefined
      ? []
      : [`Estimated error: ${brief(solution.errorEstimate, 2)} of the largest value.`];
  const columns = solution.isComplex && (kind === "map" || kind === "profiles") ? 3 : undefined;
  return render(title, panels, options, [...estimate, ...solution.warnings], columns, note);
}
