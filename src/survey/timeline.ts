import { curvesOf } from "../problem/curves.js";
import type { Model } from "../problem/model.js";
import type { Piece } from "../problem/pieces.js";
import { findRoughness, mergeRoughness, type Roughness } from "../problem/scan.js";
import { lastAtOrBelow, listOf } from "../support/arrays.js";

/** The times that steps must land on, and how finely the data must be followed between them. */
export interface Timeline extends Roughness {
  /** For each curve of data, the stretches that one polynomial follows. */
  pieces: Pick<Piece, "from" | "to">[][];
}

/** Stored times this close to a landing point, relative to the end time, are that point. */
export const SAME_TIME = 1e-13;

/** A timeline for fixed steps, which need no pieces. */
export function roughTimeline(model: Model): Timeline {
  const { drives, time } = curvesOf(model);
  const { breaks, knots } = mergeRoughness(
    [...drives, ...time].map((curve) => findRoughness(curve, curve.from ?? 0, model.time)),
    model.time,
  );
  return { breaks, knots, pieces: [] };
}

/** The stretches of smooth data, each as the times to land on: its start, the table rows within it, and its end. */
export function stretchesOf({ breaks, knots }: Timeline, end: number): number[][] {
  const edges = [0, ...breaks, end];
  const gap = end < Infinity ? SAME_TIME * end : 0;
  return listOf(edges.slice(1), (to, j) => [
    edges[j],
    ...knots.slice(lastAtOrBelow(knots, edges[j] + gap) + 1, lastAtOrBelow(knots, to - gap) + 1),
    to,
  ]);
}

/** The most that a step takes: of a piece that it reaches, and of the way to one that is too short for it. */
export interface StepShares {
  ofPiece: number;
  ofWay: number;
}

/** Makes the function that shortens a step, for rising t, so that it cannot pass over a feature of the data. */
export function stepLimiter(
  { pieces }: Timeline,
  { ofPiece, ofWay }: StepShares = { ofPiece: 1, ofWay: 1 },
): (t: number, tau: number) => number {
  const cursors = listOf(pieces, () => 0);
  return (t, wanted) => {
    let tau = wanted;
    for (let k = 0; k < pieces.length; k++) {
      const list = pieces[k];
      while (cursors[k] < list.length && list[cursors[k]].to <= t) cursors[k]++;
      for (let j = cursors[k]; j < list.length && list[j].from < t + tau / ofWay; j++) {
        tau = Math.min(tau, Math.max(ofWay * (list[j].from - t), ofPiece * (list[j].to - list[j].from)));
      }
    }
    return tau;
  };
}
