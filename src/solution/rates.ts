import type { FieldExpr } from "../expression/tree.js";
import { clamp, nearestIndex, planes, range, sortedDistinct, type Planes } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import { HalflineError } from "../support/errors.js";
import { derivativeWeights } from "../support/polynomials.js";
import type { Moment, Readable, SolutionData } from "./data.js";
import { fieldValuesAt } from "./values.js";

// A derivative in time that the equations do not give outright, as u_t of a wave, comes from stored times close together.

const differencing = {
  /** So many times, each this part of the mean step before the next. */
  points: 6,
  spacing: 0.02,
  /** The solve for them is this much more accurate, down to that. */
  gain: 100,
  finest: 1e-11,
  /** One solve serves all stored times, unless there are more than this. */
  mostTimes: 1000,
};

const solvedFor: (data: Readable) => Map<number, SolutionData> = perObject(() => new Map());

/** A stored time at a jump holds the state before it, so differences look back, except at the start. */
function timesAround(t: number, { stats, frames, scope, dense }: Readable): number[] {
  const step = (dense?.end ?? frames.times.at(-1) ?? 0) / Math.max(differencing.points, stats?.steps ?? 0);
  const spacing = differencing.spacing * Math.min(step || scope.extent.time, t || Infinity);
  return range(0, differencing.points).map((j) => t + (t === 0 ? j : -j) * spacing);
}

function solutionAround(t: number, data: Readable): SolutionData {
  const [known, { frames, solveAt, errorEstimate = 1e-6 }] = [solvedFor(data), data];
  if (known.has(t)) return known.get(t) as SolutionData;
  if (!solveAt) {
    const message = `The equations do not give this derivative in time outright. Read it from the solution, with at(x, t, "…").`;
    throw new HalflineError("invalid-argument", message, { key: "expression" });
  }
  const served = frames.times.length <= differencing.mostTimes ? frames.times : [t];
  const tolerance = clamp(errorEstimate / differencing.gain, differencing.finest, 1e-7);
  const solved = solveAt(sortedDistinct(served.flatMap((each) => timesAround(each, data))), tolerance);
  for (const each of served) known.set(each, solved);
  return solved;
}

/** A derivative of a field that holds time, at rising places. */
export function rateValuesAt({ data, index }: Moment, places: Float64Array, { field, dx, dt }: FieldExpr): Planes {
  const [t, out] = [data.frames.times[index], planes(places.length)];
  if (data.scope.isSteady) return out;
  const solved = solutionAround(t, data);
  const { times } = solved.frames;
  const indices = [...new Set(timesAround(t, data).map((each) => nearestIndex(times, each)))];
  const spacing = Math.abs(times[indices[1]] - times[indices[0]]);
  derivativeWeights(
    indices.map((j) => (times[j] - t) / spacing),
    0,
    dt,
  ).forEach((weight, j) => {
    const values = fieldValuesAt({ data: solved, index: indices[j] }, places.slice(), field, dx);
    for (const part of ["re", "im"] as const)
      for (let n = 0; n < places.length; n++) out[part][n] += (weight / spacing ** dt) * values[part][n];
  });
  return out;
}
