import type { Adaptor } from "../adapt/adaptor.js";
import type { KnownMotion, Movement } from "../adapt/meshVelocity.js";
import type { MeshDae } from "../dae/dae.js";
import type { Closing, Ramp } from "../dae/sides.js";
import type { Mesh } from "../mesh/mesh.js";
import type { State } from "../mesh/state.js";
import type { Plan } from "../plan/plan.js";
import type { Restart } from "../restart/restart.js";

/** What a policy may ask of its run. */
export interface Remeshing {
  /** The state at the restart, on the mesh that the adaptor last asked for. Undefined if that is too large. */
  state(): State | undefined;
  discretize(state: State): MeshDae;
}

/** A mesh that a policy has laid and goes on moving. It is kept until it fails the monitor, or its motion ends. */
export interface Lead {
  /** Steps that start before this are not assessed, so it is kept at least that long. */
  readonly trustedUntil: number;
  motionAt(mesh: Mesh, elapsed: number): Movement | undefined;
  /** The state to carry to the next mesh. */
  release(state: State, elapsed: number): State;
}

/** A way across the first moments after a restart that takes no steps. */
export interface Shortcut {
  readonly length: number;
  /** The step to try after it. */
  readonly nextStep: number;
  /** What it misses is no more than if the solution were this much behind. */
  readonly delay?: number;
  /** The ramps that are left, since it takes some jumps whole. */
  readonly ramps: Map<Closing, Ramp>;
  readonly lead?: Lead;
  /** The state at its end, on the mesh last discretized; undefined if none is found. */
  take(before: State, remeshing: Remeshing): State | undefined;
}

/** The `dae` has just probed the `state`, and the data are smooth for the time `smooth`. */
export interface AtRestart {
  state: State;
  dae: MeshDae;
  smooth: number;
}

/** What is known of solutions just after a restart. It only saves work: a run meets its tolerance without one. */
export interface StartPolicy {
  shortcut(plan: Plan, restart: Restart, adaptor: Adaptor, now: AtRestart): Shortcut | undefined;
  motion(plan: Plan, restart: Restart, elapsed: number): KnownMotion | undefined;
}
