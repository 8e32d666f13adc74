import { Complex } from "complex.js";
import { nthSpaceDerivative } from "../expression/differentiate.js";
import { evaluator } from "../expression/evaluate.js";
import type { Scope } from "../expression/scope.js";
import { readParameters } from "../problem/names.js";
import type { Stage } from "../problem/snapshot.js";
import { clamp, nearestIndex, range, sortedDistinct } from "../support/arrays.js";
import { HalflineError } from "../support/errors.js";
import type { Moment, SolutionData } from "./data.js";
import { interpolationAt, nodesAt, planeAt, weightedSum } from "./frames.js";
import { spectralValuesAt } from "./periodic.js";

function refuseElsewhere(): never {
  const message =
    'This result was saved with "places", and holds only the values there. Solve again with other places, or with none.';
  throw new HalflineError("invalid-argument", message, { key: "places" });
}

export function nodesInWindow({ data: { frames, scope, hasOnlyPlaces }, index }: Moment): number[] {
  if (hasOnlyPlaces) refuseElsewhere();
  const window = scope.extent.space;
  return sortedDistinct(
    [...nodesAt(frames, index)]
      .filter((x) => x >= -1e-12 * window && x <= window * (1 + 1e-12))
      .map((x) => clamp(x, 0, window)),
  );
}

function placeIndex({ places = [], scope }: SolutionData, x: number, dx: number): number {
  const [at, slack] = [scope.origin.space + x, 1e-12 * (scope.extent.space + Math.abs(scope.origin.space))];
  const n = nearestIndex(places, at);
  return dx === 0 && Math.abs(places[n] - at) <= slack ? n : refuseElsewhere();
}

/** A field's derivative in space, at a place that is counted from the start of the window. */
export function valueAt({ data, index }: Moment, x: number, field: number, dx: number): Complex {
  const { frames, initial, exact, hasOnlyPlaces } = data;
  const start = frames.times[index] === 0 ? initial?.[field] : undefined;
  const given = start && evaluator(nthSpaceDerivative(start, dx)).at(x, 0);
  if (given?.isFinite()) return given;
  if (exact && dx === 0) return exact(x, index);
  if (frames.isSpectral) {
    const [re, im = 0] = range(field * frames.parts, (field + 1) * frames.parts).map(
      (plane) => spectralValuesAt(frames, [index, plane, dx], planeAt(frames, index, plane), [x])[0],
    );
    return new Complex(re, im);
  }
  const { first, weights } = hasOnlyPlaces
    ? { first: placeIndex(data, x, dx), weights: [1] }
    : interpolationAt(frames, index, x, dx);
  const part = (offset: number): number =>
    weightedSum(planeAt(frames, index, field * frames.parts + offset), first, weights);
  return new Complex(part(0), frames.parts === 2 ? part(1) : 0);
}

/** The names of a solution, with the parameters of the stage that led to the time t. */
export function scopeAt({ scope, stages = [] }: SolutionData, t: number): Scope {
  let [from, parameters]: [number, Stage["parameters"]] = [0, undefined];
  for (const stage of stages) {
    if (from < t * (1 - 1e-12)) parameters = stage.parameters ?? parameters;
    from += stage.duration;
  }
  return parameters ? { ...scope, parameters: readParameters(parameters, scope) } : scope;
}
