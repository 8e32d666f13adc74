import type { Expr } from "../expression/tree.js";
import { withKernels } from "../kernels/pool.js";
import { stencilsInF } from "../lattice/discretization.js";
import { checkSize } from "../lattice/mesh.js";
import { checkRoom } from "../lattice/operator.js";
import { stencilFor, STENCILS, type StencilKind } from "../lattice/stencils.js";
import { initialCurve } from "../problem/curves.js";
import type { WholeState } from "../problem/snapshot.js";
import type { SplitModel } from "../problem/split.js";
import { RingAdams } from "../ring/adams.js";
import { RingComposition } from "../ring/composition.js";
import { symbolOn } from "../ring/exponential.js";
import { RingMarch } from "../ring/march.js";
import { profileOnRing } from "../ring/profiles.js";
import { exactMultiplier, Ring, type Modes, type Multiplier } from "../ring/ring.js";
import type { RingStepper, TimeReading } from "../ring/stepper.js";
import { stateOfPlanes } from "../solution/frames.js";
import { drawnSizeOf, framesOfModes, planesOfModes } from "../solution/periodic.js";
import { hasComplexWeights } from "../splitting/stages.js";
import { Vectors } from "../steps/vectors.js";
import { evenPoints } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import { LIMITS } from "../support/limits.js";
import type { Watch } from "../support/output.js";
import type { Timeline } from "../survey/timeline.js";
import { checkStorage, nonlinearStepperOf } from "./evenRun.js";
import type { Settings } from "./options.js";
import type { Resolution, Run } from "./run.js";

export const MOST_RING_NODES = 2 ** 20;

/** What a stencil makes of a derivative, as a function of the wavenumber. */
function multiplierOf(kind: StencilKind, h: number): Multiplier {
  return (k, d) => {
    const { left, weights } = stencilFor(kind, d);
    // cos − 1 is taken as a square, since the weights of a derivative cancel.
    const sumOf = (f: (angle: number) => number): number =>
      weights.reduce((total, weight, j) => total + weight * f(k * h * (j - left)), 0) / h ** d;
    return d === 0 ? { re: 1, im: 0 } : { re: sumOf((angle) => -2 * Math.sin(angle / 2) ** 2), im: sumOf(Math.sin) };
  };
}

const restsOf: (model: SplitModel) => Expr[] = perObject(({ fields }) => fields.map(({ rest }) => rest));

/** Steps a problem on a ring from start to end. It adds modes when the tail of the spectrum passes `tailGoal`. */
export function runOnRing(
  model: SplitModel,
  settings: Settings,
  resolution: Resolution,
  { timeline, tailGoal }: { timeline: Timeline; tailGoal: number },
  watch: Watch,
): Run {
  const { window, time, fields } = model;
  const { method, dt, stencil } = settings;
  const size = Math.round(window / resolution.h);
  checkSize(model, size);
  checkRoom(size, 2);
  checkStorage(model, watch.times.length, size);
  const kind = stencil && stencil !== "fourier" ? STENCILS[stencil] : undefined;
  const ofLinear = kind ? multiplierOf(kind, window / size) : exactMultiplier;
  const inRest = kind ? multiplierOf(stencilsInF({ kind }), window / size) : exactMultiplier;
  const isComplex = model.isComplex || (typeof method === "object" && hasComplexWeights(method));
  const stepperOn = (ring: Ring, timeAt: TimeReading): RingStepper => {
    if (typeof method !== "object")
      return new RingAdams(
        ring,
        (own) => symbolOn(ring, fields[own].linear, ofLinear),
        restsOf(model),
        timeAt,
        settings.order,
      );
    const inexact = {
      make: (vectors: Vectors) => nonlinearStepperOf(settings, vectors, false),
      isAutomatic: !settings.nonlinearStep,
    };
    const options = { isAdaptive: dt === undefined, staysReal: isComplex && !model.isComplex };
    return new RingComposition(ring, method, ofLinear, inexact, timeAt, options);
  };
  return withKernels(settings.kernel, (kernels) => {
    const ringOf = (nodes: number): Ring => new Ring(kernels, window, nodes, fields.length, isComplex, inRest);
    const mostNodes = Math.min(MOST_RING_NODES, LIMITS.storedValues / (4 * watch.times.length * fields.length));
    const request = { time, timeline, tolerance: resolution.stepTolerance, dt, tailGoal, mostNodes, ringOf, stepperOn };
    const march = new RingMarch(request, watch, size, (ring, out) => {
      const values = ring.vectors.create();
      fields.forEach((own, j) =>
        ring.vectors.setPlanes(ring.vectors.field(values, j), profileOnRing(initialCurve(own), ring), !ring.isHalf),
      );
      ring.allToModes(out, values);
    });
    const ending = march.run();
    const { stored, times, peaks, steps, rejectedSteps, work, growth, counts } = march;
    const [nodes, last] = [march.ring.size, stored.at(-1)];
    const frames = framesOfModes(stored, times, model, settings.h === undefined ? drawnSizeOf(nodes) : nodes);
    const lastState = (modes: Modes): WholeState => {
      const fine = drawnSizeOf(3 * nodes);
      return stateOfPlanes(
        model.scope.fields,
        Float64Array.from(evenPoints(0, window, fine)),
        planesOfModes(modes, frames.parts, window, fine),
      );
    };
    return {
      resolution,
      ending,
      time: march.t,
      frames,
      lastState: last && (() => lastState(last)),
      steps,
      rejectedSteps,
      nodes,
      length: window,
      kernel: kernels.name,
      work,
      counts,
      scales: peaks,
      windowPeaks: peaks,
      latticePeaks: peaks,
      growth,
    };
  });
}
