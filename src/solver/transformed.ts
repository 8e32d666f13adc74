import { checkSize, nodesWithin, WINDOW_MARGIN } from "../lattice/mesh.js";
import { largestDifferences, type Frames } from "../solution/frames.js";
import type { Solution } from "../solution/solution.js";
import { clamp, evenPoints, largestMagnitude, planesOf, type Planes } from "../support/arrays.js";
import { brief } from "../support/wording.js";
import { linearFieldOf } from "../transform/admissible.js";
import { continuousSolution } from "../transform/continuous.js";
import { semiDiscreteSolution } from "../transform/semiDiscrete.js";
import { cornerWarnings } from "./corners.js";
import { outlineOf } from "./outline.js";
import { Planner } from "./planner.js";
import { checkStorage, spatialMethodOf } from "./run.js";
import { sizesOf } from "./sizes.js";
import type { Outcome, Solving } from "./solving.js";

/** The nodes on which `utm` reports, unless h is given. */
const CONTINUOUS_INTERVALS = 200;
/** The cost of `sd-utm` can grow as the square of the nodes, so refinement stops here. */
const MOST_REFINED_NODES = 4000;

function outcomeOf(
  { model, settings }: Solving,
  h: number,
  valuesAt: (index: number, size: number) => Planes,
): Outcome {
  const windowSize = nodesWithin(model.window, h);
  const [size, parts] = [windowSize + WINDOW_MARGIN, model.isComplex ? 2 : 1];
  checkSize(model, size);
  checkStorage(model, settings.times.length, size);
  const known: Float64Array[] = [];
  const frame = (index: number): Float64Array => {
    if (known[index]) return known[index];
    const { re, im } = valuesAt(index, size);
    known[index] = new Float64Array(parts * size);
    [re, im].slice(0, parts).forEach((part, j) => known[index].set(part, j * size));
    return known[index];
  };
  return {
    frames: { h, size, windowSize, parts, times: settings.times, frame },
    steps: 0,
    rejectedSteps: 0,
    nodes: windowSize,
    length: model.window,
    kernel: "scalar",
  };
}

function peakOf({ times, frame }: Frames): number {
  return times.reduce((peak, _, index) => Math.max(peak, largestMagnitude(frame(index))), 0);
}

function latticeOutcome(solving: Solving, h: number, rough: readonly number[]): Outcome {
  const { model, settings } = solving;
  let values: Planes[] = [];
  const outcome = outcomeOf(solving, h, (index) => values[index]);
  const report = solving.beginRun();
  const request = { h, rough, size: outcome.frames.size, times: settings.times, method: spatialMethodOf(settings) };
  let furthest = 0;
  const result = semiDiscreteSolution(model, {
    ...request,
    shouldStop: (part) => report(0, (furthest = Math.max(furthest, part))),
  });
  if (!result) solving.cancel({ ...outcome, frames: { ...outcome.frames, times: [] } }, 0);
  values = result.values;
  if (result.rounding > 1e-9 * peakOf(outcome.frames)) {
    solving.warnings.push(
      `The integrals cancel, and rounding may leave an error of ${brief(result.rounding, 2)}. Check the result with method: "auto".`,
    );
  }
  solving.finished = outcome;
  return outcome;
}

/** `sd-utm` is exact on its lattice. Where a tolerance applies, it is the mesh that is refined or judged. */
export function solveSemiDiscrete(solving: Solving): Solution {
  const { model, settings } = solving;
  const { h, tolerance, isToleranceGiven } = settings;
  linearFieldOf(model, "sd-utm");
  const sizes = sizesOf(model);
  solving.warnings.push(...cornerWarnings(model, sizes, tolerance));
  if (h !== undefined && !isToleranceGiven) return solving.solution(latticeOutcome(solving, h, []));

  solving.share = 1 / 2;
  const outline = outlineOf(model, settings.times, tolerance);
  const planner = new Planner(model, settings, outline);
  const differenceOf = (a: Outcome, b: Outcome): number =>
    Math.max(1e-13, largestDifferences(a.frames, b.frames, 1)[0] / Math.max(peakOf(b.frames), sizes[0].scale));
  let coarse = latticeOutcome(
    solving,
    h ?? Math.max(planner.first(tolerance).h, (4 * model.window) / MOST_REFINED_NODES),
    h === undefined ? outline.rough : [],
  );
  for (let last = NaN; ;) {
    const fine = latticeOutcome(solving, coarse.frames.h / 2, outline.rough);
    const difference = differenceOf(coarse, fine);
    // Until a rate has been seen, assume that halving h halves the error.
    const estimate = difference * (h !== undefined ? 2 : clamp(1.5 / (last / difference - 1) || 1, 0.3, 4));
    if (h !== undefined || estimate <= tolerance || difference < 1e-11 || fine.nodes >= MOST_REFINED_NODES) {
      solving.warnOfShortfall(estimate, h !== undefined ? ["h"] : difference < 1e-11 ? "rounding" : "roughness");
      return solving.solution(h === undefined ? fine : coarse, estimate);
    }
    [coarse, last] = [fine, difference];
  }
}

/** `utm` has no mesh: each value is computed when it is asked for. */
export function solveContinuous(solving: Solving): Solution {
  const { model, settings } = solving;
  const { times } = settings;
  const solution = continuousSolution(model);
  const sizes = sizesOf(model);
  solving.warnings.push(...cornerWarnings(model, sizes, settings.tolerance));
  const h = settings.h ?? model.window / CONTINUOUS_INTERVALS;
  const exact: Outcome["exact"] = (x, index) => {
    const value = solution(x, times[index], 2);
    return model.isComplex ? value : value.add(0, -value.im);
  };
  const outcome = outcomeOf(solving, h, (index, size) => {
    const values = Array.from({ length: size }, (_, n) => exact(n * h, index));
    return planesOf(values);
  });
  if (solving.beginRun()(0)) solving.cancel({ ...outcome, frames: { ...outcome.frames, times: [] } }, 0);
  const checks = [times.find((t) => t > 0) ?? 0, times[times.length - 1]].flatMap((t) =>
    evenPoints(0, model.window, 4).map((x) => [2, 1.5].map((growth) => solution(x, t, growth))),
  );
  const scale = Math.max(sizes[0].scale, ...checks.map(([value]) => value.abs()));
  const estimate = Math.max(1e-12, ...checks.map(([a, b]) => (4 * a.sub(b).abs()) / scale));
  solving.warnOfShortfall(estimate, "rounding");
  return solving.solution({ ...outcome, exact }, estimate);
}
