import { discretize } from "../lattice/discretization.js";
import { meshSize } from "../lattice/mesh.js";
import type { Model } from "../problem/model.js";
import { clamp } from "../support/arrays.js";
import { LIMITS } from "../support/limits.js";
import { travelOf } from "./farField.js";
import type { Settings } from "./options.js";
import type { Outline } from "./outline.js";
import { allowsDamping, spatialMethodOf, type Plan, type Run } from "./run.js";
import { nonlinearRatesOf, widened } from "./sizes.js";

/** The three things that a tolerance decides. */
export interface Resolution {
  h: number;
  stepTolerance: number;
  /** The thickness of the absorbing layer, or where there can be none, the extra length. */
  room: number;
}

/** The first mesh has (kh)^p at this many times the tolerance, which the stencils' small error constants allow. */
const FIRST_MESH_ERROR = 100;
const LEAST_LAYER_NODES = 24;
const MOST_FIRST_NODES = 1500;
/** Step errors below this drown in rounding. */
const LEAST_STEP_TOLERANCE = 3e-14;
/** The most that one refinement divides h by. */
const MOST_MESH_RATIO = 2.5;

/** Turns a wanted gain in accuracy into a finer resolution, and a resolution into a plan. What the user fixed stays. */
export class Planner {
  /** The orders of accuracy in h and in the step. */
  readonly spaceOrder: number;
  readonly timeOrder: number;
  /** The least gain between two runs whose difference is to measure the coarser one's error. */
  readonly leastGain: number;
  readonly choosesLength: boolean;
  /** Set once a run has broken down: from then on, shocks too thin for the mesh are widened to fit it. */
  widensShocks = false;
  private nonlinearRates: number[][];

  constructor(
    private readonly model: Model,
    private readonly settings: Settings,
    private readonly outline: Outline,
  ) {
    const { h, dt, length, method, order, closure, terms, linearStep, correction } = settings;
    const accuracy = Math.min(
      ...model.fields.map((field, index) => discretize(field, index, spatialMethodOf(settings)).accuracy),
    );
    const hasFlux = model.fields.some(({ conditions }) =>
      [...conditions.boundary, ...conditions.right].some(({ weights }) => weights.length > 1),
    );
    this.spaceOrder = closure === "paper" ? Math.min(accuracy, hasFlux ? 1 : 2) : accuracy;
    this.timeOrder = Math.min(
      typeof method === "object" ? (correction ? method.order : 1) : (order ?? 6),
      linearStep === "series" ? terms : 7,
    );
    this.leastGain =
      Math.min(h === undefined ? this.spaceOrder : 8, dt === undefined ? this.timeOrder : 8) > 2 ? 10 : 4;
    this.choosesLength = length === undefined && !model.hasRightEnd;
    this.nonlinearRates = nonlinearRatesOf(model, outline.sizes, outline.length);
  }

  /** Scales the damping to the solution that a run found. True if that made it notably stronger. */
  learnFrom({ latticePeaks, windowPeaks }: Run): boolean {
    const before = this.nonlinearRates.flat();
    const peaks = windowPeaks.map((peak, index) =>
      Math.min(latticePeaks[index], 10 * Math.max(peak, this.outline.sizes[index].scale)),
    );
    this.nonlinearRates = nonlinearRatesOf(this.model, widened(this.outline.sizes, peaks), this.outline.length);
    return this.nonlinearRates.flat().some((rate, j) => rate > 1.1 * before[j]);
  }

  /** The largest spacing up to h that puts a node on the edge of the window. */
  private fitted(h: number): number {
    return this.settings.h ?? this.model.window / Math.ceil(this.model.window / h - 1e-9);
  }

  /** A cheap first resolution, aimed near the tolerance. */
  first(tolerance: number): Resolution {
    const { window, hasRightEnd } = this.model;
    const { wavenumber, length } = this.outline;
    // The phase error of a third derivative builds up faster.
    const aim = Math.max(tolerance, 1e-9) * (this.model.fields.some(({ order }) => order === 3) ? 0.15 : 1);
    const phasePerNode = Math.min(0.45, (FIRST_MESH_ERROR * aim) ** (1 / this.spaceOrder));
    const h = this.fitted(
      Math.min(
        window / (hasRightEnd ? 16 : 8),
        Math.max(phasePerNode / wavenumber, Math.min(length, 20 * window) / MOST_FIRST_NODES),
      ),
    );
    const isAdams = typeof this.settings.method !== "object" && this.timeOrder > 4;
    return {
      h,
      stepTolerance: isAdams ? Math.min(1e-4, aim) : clamp(0.1 * aim, 1e-7, 1e-4),
      room: Math.max(LEAST_LAYER_NODES * h, length / 10),
    };
  }

