import { clamp } from "../support/arrays.js";
import type { Obstacle } from "./solving.js";

/** What two runs showed. All errors are relative. */
export interface Evidence {
  /** Between the runs; it measures the coarser one's error. */
  difference: number;
  /** The factor by which the orders promise that the finer one is better. */
  promised: number;
  /** The part of that order to assume until one has been observed. */
  assumed: number;
  /** The least part of the difference that is charged to the finer run. */
  leastShare: number;
  rounding: number;
  /** What has reached a far end that both runs share. */
  unchecked: number;
}

export interface Verdict extends Evidence {
  /** The part of the promised order that the refinement before delivered, from 0 to 1, if there was one. */
  delivered?: number;
  /** The finer run's error: a cautious bound, and the likely value. */
  bound: number;
  likely: number;
  /** How many refinements in a row have gained next to nothing. */
  stalls: number;
  obstacle: Obstacle;
}

const SAFETY = 1.5;
/** The bound is at most this many differences, which covers runs that do not converge. */
const MOST_SHARE = 4;

/** If each refinement gains a factor g, the finer run's error is difference/(g − 1). */
export function judge(evidence: Evidence, before?: Verdict): Verdict {
  const { difference, promised, assumed, leastShare, rounding } = evidence;
  const delivered = before && (clamp(Math.log(before.difference / difference) / Math.log(before.promised), 0, 1) || 0);
  const truncation = difference * clamp(SAFETY / (promised ** (delivered ?? assumed) - 1), leastShare, MOST_SHARE);
  const stalls = before && (delivered ?? 1) < 0.1 ? before.stalls + 1 : 0;
  const isRounding = rounding > truncation || (difference < 1e-8 && stalls > 0);
  const isSlow = delivered === undefined ? assumed === 0 : delivered < 0.4;
  return {
    ...evidence,
    delivered,
    stalls,
    bound: truncation + rounding + evidence.unchecked,
    likely: difference / promised ** (delivered ?? 1),
    obstacle: isRounding ? "rounding" : isSlow ? "roughness" : "work",
  };
}
