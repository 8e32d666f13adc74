import { Complex } from "complex.js";
import { nthSpaceDerivative } from "../expression/differentiate.js";
import { evaluator } from "../expression/evaluate.js";
import type { Scope } from "../expression/scope.js";
import { readParameters } from "../problem/names.js";
import type { Stage } from "../problem/snapshot.js";
import { clamp, doubles, nearestIndex, planes, planesOf, range, type Planes } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import { HalflineError } from "../support/errors.js";
import type { Moment, Readable } from "./data.js";
import { interpolationAt, nodesAt, planeAt, valuesAt, weightedSum } from "./frames.js";
import { onGrid } from "./grid.js";
import { spectralValuesAt } from "./periodic.js";

/** Fewer places than this are read one by one. */
const FEW_PLACES = 3;

function refuseElsewhere(): never {
  const message =
    'This result was saved with "places", and holds only the values there. Solve again with other places, or with none.';
  throw new HalflineError("invalid-argument", message, { key: "places" });
}

/** Where the solution is known at a time: the window, or if its ends move, the part of it between them. */
export function spanAt({ data: { frames, scope }, index }: Moment): [from: number, to: number] {
  const [{ bounds, extent }, nodes] = [scope, frames.meshes?.[index]];
  if (!bounds) return [0, extent.space];
  return nodes ? [Math.max(bounds[0], nodes[0]), Math.min(bounds[1], nodes[nodes.length - 1])] : [...bounds];
}

export function nodesInWindow(moment: Moment): number[] {
  const [{ frames, scope, hasOnlyPlaces }, { index }, [from, to]] = [moment.data, moment, spanAt(moment)];
  if (hasOnlyPlaces) refuseElsewhere();
  const inside: number[] = [];
  for (const node of nodesAt(frames, index)) {
    const x = clamp(node, from, to);
    if (Math.abs(x - node) <= 1e-12 * scope.extent.space && x !== inside[inside.length - 1]) inside.push(x);
  }
  return inside;
}

function placeIndex({ places = [], scope }: Readable, x: number, dx: number): number {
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

/** The same at rising places. */
export function fieldValuesAt(moment: Moment, places: Float64Array, field: number, dx: number): Planes {
  const [{ frames, initial, exact, hasOnlyPlaces }, { index }] = [moment.data, moment];
  const start = frames.times[index] === 0 ? initial?.[field] : undefined;
  const given = planes(start ? places.length : 0);
  if (start && evaluator(nthSpaceDerivative(start, dx)).fill(places, 0, places.length, given) < 0) return given;
  if (start || exact || hasOnlyPlaces || places.length < FEW_PLACES)
    return planesOf(Array.from(places, (x) => valueAt(moment, x, field, dx)));
  const atNodes = onGrid(moment, places, field, dx);
  if (atNodes) return atNodes;
  const part = (offset: number): Float64Array => valuesAt(frames, index, field * frames.parts + offset, places, dx);
  return { re: part(0), im: frames.parts === 2 ? part(1) : doubles(places.length) };
}

/** A stored time holds the state before an event that comes no more than this earlier. */
export const storedSlack = ({ extent }: Scope): number => 1e-8 * extent.time;

const scopesOf: (scope: Scope) => (parameters: object) => Scope = perObject((scope) =>
  perObject((parameters) => ({ ...scope, parameters: readParameters(parameters, scope) })),
);

/** The names of a solution, with the parameters of the stage that led to the time t. */
export function scopeAt({ scope, stages = [], story }: Readable, t: number): Scope {
  const era = story?.eras.findLast((each) => each.t - scope.origin.time < t - storedSlack(scope));
  if (era?.parameters) return scopesOf(scope)(era.parameters);
  let [from, parameters]: [number, Stage["parameters"]] = [0, undefined];
  for (const stage of stages) {
    if (from < t * (1 - 1e-12)) parameters = stage.parameters ?? parameters;
    from += stage.duration;
  }
  return parameters ? scopesOf(scope)(parameters) : scope;
}
