import type { KernelName } from "../kernels/kernels.js";
import { withKernels } from "../kernels/pool.js";
import type { SpatialMethod } from "../lattice/discretization.js";
import { buildLattice } from "../lattice/lattice.js";
import { buildMesh, type Layer } from "../lattice/mesh.js";
import type { Model } from "../problem/model.js";
import type { Frames } from "../solution/frames.js";
import { AdamsStepper } from "../splitting/adams.js";
import { marchAdaptive } from "../splitting/adaptive.js";
import { compositionStepper, withStepDoubling } from "../splitting/composition.js";
import { marchFixed } from "../splitting/fixed.js";
import { Recorder, type Ending, type Tally, type Watch } from "../splitting/recorder.js";
import { hasComplexWeights, stepsBackward } from "../splitting/schemes.js";
import type { Stepper } from "../splitting/stepper.js";
import type { Timeline } from "../splitting/timeline.js";
import type { LinearStepper } from "../steps/linear.js";
import { pluggedLinearStepper, pluggedNonlinearStepper } from "../steps/plugins.js";
import { ResummedStepper } from "../steps/resummed.js";
import { rungeKuttaStepper } from "../steps/rungeKutta.js";
import { SeriesStepper } from "../steps/series.js";
import { refuseUnstableSeries, seriesLimit } from "../steps/stability.js";
import { buildSystem, type System } from "../steps/system.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { brief } from "../support/wording.js";
import type { Settings } from "./options.js";

/** The resolution of one run. */
export interface Plan {
  h: number;
  /** Where the uniform mesh ends. */
  length: number;
  layer?: Layer;
  /** A fixed step; without it, steps are controlled to `stepTolerance`. */
  dt?: number;
  stepTolerance: number;
  /** The points in x across which data are averaged. */
  rough: readonly number[];
  timeline: Timeline;
  /** For each field, diffusion to add so that the mesh holds a shock that it cannot resolve. */
  viscosities?: readonly number[];
  nonlinearRates?: SpatialMethod["nonlinearRates"];
}

export interface Run extends Tally {
  plan: Plan;
  ending: Ending;
  frames: Frames;
  nodes: number;
  length: number;
  kernel: KernelName;
  /** Of the heap, for the memory benchmark. */
  bytes: number;
}

/** Damping runs only forward in time. */
export function allowsDamping({ method }: Settings): boolean {
  return typeof method !== "object" || !stepsBackward(method);
}

export function spatialMethodOf(settings: Settings): SpatialMethod {
  return {
    stencil: settings.stencil,
    closure: settings.closure,
    damped: settings.h === undefined && allowsDamping(settings),
  };
}

export function checkStorage(model: Model, times: number, nodes: number): void {
  const values = times * nodes * model.fields.length * (model.isComplex ? 2 : 1);
  if (values <= LIMITS.storedValues) return;
  throw new HalflineError(
    "limit",
    `The result would hold ${brief(values, 3)} values; the limit is ${LIMITS.storedValues}. Store fewer "times", or use a larger h.`,
    { key: "times" },
  );
}

function withViscosity(model: Model, viscosities: Plan["viscosities"]): Model {
  if (!viscosities?.some((viscosity) => viscosity > 0)) return model;
  return {
    ...model,
    fields: model.fields.map((field, index) => ({
      ...field,
      linear: field.linear.map((c, d) => (d === 2 ? c.add(viscosities[index]) : c)),
    })),
  };
}

function linearStepperOf(system: System, { linearStep, terms }: Settings): LinearStepper {
  if (typeof linearStep === "function") return pluggedLinearStepper(linearStep, system);
  return linearStep === "series"
    ? new SeriesStepper(system, terms, seriesLimit(system.lattice, terms))
    : new ResummedStepper(system);
}

function stepperOf(system: System, settings: Settings, isAdaptive: boolean): Stepper {
  const { method, nonlinearStep, correction } = settings;
  const linear = linearStepperOf(system, settings);
  if (typeof method !== "object") return new AdamsStepper(system, linear, settings.order);
  const nonlinear =
    typeof nonlinearStep === "function"
      ? pluggedNonlinearStepper(nonlinearStep, system.vectors)
      : rungeKuttaStepper(nonlinearStep, system.vectors);
  const stepper = compositionStepper(system, method, correction, linear, nonlinear);
  return isAdaptive ? withStepDoubling(stepper, system) : stepper;
}

/** Steps a problem from start to end on one lattice. */
export function runOnce(model: Model, settings: Settings, plan: Plan, watch: Watch): Run {
  const mesh = buildMesh(model, plan.h, plan.length, plan.layer);
  checkStorage(model, watch.times.length, mesh.windowSize);
  const lattice = buildLattice(withViscosity(model, plan.viscosities), mesh, {
    ...spatialMethodOf(settings),
    nonlinearRates: plan.nonlinearRates,
  });
  const isComplex = model.isComplex || (typeof settings.method === "object" && hasComplexWeights(settings.method));
  return withKernels(settings.kernel, (kernels) => {
    const system = buildSystem(lattice, kernels, isComplex, plan.rough);
    const stepper = stepperOf(system, settings, plan.dt === undefined);
    if (stepper.longestStep === 0 || Math.min(plan.dt ?? 0, model.time) > stepper.longestStep)
      refuseUnstableSeries(settings.terms, stepper.longestStep, plan.dt);
    const recorder = new Recorder(system, watch, stepper.cost * (1 + (system.nonlinearity?.cost ?? 0)));
    const ending =
      plan.dt === undefined
        ? marchAdaptive(system, stepper, plan.timeline, plan.stepTolerance, recorder)
        : marchFixed(system, stepper, plan.timeline, plan.dt, recorder);
    const { times, frames } = recorder;
    return {
      plan,
      ending,
      ...recorder.tally(),
      frames: {
        h: mesh.h,
        size: recorder.frameSize,
        windowSize: mesh.windowSize,
        parts: model.isComplex ? 2 : 1,
        times,
        frame: (index) => frames[index],
      },
      nodes: mesh.x.length,
      length: mesh.x[mesh.x.length - 1],
      kernel: kernels.name,
      bytes: kernels.heap.bytesInUse,
    };
  });
}
