import { differencesOf } from "../solution/differences.js";
import { withFrames } from "../solution/frames.js";
import type { OutputSeries } from "../solution/quantity.js";
import { clamp, largestMagnitude, range } from "../support/arrays.js";
import { hasJumps, type Engine, type Run } from "./run.js";

/** What keeps an error from falling. */
export type Obstacle = "rounding" | "roughness" | "work" | "chaos";

/** The error of a run, from its difference to a coarser one. All errors are relative. */
export interface Estimate {
  /** It measures the coarser run's error. */
  difference: number;
  /** The same at each stored time. */
  byTime: number[];
  /** The factor by which the orders promise that the finer run is better. */
  promised: number;
  /** The part of the promised order that the refinement before delivered, from 0 to 1, if there was one. */
  delivered?: number;
  /** The finer run's error: a cautious bound, and the likely value. */
  bound: number;
  likely: number;
  rounding: number;
  /** What either run shows of its own error, without the other. */
  ownError: number;
  /** How many refinements in a row have gained next to nothing. */
  stalls: number;
  obstacle: Obstacle;
}

const estimating = {
  safety: 1.5,
  /** The bound is at most this many differences, which covers runs that do not converge. */
  mostShare: 4,
  /** Two runs' defects stand in for a third run only if they show this part of the promised order. */
  vouched: 0.7,
  /** A refinement that delivers less than these parts of its order has stalled, or is slow. */
  stalled: 0.1,
  slow: 0.4,
  /** A stall below this difference is put down to rounding. */
  roundingLevel: 1e-8,
  /** With `dense`, the most steps in which runs are compared. */
  middles: 200,
};

/** Where runs have kept their steps, they are also compared in the middles of some of those, wherever both hold. */
function differencesWithinSteps(coarse: Run, fine: Run): number[][] {
  const [{ dense: rough }, { dense, frames }] = [coarse, fine];
  if (!rough || !dense || hasJumps(coarse) || hasJumps(fine)) return [];
  const end = Math.min(coarse.frames.times.at(-1) ?? 0, frames.times.at(-1) ?? 0);
  const middles = dense.ends
    .map((t, j) => (t + (dense.ends[j - 1] ?? 0)) / 2)
    .filter((t) => t > frames.times[0] && t < end && dense.holdsAt(t, frames.times));
  const times = middles.filter((_, j) => j % Math.ceil(middles.length / estimating.middles) === 0);
  return differencesOf(
    withFrames(coarse.frames, times, (j) => rough.frameAt(times[j])),
    withFrames(frames, times, (j) => dense.frameAt(times[j])),
    fine.scales.length,
    () => [],
  );
}

/** An output is measured against its own largest value. Runs that end at an event are compared at their own last times. */
function outputDifferences(coarse: OutputSeries, fine: OutputSeries): number[] {
  const count = Math.min(coarse.re.length, fine.re.length);
  return range(0, count).map((j) => {
    const [a, b] = [coarse, fine].map(({ re }) => (j === count - 1 ? re.length - 1 : j));
    return Math.hypot(coarse.re[a] - fine.re[b], coarse.im[a] - fine.im[b]) / fine.scale;
  });
}

/** For each stored time, the difference between two runs relative to the size of each field, in the field where it is largest. */
export function differencesByTime(coarse: Run, fine: Run): number[] {
  const excluded = (index: number): { from: number; to: number }[] => [
    ...(coarse.jumps?.[index] ?? []),
    ...(fine.jumps?.[index] ?? []),
  ];
  const ofOutputs = (fine.outputs ?? []).map((series, j) => outputDifferences(coarse.outputs?.[j] ?? series, series));
  return differencesOf(coarse.frames, fine.frames, fine.scales.length, excluded).map((each, index) =>
    Math.max(relative(each, coarse, fine), ...ofOutputs.map((own) => own[index] || 0)),
  );
}

