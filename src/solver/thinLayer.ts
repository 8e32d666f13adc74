import type { SplitModel } from "../problem/split.js";
import { planeAt } from "../solution/frames.js";
import { INTERPOLATION_POINTS } from "../support/interpolation.js";
import type { Run } from "./run.js";

// Data that meet at a corner only to some order leave a layer there, which early on is thinner than a cell.
// Two runs that both miss it may agree, so it is measured in the stored values themselves.

/** The error in the first cell, as a part of the highest difference, when a layer lies within that cell. */
const MISSED = 0.4;
/** A layer that has spread over this many cells shows in the difference between runs. */
const CELLS = 3;
/** Differences of orders this far apart show how fast they fall. */
const SPAN = 4;

const differences = new Float64Array(INTERPOLATION_POINTS + 1);

/** Differences at an end fall with their order where the values are smooth, and stay level at a layer. */
function errorAtEnd(values: Float64Array, end: number, inward: number): number {
  const last = INTERPOLATION_POINTS;
  for (let j = 0; j <= last; j++) differences[j] = values[end + inward * j];
  for (let order = 1; order <= last; order++) for (let j = last; j >= order; j--) differences[j] -= differences[j - 1];
  const highest = Math.abs(differences[last]);
  const lower = Math.max(Math.abs(differences[last - SPAN]), Math.abs(differences[last - SPAN - 1]));
  return highest === 0 ? 0 : MISSED * highest * Math.sqrt(Math.min(1, highest / lower));
}

/** The relative error that layers at the ends of an even mesh leave at the stored times. */
export function thinLayerError({ fields, hasRightEnd, scope }: SplitModel, { frames, scales }: Run): number {
  const spreading = fields.map(({ order, linear }) =>
    order > 0 ? (CELLS * frames.h) ** order / linear[order].abs() : 0,
  );
  const until = scope.domain ? 0 : Math.max(...spreading);
  let error = 0;
  for (let index = 0; frames.times[index] < until && frames.size > INTERPOLATION_POINTS; index++) {
    for (let plane = 0; plane < frames.parts * scales.length && frames.times[index] > 0; plane++) {
      const values = planeAt(frames, index, plane);
      const size = Math.max(errorAtEnd(values, 0, 1), hasRightEnd ? errorAtEnd(values, frames.size - 1, -1) : 0);
      if (size > 0) error = Math.max(error, size / scales[Math.floor(plane / frames.parts)]);
    }
  }
  return error;
}
