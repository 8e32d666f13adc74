import { withKernels } from "../kernels/pool.js";
import type { SpatialMethod } from "../lattice/discretization.js";
import { buildLattice } from "../lattice/lattice.js";
import { buildMesh, type Layer } from "../lattice/mesh.js";
import type { ModelBase, SplitModel } from "../problem/split.js";
import { stateOfPlanes } from "../solution/frames.js";
import { AdamsStepper } from "../splitting/adams.js";
import { marchAdaptive } from "../splitting/adaptive.js";
import { compositionStepper, withStepDoubling } from "../splitting/composition.js";
import { marchFixed } from "../splitting/fixed.js";
import { Recorder } from "../splitting/recorder.js";
import { hasComplexWeights, stepsBackward } from "../splitting/stages.js";
import type { Stepper } from "../splitting/stepper.js";
import type { LinearStepper } from "../steps/linear.js";
import { pluggedLinearStepper, pluggedNonlinearStepper } from "../steps/plugins.js";
import { ResummedStepper } from "../steps/resummed.js";
import { rungeKuttaStepper, TABLEAUX, type NonlinearStepper } from "../steps/rungeKutta.js";
import { SeriesStepper } from "../steps/series.js";
import { refuseUnstableSeries, seriesLimit } from "../steps/stability.js";
import { buildSystem, type System } from "../steps/system.js";
import { Vectors } from "../steps/vectors.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import type { Counts, Watch } from "../support/output.js";
import { brief } from "../support/wording.js";
import type { Timeline } from "../survey/timeline.js";
import type { Settings } from "./options.js";
import { withOwnParts } from "./parts.js";
import type { Resolution, Run } from "./run.js";

/** What an even mesh needs beside its resolution. */
export interface Layout {
  /** Where the uniform mesh ends. */
  length: number;
  /** On the whole line, how far before the window it begins. */
  before?: number;
  layer?: Layer;
  /** The points in x across which data are averaged. */
  rough: readonly number[];
  timeline: Timeline;
  /** For each field, diffusion to add so that the mesh holds a shock that it cannot resolve. */
  viscosities?: readonly number[];
  nonlinearRates?: SpatialMethod["nonlinearRates"];
}

/** Damping runs only forward in time. */
export function allowsDamping({ method }: Settings): boolean {
  return typeof method !== "object" || !stepsBackward(method);
}

export function spatialMethodOf(settings: Settings): SpatialMethod {
  return {
    stencil: settings.stencil === "fourier" ? undefined : settings.stencil,
    closure: settings.closure,
    damped: settings.h === undefined && allowsDamping(settings),
  };
}

export function checkStorage(model: ModelBase, times: number, nodes: number): void {
  const values = times * nodes * model.scope.fields.length * (model.isComplex ? 2 : 1);
  if (values <= LIMITS.storedValues) return;
  throw new HalflineError(
    "limit",
    `The result would hold ${brief(values, 3)} values; the limit is ${LIMITS.storedValues}. Store fewer "times" or "places", or use a larger h.`,
    { key: "times" },
  );
}

function withViscosity(model: SplitModel, viscosities: Layout["viscosities"]): SplitModel {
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

function counted(linear: LinearStepper, counts: Counts): LinearStepper {
  return {
    longestStep: linear.longestStep,
    advance(out, q, t, tau, forcing) {
      counts.solves++;
      linear.advance(out, q, t, tau, forcing);
    },
    respond(out, t, tau, forcing) {
      counts.solves++;
      linear.respond(out, t, tau, forcing);
    },
  };
}

/** By default a Runge–Kutta method of the scheme's own order, and at least of the fourth. */
export function nonlinearStepperOf(
  { nonlinearStep, method }: Settings,
  vectors: Vectors,
  isTiled: boolean,
): NonlinearStepper {
  if (typeof nonlinearStep === "function") return pluggedNonlinearStepper(nonlinearStep, vectors);
  const usual = typeof method === "object" && method.order > 4 ? TABLEAUX.rk6 : TABLEAUX.rk4;
  return rungeKuttaStepper(nonlinearStep ?? usual, vectors, isTiled);
}

function stepperOf(system: System, settings: Settings, isAdaptive: boolean): Stepper {
  const { method, correction } = settings;
  const linear = counted(linearStepperOf(system, settings), system.counts);
  if (typeof method !== "object") return new AdamsStepper(system, linear, settings.order);
  const nonlinear = nonlinearStepperOf(settings, system.vectors, true);
  const stepper = compositionStepper(system, method, correction, linear, nonlinear);
  return isAdaptive ? withStepDoubling(stepper, system) : stepper;
}

/** Steps a problem from start to end on one lattice. */
export function runOnEvenMesh(
  given: SplitModel,
  settings: Settings,
  resolution: Resolution,
  layout: Layout,
  watch: Watch,
): Run & { bytes: number } {
  const { dt, method } = settings;
  const model = typeof method === "object" ? withOwnParts(method, given) : given;
  const mesh = buildMesh(model, resolution.h, layout.length, layout.layer, layout.before);
  checkStorage(model, watch.times.length, mesh.windowSize);
  const lattice = buildLattice(withViscosity(model, layout.viscosities), mesh, {
    nonlinearRates: layout.nonlinearRates,
    ...spatialMethodOf(settings),
  });
  const isComplex = model.isComplex || (typeof method === "object" && hasComplexWeights(method));
  return withKernels(settings.kernel, (kernels) => {
    const system = buildSystem(lattice, kernels, isComplex, layout.rough);
    const stepper = stepperOf(system, settings, dt === undefined);
    if (stepper.longestStep === 0 || Math.min(dt ?? 0, model.time) > stepper.longestStep)
      refuseUnstableSeries(settings.terms, stepper.longestStep, dt);
    const recorder = new Recorder(system, watch, stepper.cost * (1 + (system.nonlinearity?.cost ?? 0)));
    const ending =
      dt === undefined
        ? marchAdaptive(system, stepper, layout.timeline, resolution.stepTolerance, recorder)
        : marchFixed(system, stepper, layout.timeline, dt, recorder);
    const { times, frames, last, dense } = recorder;
    return {
      resolution,
      ending,
      ...recorder.tally(),
      counts: system.counts,
      frames: {
        h: mesh.h,
        size: recorder.frameSize,
        windowSize: mesh.windowSize,
        parts: model.isComplex ? 2 : 1,
        times,
        frame: (index) => frames[index],
      },
      lastState: last && (() => stateOfPlanes(model.scope.fields, mesh.x, last)),
      dense: dt === undefined ? dense : undefined,
      nodes: mesh.x.length,
      length: mesh.x[mesh.x.length - 1],
      kernel: kernels.name,
      bytes: kernels.heap.bytesInUse,
    };
  });
}
