import type { Model } from "../problem/model.js";
import type { Survey } from "../survey/survey.js";

/** Each of these times is so many times the one before. */
const RATIO = 4;

/**
 * A step that is too long for a wave damps it, and by a late time every run may have lost it alike. Between walls that
 * loss is an error for good. So there runs are also compared at these times, back to the period of the fastest wave in the data.
 * Rough data need none: they hold waves of every length, and two runs differ in those that they keep.
 */
export function earlyTimes(model: Model, survey: Survey, times: readonly number[]): number[] {
  const period = (2 * Math.PI * model.time) / survey.turning;
  const early: number[] = [];
  for (let t = (times.find((each) => each > 0) ?? 0) / RATIO; t > period; t /= RATIO) early.push(t);
  return early;
}
