import { interpolateViridis } from "d3-scale-chromatic";
import { derivativeName } from "../expression/scope.js";
import type { Problem } from "../problem/problem.js";
import { LatticeSolution, type Solution } from "../solution/solution.js";
import { clamp, evenPoints, lastAtOrBelow, planesOf } from "../support/arrays.js";
import { Checks } from "../support/checks.js";
import { brief } from "../support/wording.js";
import { extentOf } from "./axes.js";
import { linePanel, type Line } from "./lines.js";
import { mapPanel } from "./maps.js";
import { nodesPanel } from "./nodes.js";
import { PLOT_KINDS } from "./kinds.js";
import { render, type PlotOptions } from "./render.js";
import type { Panel } from "./svg.js";
import { profilesOf, timeAxisOf, timeText, viewsOf, type Profile, type View } from "./views.js";

const check: Checks = new Checks("invalid-argument");
const MOST_PROFILES = 6;

/** The neighbours of a point in a rising list, and the part of the way from one to the other. */
function between(knots: readonly number[], at: number): [number, number, number] {
  const j = clamp(lastAtOrBelow(knots, at), 0, Math.max(0, knots.length - 2));
  return knots.length < 2 ? [0, 0, 0] : [j, j + 1, clamp((at - knots[j]) / (knots[j + 1] - knots[j]), 0, 1)];
}

export function spaceTimePanel(solution: Solution, profiles: readonly Profile[], view: View): Panel {
  const rows = profiles.map(({ values }) => view.of(values));
  const across = { label: solution.coordinates.space, domain: extentOf([profiles[0].x]) };
  const up = { ...timeAxisOf(solution), domain: extentOf([solution.t]) };
  const inRow = (index: number, place: number): number => {
    const [left, right, part] = between(profiles[index].x, place);
    return rows[index][left] + part * (rows[index][right] - rows[index][left]);
  };
  return mapPanel(
    `${view.label} in space and time`,
    across,
    up,
    { label: view.label, domain: extentOf(rows) },
    (place, time) => {
      const [before, after, part] = between(solution.t, time);
      return (1 - part) * inRow(before, place) + part * inRow(after, place);
    },
  );
}

function profilePanel(solution: Solution, profiles: readonly Profile[], view: View): Panel {
  const shown = [...new Set(evenPoints(0, profiles.length - 1, MOST_PROFILES - 1).map(Math.round))].filter(
    (index) => index >= 0 && index < profiles.length,
  );
  const lines = shown.map((index, j): Line => ({
    label: timeText(solution, index).slice(solution.dates ? "2000-".length : 0),
    x: profiles[index].x,
    y: view.of(profiles[index].values),
    colour: interpolateViridis((0.85 * j) / Math.max(1, shown.length - 1)),
  }));
  return linePanel(`Profiles of ${view.label}`, { label: solution.coordinates.space }, { label: view.label }, lines);
}

/** A field or its derivative against time, at one place. */
export function seriesPanel(solution: Solution, name: string, x: number): Panel {
  const { t, coordinates, isComplex } = solution;
  const values = planesOf(t.map((time) => solution.at(x, time, name)));
  const lines = viewsOf(solution, name).map((view): Line => ({
    label: isComplex ? view.label : "",
    x: t,
    y: view.of(values),
  }));
  const isOfTime = LatticeSolution.dataOf(solution).scope.ofTimeAlone.includes(name);
  return linePanel(
    isOfTime ? name : `${name} at ${coordinates.space} = ${brief(x, 4)}`,
    timeAxisOf(solution),
    { label: name },
    lines,
  );
}

/** The left end, unless it is an axis, and a right end that has conditions. */
function drivenEndsOf(solution: Solution): number[] {
  const { given, scope } = LatticeSolution.dataOf(solution);
  const [hasLeft, hasRight] = (["boundary", "right"] as const).map(
    (key) => [(given.problem as Problem)[key] ?? []].flat().length > 0,
  );
  return [...(hasLeft || !hasRight ? [0] : []), ...(hasRight ? [scope.extent.space] : [])].map(
    (x) => scope.origin.space + x,
  );
}

function fieldPanels(solution: Solution, index: number, kind: (typeof PLOT_KINDS)[number]): Panel[] {
  const { scope, hasOnlyPlaces } = LatticeSolution.dataOf(solution);
  const field = solution.fields[index];
  const shows = (part: typeof kind): boolean => kind === part || kind === "overview";
  if (scope.ofTimeAlone.includes(field)) return shows("boundary") ? [seriesPanel(solution, field, solution.x[0])] : [];
  const profiles = kind === "boundary" ? [] : profilesOf(solution, field);
  const hasMap = (kind === "map" || (shows("map") && solution.t.length > 1)) && profiles.length > 0;
  const inSpace = viewsOf(solution, field).flatMap((view) => [
    ...(shows("profiles") ? [profilePanel(solution, profiles, view)] : []),
    ...(hasMap ? [spaceTimePanel(solution, profiles, view)] : []),
  ]);
  if (!shows("boundary") || (scope.isSteady && kind === "overview")) return inSpace;
  const inTime = hasOnlyPlaces
    ? solution.x.slice(0, MOST_PROFILES).map((x) => seriesPanel(solution, field, x))
    : drivenEndsOf(solution).flatMap((x) =>
        [0, 1].map((dx) => seriesPanel(solution, derivativeName(solution, index, dx), x)),
      );
  return [...inSpace, ...inTime];
}

function titleOf(solution: Solution): string {
  const { equation = "" } = LatticeSolution.dataOf(solution).given.problem as { equation?: string | string[] };
  return [equation].flat().join(";  ");
}

/** Draws a solution: its profiles, its space–time map, its boundary values, or by default all three; or its nodes. */
export function plotSolution(
  solution: Solution,
  options: PlotOptions & { kind?: (typeof PLOT_KINDS)[number] } = {},
): string {
  check.record("the plot options", options, ["title", "format", "kind"]);
  const [title, kind] = [titleOf(solution), check.choice("kind", options.kind ?? "overview", PLOT_KINDS)];
  const panels =
    kind === "nodes"
      ? [nodesPanel(solution)]
      : solution.fields.flatMap((_, index) => fieldPanels(solution, index, kind));
  const estimate =
    solution.errorEstimate === undefined
      ? []
      : [`Estimated error: ${brief(solution.errorEstimate, 2)} of the largest value.`];
  const columns = solution.isComplex && (kind === "map" || kind === "profiles") ? 3 : undefined;
  return render(title, panels, options, [...estimate, ...solution.warnings], columns);
}
