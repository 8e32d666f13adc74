import type { Adaptor } from "../adapt/adaptor.js";
import type { Discretizer } from "../dae/discretizer.js";
import { ImplicitStep } from "../dae/implicitStep.js";
import type { DataReading } from "../dae/residual.js";
import type { Kernels } from "../kernels/kernels.js";
import { stateOn, type State } from "../mesh/state.js";
import type { Plan } from "../plan/plan.js";
import { partsOf } from "../run/parts.js";
import { copyOf, listOf } from "../support/arrays.js";

const limits = {
  /** Newton's goal, in tolerances. */
  goal: 0.01,
  mostIterations: 60,
  mostMeshes: 30,
  /** Up to this many, a mesh with nodes to spare is laid anew too. */
  thriftyMeshes: 5,
};

const AUTONOMOUS: DataReading = { timeAt: () => 0, ramps: new Map() };

/** Steps of implicit Euler of any length, with no regard for accuracy in time. The longest end in a steady state. */
export class Relaxation {
  readonly discretizer: Discretizer;
  readonly adaptor: Adaptor;
  steps = 0;

  /** Newton's method may be given another `tolerance` than the mesh. */
  constructor(
    readonly plan: Plan,
    kernels: Kernels,
    private readonly tolerance: number = plan.tolerance,
  ) {
    ({ discretizer: this.discretizer, adaptor: this.adaptor } = partsOf(plan, kernels));
  }

  /** A step on the mesh that both states have. */
  stepOnMesh(before: State, guess: State, tau: number): State | undefined {
    const [{ tolerance }, { weights }] = [this, this.adaptor];
    const start = { mesh: guess.mesh, values: listOf(guess.values, copyOf), rates: guess.rates };
    weights.observe(before);
    const step = new ImplicitStep(this.discretizer.discretize(start), weights, { tau, before }, start.values);
    const newtonLimits = { goal: limits.goal * tolerance, noise: tolerance, iterations: limits.mostIterations };
    return step.solve(0, AUTONOMOUS, newtonLimits);
  }

  /** The state a time τ after another, on a mesh that resolves it. Undefined if none is found. */
  step(from: State, tau: number): State | undefined {
    const { adaptor } = this;
    this.steps++;
    for (let meshes = 0, before = from, guess = from; meshes < limits.mostMeshes; meshes++) {
      const found = this.stepOnMesh(before, guess, tau);
      if (!found) return undefined;
      adaptor.weights.observe(found);
      const isOverloaded = adaptor.monitor.isOverloaded(adaptor.monitor.assess(found, 0));
      if (!isOverloaded && !(meshes < limits.thriftyMeshes && adaptor.monitor.isWasteful(found.mesh))) return found;
      const mesh = adaptor.remesh(found.mesh);
      if (!mesh) return undefined;
      [before, guess] = [stateOn(mesh, from), stateOn(mesh, found)];
    }
    return undefined;
  }
}