  /** `meshGain` is the gain that the stencil's order promises; where the solution is rough it exceeds the true `gain`. */
  finer({ h, stepTolerance, room }: Resolution, gain: number, meshGain: number, widen: number): Resolution {
    const stepGain = Math.min(gain, 1000) ** (1 + 1 / this.timeOrder);
    // Past this the error is likely the mesh's, so the step follows only as fast as the comparison needs.
    const ample = 1e-3 * this.settings.tolerance ** (this.timeOrder > 4 ? 1 : 1 + 1 / this.timeOrder);
    return {
      h: this.fitted(h / this.meshRatio(meshGain)),
      stepTolerance: Math.max(
        LEAST_STEP_TOLERANCE,
        stepTolerance / stepGain,
        Math.min(ample, stepTolerance / this.leastGain),
      ),
      room: Math.max(room * widen, this.outline.length / 10),
    };
  }

  /** Rounding in A acts as a small steady source, for as long as the window remembers it. */
  roundingAt(h: number): number {
    const { fields, window, time } = this.model;
    const ofField = fields.map(
      ({ order, linear }) => Math.min(linear[order].abs() * time, (4 * window) ** order) / h ** order,
    );
    return 6 * Number.EPSILON * Math.max(...ofField);
  }

  /** The factor by which the orders promise that the error falls. */
  gainBetween(coarse: Resolution, fine: Resolution): number {
    if (this.settings.h === undefined) return (coarse.h / fine.h) ** this.spaceOrder;
    return Math.max(2, (coarse.stepTolerance / fine.stepTolerance) ** (this.timeOrder / (this.timeOrder + 1)));
  }

  private meshRatio(gain: number): number {
    return Math.min(Math.max(MOST_MESH_RATIO, this.leastGain ** (1 / this.spaceOrder)), gain ** (1 / this.spaceOrder));
  }

  coarser({ h, stepTolerance, room }: Resolution): Resolution {
    return {
      h: this.fitted(Math.min(3 * h, Math.max(h, this.model.window / 16))),
      stepTolerance: Math.min(1e-3, 100 * stepTolerance),
      room,
    };
  }

  /** The diffusion that each field lacks for a cell Péclet number of 3. */
  viscositiesAt(h: number): number[] {
    return this.model.fields.map(({ order, linear }, index) =>
      order === 2 ? Math.max(0, ((this.nonlinearRates[index][1] ?? 0) * h) / 3 - linear[2].abs()) : 0,
    );
  }

  plan({ h, stepTolerance, room }: Resolution): Plan {
    const { model, settings, outline, nonlinearRates } = this;
    const viscosities = this.widensShocks && settings.h === undefined ? this.viscositiesAt(h) : undefined;
    const shared = {
      viscosities,
      h,
      stepTolerance,
      dt: settings.dt,
      timeline: outline.timeline,
      rough: settings.h === undefined ? outline.rough : [],
    };
    if (!this.choosesLength)
      return {
        ...shared,
        length: settings.length ?? model.window,
        nonlinearRates: settings.h === undefined ? nonlinearRates : undefined,
      };
    if (!allowsDamping(settings)) return { ...shared, length: outline.length + 2 * room };
    const layer = {
      thickness: Math.max(room, LEAST_LAYER_NODES * h),
      reach: travelOf(model, nonlinearRates, 0, "either"),
    };
    return { ...shared, length: outline.length, layer, nonlinearRates };
  }

  /** The work that a resolution is expected to take, judged from a run; Infinity if its lattice or result would be too large. */
  workFor(resolution: Resolution, from: Run): number {
    const { h, length, layer, stepTolerance } = this.plan(resolution);
    const { fields, window, isComplex } = this.model;
    const nodes = meshSize(h, length, layer);
    const stored = (window / h + 1) * this.settings.times.length * fields.length * (isComplex ? 2 : 1);
    if (nodes * fields.length > LIMITS.nodes / 4 || stored > LIMITS.storedValues / 4) return Infinity;
    const steps =
      this.settings.dt === undefined ? (from.plan.stepTolerance / stepTolerance) ** (1 / (this.timeOrder + 1)) : 1;
    return from.work * (nodes / from.nodes) * steps;
  }
}
