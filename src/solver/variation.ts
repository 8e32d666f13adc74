import type { SolutionData, Stats, Variation } from "../solution/data.js";
import { fieldValuesAt, spanAt } from "../solution/values.js";
import { evenPoints } from "../support/arrays.js";
import type { Run } from "./run.js";

// Internal differentiation (Bock, 1981). A run is made again with a parameter changed by a hair. It then takes the same
// decisions, so its meshes, steps and errors follow smoothly, and the difference is the derivative of the run itself.

const varying = {
  /** The first change is this part of the parameter. */
  first: 3e-7,
  /** It should change the solution by about this part, within a factor: far above rounding, and far below curvature. */
  response: { aim: 3e-7, least: 3e-9, most: 2e-5 },
  /** After a run that has decided otherwise, the change is multiplied by this. */
  retry: -0.37,
  mostTries: 5,
  /** Failing that, central differences of whole solves are taken across this response, at a tolerance this much smaller. */
  central: { response: 1e-3, gain: 100, finest: 1e-11 },
};

/** A problem with a parameter changed. */
export interface Varier {
  /** Makes the run again; undefined if that run has taken other decisions. */
  repeat(change: number): SolutionData | undefined;
  solve(change: number, tolerance: number): SolutionData;
}

/** Whether two runs have taken the same decisions, as far as their counts tell. */
export const isSamePath = (a: Stats | Run, b: Stats | Run): boolean =>
  a.steps === b.steps &&
  a.rejectedSteps === b.rejectedSteps &&
  a.nodes === b.nodes &&
  JSON.stringify("counts" in a && a.counts) === JSON.stringify("counts" in b && b.counts);

/** The largest change of a field, as a part of its size, at some times and places. */
function responseOf(base: SolutionData, other: SolutionData): number {
  const count = Math.min(base.frames.times.length, other.frames.times.length);
  const indices = [...new Set(evenPoints(0, count - 1, 4).map(Math.round))];
  const ofFields = base.scope.fields.map((_, own) => {
    let [change, size] = [0, 0];
    for (const index of indices) {
      const places = Float64Array.from(evenPoints(...spanAt({ data: base, index }), 16));
      const [a, b] = [base, other].map((data) => fieldValuesAt({ data, index }, places, own, 0));
      places.forEach((_, n) => {
        change = Math.max(change, Math.hypot(a.re[n] - b.re[n], a.im[n] - b.im[n]));
        size = Math.max(size, Math.hypot(a.re[n], a.im[n]));
      });
    }
    return change / size || 0;
  });
  return Math.max(...ofFields);
}

export function variationOf(base: SolutionData, value: number, tolerance: number, varier: Varier): Variation {
  const { first, response, retry, mostTries, central } = varying;
  let change = first * (Math.abs(value) || 1);
  for (let tries = 1, isScaled = false; tries <= mostTries; tries++) {
    // The change as it is once it has been added.
    change = value + change - value;
    const data = varier.repeat(change);
    const seen = data && data.frames.times.length === base.frames.times.length ? responseOf(base, data) : undefined;
    if (seen === undefined) change *= retry;
    // A parameter that hardly matters keeps a change that is small beside itself.
    else if (isScaled || (seen <= response.most && (seen >= response.least || value !== 0)))
      return [
        { weight: 1 / change, data: data as SolutionData },
        { weight: -1 / change, data: base },
      ];
    else [change, isScaled] = [change * Math.min(1 / first, response.aim / seen), seen > 0];
  }
  const finer = Math.max(central.finest, tolerance / central.gain);
  const trial = central.response * (Math.abs(value) || 1);
  const wide = trial * Math.min(1, central.response / responseOf(base, varier.solve(trial, tolerance)));
  return [1, -1].map((sign) => ({ weight: sign / (2 * wide), data: varier.solve(sign * wide, finer) }));
}
