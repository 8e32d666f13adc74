import { LatticeSolution, type Solution } from "../solution/solution.js";
import { evenPoints, planesOf, sortedDistinct, type Planes } from "../support/arrays.js";
import { valuesAt } from "../solution/frames.js";
import { brief } from "../support/wording.js";
import type { Axis } from "./axes.js";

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

/** A field at one time. */
export interface Profile {
  x: readonly number[];
  values: Planes;
}

/** A field at each stored time: on the run's own nodes, so that a thin front is sharp, and on even places between. */
export function profilesOf(solution: Solution, field: string): Profile[] {
  const { scope, exact, hasOnlyPlaces, frames, places } = LatticeSolution.dataOf(solution);
  if (hasOnlyPlaces || exact || (!frames.meshes && !places && solution.x.length >= LEAST_POINTS))
    return solution.t.map((t) => ({ x: solution.x, values: solution.profile(t, field) }));
  const [start, plane] = [scope.origin.space, frames.parts * solution.fields.indexOf(field)];
  const even = evenPoints(start, start + scope.extent.space, LEAST_POINTS);
  return solution.t.map((t, index) => {
    const x = frames.meshes || places ? sortedDistinct([...even, ...solution.mesh(t)]) : even;
    if (frames.times[index] === 0) return { x, values: planesOf(x.map((place) => solution.at(place, t, field))) };
    const part = (j: number): Float64Array =>
      valuesAt(
        frames,
        index,
        plane + j,
        Float64Array.from(x, (place) => place - start),
      );
    return { x, values: { re: part(0), im: solution.isComplex ? part(1) : new Float64Array(x.length) } };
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
