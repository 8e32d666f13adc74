import type { Mesh } from "../mesh/mesh.js";
import { doubles, listOf } from "../support/arrays.js";
import { closuresAt, type Closure, type Manner } from "./closures.js";
import { Damping } from "./damping.js";
import type { Gauge } from "./gauge.js";
import { Matrix } from "./matrix.js";
import type { Plan } from "./plan.js";
import type { Side } from "./sides.js";
import { VISCOSITY } from "./softening.js";
import type { System } from "./system.js";

/** Absorption serves until time has grown by this factor. */
const RENEWAL = 1.5;

/** A system linearised at its probe and factored, with the closures and the damping that depend on the state there. */
export class Jacobian {
  readonly damping: Damping;
  /** True while the partials may serve another step. */
  isCurrent = false;
  /** In solves of the banded system, with a factoring counted as two. */
  effort = 0;
  private matrix?: Matrix;
  /** For each side and field. */
  private readonly manners: Manner[][];
  private viscosity = 0;
  private absorbedUntil = 0;

  /** The conditions first enter as they did `before`, on the last mesh. */
  constructor(
    private readonly plan: Plan,
    private readonly sides: readonly Side[],
    private readonly gauge: Gauge,
    readonly system: System,
    before?: Jacobian,
  ) {
    this.damping = new Damping(plan, system);
    this.manners = before?.manners ?? listOf(sides, () => listOf(plan.model.equations, () => "derived"));
    this.close();
  }

  get isLinear(): boolean {
    return (
      this.system.form.bulk.isLinear &&
      this.system.rows.every(({ sites }) => sites.length === 0 || sites[0].site.formula.isLinear)
    );
  }

  remesh(mesh: Mesh): void {
    this.system.remesh(mesh);
    [this.isCurrent, this.absorbedUntil] = [false, 0];
  }

  private close(): void {
    const { plan, sides, system, manners } = this;
    const { form } = system;
    const closures: Closure[] = [];
    sides.forEach((_, side) =>
      form.unknowns.forEach(({ uniform, field }, unknown) => {
        if (!uniform)
          closures.push(...closuresAt(plan.model, form, system.mesh, sides, side, unknown, manners[side][field]));
      }),
    );
    system.close(closures);
    this.matrix = undefined;
  }

  /** Lets the conditions enter as the last probe calls for. True if that has changed. */
  private updateManners(): boolean {
    const { plan, sides, manners, damping } = this;
    let hasChanged = false;
    sides.forEach((own, side) =>
      plan.model.equations.forEach(({ isUniform }, field) => {
        const manner = isUniform ? "derived" : damping.mannerAt(own, side, field, this.viscosity > 0);
        hasChanged ||= manner !== manners[side][field];
        manners[side][field] = manner;
      }),
    );
    if (hasChanged) this.close();
    return hasChanged;
  }

  setViscosity(viscosity: number): void {
    if (viscosity === this.viscosity) return;
    [this.viscosity, this.isCurrent] = [viscosity, false];
    this.system.hold(VISCOSITY, doubles(this.system.size).fill(viscosity));
  }

  /** Renews the absorption beyond the window, if time has grown enough since the last. */
  absorb(t: number): void {
    if (this.plan.survey.character !== "dispersive" || t <= this.absorbedUntil) return;
    [this.absorbedUntil, this.isCurrent] = [RENEWAL * t, false];
    this.damping.absorb(this.gauge.nearness, this.gauge.room, this.absorbedUntil);
  }

  /** Takes the partials at the probe, with the closures and the damping that they call for. True if its residuals still hold. */
  linearise(): boolean {
    const { system, gauge } = this;
    system.probe();
    const isReclosed = this.updateManners();
    const isRedamped = this.damping.update(gauge.nearness);
    if (isReclosed) system.probe();
    return isReclosed || !isRedamped;
  }

  /** Factors ∂R/∂q + (pole/τ)·∂R/∂q′, from the last partials. */
  factor(tau: number, poles: readonly number[]): void {
    const { system, gauge } = this;
    const { form } = system;
    const scales = listOf(system.values, (_, plane) => {
      const { role, field } = form.unknowns[Math.floor(plane / form.parts)];
      return gauge.scales[field] / (role === "rate" ? tau : 1);
    });
    (this.matrix ??= new Matrix(system)).factor(tau, scales, poles);
    this.isCurrent = false;
    this.effort += 2;
  }

  /** Solves with the last factors, in the system's `poles`. */
  substitute(): void {
    this.system.kernels.substitute((this.matrix as Matrix).band, this.system.poles);
    this.effort++;
  }
}
