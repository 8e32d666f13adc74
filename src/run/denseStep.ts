import type { MeshStep } from "../adapt/adaptor.js";
import type { Collocation } from "../integrator/collocation.js";
import { STAGES } from "../integrator/tableau.js";
import { shifted, type State } from "../mesh/state.js";

/** The solution throughout one step. */
export class DenseStep {
  /** The step began at the state `start`, after the restart at the time `origin`. */
  constructor(
    private readonly start: State,
    private readonly step: MeshStep,
    private readonly polynomial: Collocation,
    private readonly origin: number,
  ) {}

  /** A copy that outlives the next step. */
  detached(): DenseStep {
    return new DenseStep(this.start, this.step, this.polynomial.detached(), this.origin);
  }

  /** The numbers that such a copy holds. */
  get size(): number {
    return (STAGES + 2) * this.start.values.length * this.start.mesh.x.length;
  }

  timeAt(theta: number): number {
    return this.origin + this.step.clock.elapsedAt(theta);
  }

  partAt(t: number): number {
    return this.step.clock.partAt(t - this.origin);
  }

  /** The state at the part θ, with the rates of the start. */
  stateAt(theta: number): State {
    const [{ mesh, rates }, { velocity, clock }] = [this.start, this.step];
    return { mesh: shifted(mesh, velocity, clock.shiftAt(theta)), values: this.polynomial.valuesAt(theta), rates };
  }
}
