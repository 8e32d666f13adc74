import { checkSize, nodesWithin, WINDOW_MARGIN } from "../lattice/mesh.js";
import { splitFor, type Model } from "../problem/model.js";
import type { SplitModel } from "../problem/split.js";
import type { Solution } from "../solution/solution.js";
import { evenPoints, largestMagnitude, planesOf, range, type Planes } from "../support/arrays.js";
import type { Watch } from "../support/output.js";
import { sizesOf } from "../survey/sizes.js";
import type { Survey } from "../survey/survey.js";
import { linearFieldOf } from "../transform/admissible.js";
import { continuousSolution } from "../transform/continuous.js";
import { semiDiscreteSolution } from "../transform/semiDiscrete.js";
import type { Call } from "./call.js";
import { EvenMesh } from "./evenMesh.js";
import { checkStorage, spatialMethodOf } from "./evenRun.js";
import type { Settings } from "./options.js";
import type { Engine, Resolution, Run } from "./run.js";
import { shortfallWarnings } from "./warnings.js";

const semiDiscrete = {
  /** Its cost can grow as the square of the nodes, so refinement stops past this many. */
  mostNodes: 4000,
  /** Until a rate has been seen, halving h is assumed to do little more than halve the error. */
  caution: { assumed: 1 / 6, leastShare: 0.3 },
  rounding: 1e-13,
};

const continuous = {
  /** It reports on this many, unless h is given. */
  intervals: 200,
  /** Two contours, which allow these growths, are compared at so many intervals; their difference is multiplied by `safety`. */
  growths: [2, 1.5],
  checks: 4,
  safety: 4,
  rounding: 1e-12,
};

/** The one linear field that a transform applies to. */
export function linearModelOf(model: Model, method: string): SplitModel {
  const split = splitFor(`The method ${method}`, model);
  linearFieldOf(split, method);
  return split;
}

/** A run without steps, whose values are made when they are first asked for. */
function runOf(
  model: SplitModel,
  times: readonly number[],
  h: number,
  valuesAt: (index: number, size: number) => Planes,
): Run {
  const windowSize = nodesWithin(model.window, h);
  const [size, parts] = [windowSize + WINDOW_MARGIN, model.isComplex ? 2 : 1];
  checkSize(model, size);
  checkStorage(model, times.length, size);
  const known: Float64Array[] = [];
  const frame = (index: number): Float64Array => {
    if (known[index]) return known[index];
    const { re, im } = valuesAt(index, size);
    known[index] = new Float64Array(parts * size);
    [re, im].slice(0, parts).forEach((part, j) => known[index].set(part, j * size));
    return known[index];
  };
  return {
    ...{ steps: 0, rejectedSteps: 0, work: 0, growth: 1, scales: [0], windowPeaks: [0], latticePeaks: [0] },
    resolution: { h, stepTolerance: 0, buffer: 0 },
    ending: "done",
    time: model.time,
    frames: { h, size, windowSize, parts, times, frame },
    nodes: windowSize,
    length: model.window,
    kernel: "scalar",
  };
}

const cancelled = (run: Run): Run => ({ ...run, ending: "cancelled", time: 0, frames: { ...run.frames, times: [] } });

/** `sd-utm` is exact on its lattice, so only h is refined. */
export function runSemiDiscrete(
  model: SplitModel,
  settings: Settings,
  h: number,
  rough: readonly number[],
  watch: Watch,
): Run {
  let [values, furthest]: [Planes[], number] = [[], 0];
  const run = runOf(model, watch.times, h, (index) => values[index]);
  const shouldStop = (part: number): boolean =>
    watch.shouldStop?.(model.time * (furthest = Math.max(furthest, part))) ?? false;
  const result = semiDiscreteSolution(model, {
    h,
    rough,
    size: run.frames.size,
    times: watch.times,
    method: spatialMethodOf(settings),
    shouldStop,
  });
  if (!result) return cancelled(run);
  values = result.values;
  const peak = watch.times.reduce(
    (largest, _, index) => Math.max(largest, largestMagnitude(run.frames.frame(index))),
    0,
  );
  return { ...run, scales: [Math.max(peak, watch.scales[0])], cancellation: { error: result.rounding, peak } };
}

export class SemiDiscrete implements Engine {
  readonly order: number;
  readonly leastGain: number;
  readonly boldGain: number;
  readonly caution = semiDiscrete.caution;
  readonly triesBuffer = false;
  private readonly split: SplitModel;
  private readonly even: EvenMesh;

  constructor(
    model: Model,
    private readonly settings: Settings,
    private readonly survey: Survey,
    private readonly averages: boolean = settings.h === undefined,
  ) {
    this.split = linearModelOf(model, "sd-utm");
    this.even = new EvenMesh(model, settings, survey);
    this.order = this.even.order;
    this.leastGain = this.boldGain = 2 ** this.order;
  }

  first(): Resolution {
    return {
      h: this.settings.h ?? Math.max(this.even.first().h, (4 * this.split.window) / semiDiscrete.mostNodes),
      stepTolerance: 0,
      buffer: 0,
    };
  }

  finer(resolution: Resolution): Resolution {
    return { ...resolution, h: resolution.h / 2 };
  }

  coarser(resolution: Resolution): Resolution {
    return { ...resolution, h: 2 * resolution.h };
  }

  gainBetween(): number {
    return this.leastGain;
  }

  workFor(_: Resolution, from: Run): number {
    return from.nodes < semiDiscrete.mostNodes ? 0 : Infinity;
  }

  roundingAt(): number {
    return semiDiscrete.rounding;
  }

  run({ h }: Resolution, watch: Watch): Run {
    return runSemiDiscrete(this.split, this.settings, h, this.averages ? this.survey.rough : [], watch);
  }
}

/** `utm` has no mesh: each value is computed when it is asked for. */
export function solveContinuous(call: Call): Solution {
  const { model, settings } = call;
  const { times } = settings;
  const split = linearModelOf(model, "utm");
  const solution = continuousSolution(split);
  const h = settings.h ?? model.window / continuous.intervals;
  const exact: Run["exact"] = (x, index) => {
    const value = solution(x, times[index], continuous.growths[0]);
    return model.isComplex ? value : value.add(0, -value.im);
  };
  const run = runOf(split, times, h, (index, size) => planesOf(range(0, size).map((n) => exact(n * h, index))));
  if (call.beginRun()(0)) call.cancel(cancelled(run));
  const checks = [times.find((t) => t > 0) ?? 0, times[times.length - 1]].flatMap((t) =>
    evenPoints(0, model.window, continuous.checks).map((x) =>
      continuous.growths.map((growth) => solution(x, t, growth)),
    ),
  );
  const scale = Math.max(sizesOf(model)[0].scale, ...checks.map(([value]) => value.abs()));
  const error = Math.max(continuous.rounding, ...checks.map(([a, b]) => (continuous.safety * a.sub(b).abs()) / scale));
  return call.solution({ ...run, exact }, shortfallWarnings(call, error, "rounding"), error);
}
