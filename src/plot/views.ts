import { interpolateViridis } from "d3-scale-chromatic";
import type { Problem } from "../problem/problem.js";
import { snapshotIn } from "../problem/snapshot.js";
import { profileOf, quantityOf } from "../solution/quantity.js";
import { LatticeSolution, type Solution } from "../solution/solution.js";
import { nodesInWindow, spanAt } from "../solution/values.js";
import { evenPoints, sortedDistinct, type Planes } from "../support/arrays.js";
import { brief } from "../support/wording.js";
import type { Axis } from "./axes.js";

/** A coarse mesh is drawn from at least this many interpolated points. */
const LEAST_POINTS = 240;

/** A real quantity to draw: a field, or the modulus or a part of a complex one. */
export interface View {
  label: string;
  of: (values: Planes) => Float64Array;
}

export function viewsOf({ isComplex }: Pick<Solution, "isComplex">, name: string): View[] {
  if (!isComplex) return [{ label: name, of: ({ re }) => re }];
  return [
    { label: `|${name}|`, of: ({ re, im }) => re.map((value, n) => Math.hypot(value, im[n])) },
    { label: `Re ${name}`, of: ({ re }) => re },
    { label: `Im ${name}`, of: ({ im }) => im },
  ];
}

/** A field at one time. */
export interface Profile {
  x: readonly number[];
  values: Planes;
}

/** An expression at each stored time: on the run's own nodes, so that a thin front is sharp, and on even places between. */
export function profilesOf(solution: Solution, what: string): Profile[] {
  const data = LatticeSolution.dataOf(solution);
  const { scope, exact, hasOnlyPlaces, frames, places } = data;
  if (hasOnlyPlaces || exact || (!frames.meshes && !places && solution.x.length >= LEAST_POINTS))
    return solution.t.map((t) => ({ x: solution.x, values: solution.profile(t, what) }));
  return frames.times.map((t, index) => {
    const moment = { data, index };
    const even = evenPoints(...spanAt(moment), LEAST_POINTS);
    // Just past an interface a field may have another value.
    const beside = frames.meshes?.[index]
      .filter((x, n, all) => x === all[n + 1])
      .map((x) => x + 1e-9 * scope.extent.space);
    const x = frames.meshes || places ? sortedDistinct([...even, ...nodesInWindow(moment), ...(beside ?? [])]) : even;
    return {
      x: x.map((place) => scope.origin.space + place),
      values: profileOf(quantityOf(data, what, t), moment)(Float64Array.from(x)),
    };
  });
}

export function timeAxisOf(solution: Solution): Omit<Axis, "domain"> {
  return { label: solution.coordinates.time, calendar: LatticeSolution.dataOf(solution).scope.calendar };
}

/** A stored time, as a date if there are dates. */
export function timeText(solution: Solution, index: number): string {
  const { t, dates, coordinates } = solution;
  if (LatticeSolution.dataOf(solution).scope.isSteady) return "steady state";
  return dates ? dates[index].slice(0, 16).replace("T", " ") : `${coordinates.time} = ${brief(t[index], 4)}`;
}

/** The label and the colour of line j among those for some stored times. */
export function timeStyleOf(
  solution: Solution,
  indices: readonly number[],
  j: number,
): { label: string; colour: string } {
  return {
    label: timeText(solution, indices[j]).slice(solution.dates ? "2000-".length : 0),
    colour: interpolateViridis((0.85 * j) / Math.max(1, indices.length - 1)),
  };
}

/** A delta at the first stored time would dwarf all that follows. */
export function startsFromDelta(solution: Solution): boolean {
  const { given, frames, scope } = LatticeSolution.dataOf(solution);
  const texts =
    JSON.stringify(snapshotIn((given.problem as Problem).initial) ? "" : (given.problem as Problem).initial) ?? "";
  return (
    frames.times.length > 1 && frames.times[0] === 0 && !scope.parameters.has("delta") && /\bdelta *\(/.test(texts)
  );
}