function relative(differences: readonly number[], coarse: Run, fine: Run): number {
  return Math.max(
    ...differences.map((size, field) => (size === 0 ? 0 : size / (fine.scales[field] || coarse.scales[field]))),
  );
}

/** The largest of those, also within steps. */
export function relativeDifference(
  coarse: Run,
  fine: Run,
  byTime: readonly number[] = differencesByTime(coarse, fine),
): number {
  const between = differencesWithinSteps(coarse, fine).map((each) => relative(each, coarse, fine));
  // The time of an event is under the tolerance too.
  const ofEnd = coarse.time === fine.time ? 0 : Math.abs(coarse.time - fine.time) / Math.max(coarse.time, fine.time);
  const [earlier, later] = [coarse, fine].map(({ story }) => [story?.events ?? [], story?.stages ?? []]);
  const shifts = later.flatMap((own, kind) => own.map(({ t }, j) => (t - (earlier[kind][j]?.t ?? t)) / fine.time || 0));
  return Math.max(largestMagnitude(byTime), largestMagnitude(between), ofEnd, largestMagnitude(shifts));
}

/** How much has reached the far end, relative to the size of the fields. */
export function farActivity({ farVariations = [], scales }: Run): number {
  return Math.max(0, ...farVariations.map((variation, field) => (variation === 0 ? 0 : variation / scales[field])));
}

/** An eighth difference that is not small beside its field shows a mesh that has lost the solution. */
function ownErrorOf({ shared = 0, defects, scales }: Run): number {
  return Math.max(shared, ...(defects?.mesh ?? []).map((defect, field) => defect / scales[field] || 0));
}

/** If each refinement gains a factor g, the finer run's error is difference/(g − 1). `isBufferOpen` if the far end may matter. */
export function estimateError(
  engine: Engine,
  coarse: Run,
  fine: Run,
  isBufferOpen: boolean,
  before?: Estimate,
): Estimate {
  const byTime = differencesByTime(coarse, fine);
  const [difference, promised] = [
    relativeDifference(coarse, fine, byTime),
    engine.gainBetween(coarse.resolution, fine.resolution),
  ];
  const { assumed, leastShare } = engine.caution;
  const rounding = Math.max(engine.roundingAt(fine.resolution), fine.rounding ?? 0);
  const delivered = before && (clamp(Math.log(before.difference / difference) / Math.log(before.promised), 0, 1) || 0);
  const seen = Math.min(promised, engine.seenGain?.(coarse, fine) ?? 1);
  const isVouchedFor = delivered === undefined && seen > promised ** estimating.vouched;
  const gain = engine.hasDroppedWave?.(coarse, fine) ? 1 : isVouchedFor ? seen : promised ** (delivered ?? assumed);
  const share = Math.max(estimating.safety / (gain - 1), (fine.scatter ?? 0) / promised);
  const truncation = difference * clamp(share, leastShare, estimating.mostShare);
  // The error of the far end follows no known order. It is no more than what got there, and if the finer run had more
  // buffer, no more than the difference.
  const reached = isBufferOpen ? farActivity(fine) : 0;
  const hasMoreBuffer = fine.resolution.buffer > coarse.resolution.buffer;
  const withBuffer = Math.min(truncation + reached, hasMoreBuffer ? Math.max(truncation, difference) : Infinity);
  const stalls = before && (delivered ?? 1) < estimating.stalled ? before.stalls + 1 : 0;
  const isRounding = rounding > withBuffer || (difference < estimating.roundingLevel && stalls > 0);
  const isSlow = delivered === undefined ? assumed === 0 : delivered < estimating.slow;
  return {
    difference,
    byTime,
    promised,
    delivered,
    rounding,
    stalls,
    ownError: Math.max(ownErrorOf(coarse), ownErrorOf(fine)),
    bound: Math.max(withBuffer, fine.shared ?? 0) + rounding,
    likely: difference / promised ** (delivered ?? 1),
    obstacle: isRounding ? "rounding" : isSlow ? "roughness" : "work",
  };
}
