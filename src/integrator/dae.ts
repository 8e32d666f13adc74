import type { Kernels } from "../kernels/kernels.js";
import { MOMENTS, STAGES } from "./tableau.js";

// What the integrator needs of a problem. It sees planes of numbers on the kernels' heap, and nothing of a mesh.

/** ∂F/∂y + shift·∂F/∂y′, for two complex shifts at once. */
export interface Linearization {
  /** The shifts are `poles`, a pole pair, over τ. */
  factor(poles: readonly number[], tau: number): void;
  /** Solves in place, in the `rightSide` of its equations. */
  solve(): void;
}

/** The unknowns of a step. A plane holds the stages of each point side by side, and then the probes of all points. */
export interface Stages {
  readonly kernels: Kernels;
  /** The points in a plane. */
  readonly size: number;
  /** The addresses of the planes of y and of y′. */
  readonly values: readonly number[];
  readonly rates: readonly number[];
  /** The address of one pole pair for each plane of each point. */
  readonly rightSide: number;
  /** The address of a spare value for each point. */
  readonly scratch: number;
}

/** F(t, y, y′) = 0, within one step. */
export interface Dae {
  readonly stages: Stages;
  /** True if F is linear, with the same Jacobian at all stages. */
  readonly isLinear: boolean;
  /** True if its Jacobian does not depend on y, apart from that of the conditions. */
  readonly hasLinearBulk: boolean;
  /** False if a Jacobian cannot serve two steps, because F changes with the step itself. */
  readonly isStationary: boolean;
  /** True if F switches when y passes some value. */
  readonly hasSwitch: boolean;
  /** True if Newton's method fails from a guess with the noise of the rates in it, but not from the last values. */
  readonly needsSmoothGuess: boolean;
  /** Rises whenever F has changed, so that older factors no longer serve. */
  readonly revision: number;
  /** Leaves F at the stages in the right side, in the basis of the poles. */
  residual(): void;
  /** Estimates at the last probe what the true solution leaves of F, and gives a `residual` that is free of that. */
  trueResidual(): () => void;
  /** Leaves F at the probe there, once for each pole. */
  defect(): void;
  /** Takes the partial derivatives at the probe. */
  linearize(): void;
  readonly linearization: Linearization;
  /** Whether a plane has an equation for its rate. */
  isDifferential(plane: number): boolean;
}

/** The weighted maximum norm of errors, relative to the size of the solution. */
export interface Norm {
  /** Widens the sizes to cover the last stage, which matters where the solution grows from nothing. */
  cover(stages: Stages): void;
  /** Of a `measure` of groups of four, which start at `starts[plane]` and lie `step` apart. Errors at the end of a step are kept, and may add up. */
  ofGroups(
    stages: Stages,
    starts: readonly number[],
    step: number,
    measure: readonly number[],
    isKept?: boolean,
  ): number;
  /** Of one plane. */
  ofPlane(plane: number, errors: Float64Array): number;
}

/** Sets a plane at the probe alone, and gives the address of that. */
export function setProbes({ kernels, size }: Stages, at: number, values: Float64Array): number {
  kernels.heap.data.set(values, at + STAGES * size);
  return at + STAGES * size;
}

const UNCHANGED = MOMENTS.map(() => 0);

/** Gives a plane the same values at all moments of a step. */
export function fillPlane(stages: Stages, at: number, values: Float64Array): void {
  const probes = setProbes(stages, at, values);
  stages.kernels.lay(at, probes, probes, stages.size, UNCHANGED, false);
}
