import type { Clock } from "../integrator/clock.js";
import { setProbes, type Dae, type Linearization } from "../integrator/dae.js";
import type { Origin } from "../integrator/radau.js";
import { STAGES } from "../integrator/tableau.js";
import type { Mesh } from "../mesh/mesh.js";
import type { State } from "../mesh/state.js";
import { reactionRateOf, type Plan } from "../plan/plan.js";
import { VISCOSITY } from "../plan/regularization.js";
import { doubles, listOf } from "../support/arrays.js";
import type { Counts } from "../support/output.js";
import { closuresAt, type Closure, type Manner } from "./closures.js";
import { Damping } from "./damping.js";
import { BandLinearization } from "./linearization.js";
import type { DataReading, Residual } from "./residual.js";
import type { Side } from "./sides.js";
import { alongNodes } from "./slopes.js";
import { Truncation } from "./truncation.js";

/** What the equations need to know of how errors are weighed. */
export interface Weighing {
  /** The size of each field. */
  readonly scales: readonly number[];
  /** At each point: 1 where errors count fully, less in the far buffer, and 0 at the ghosts. */
  readonly nearness: Float64Array;
  readonly bufferWidth: number;
}

/** What the equations on all meshes of a run share. */
export interface Semidiscretization {
  readonly plan: Plan;
  readonly sides: readonly Side[];
  readonly weighing: Weighing;
  /** Whether a narrow peak has been found in the formulas, among the states met so far. */
  readonly features: { readonly hasPeak: boolean };
  readonly counts: Counts;
  /** Counts work, in solves of the banded system. */
  spend(solves: number): void;
}

/** Absorption serves until time has grown by this factor. */
const RENEWAL = 1.5;
/** A factoring costs about so many solves. */
const FACTORING = 2;
/** A reaction makes this share of the Jacobian in its front, once that has lasted well over so many of its times. */
const REACTION = { share: 0.45, times: 100 };

/** The equations on one mesh, with the closures and the damping that depend on the state. They know no step size. */
export class MeshDae implements Dae {
  readonly damping: Damping;
  revision = 0;
  private matrix?: BandLinearization;
  private truncation?: Truncation;
  /** For each side and field. */
  private readonly manners: Manner[][];
  /** The conditions that are set aside, as "side field". */
  private readonly free: Set<string>;
  private viscosity = 0;
  private absorbedUntil = 0;
  private velocity?: Float64Array;
  private readonly reactionRate: number;

  /** The conditions first enter as they did `before`, on the last mesh. */
  constructor(
    private readonly shared: Semidiscretization,
    readonly stages: Residual,
    before?: MeshDae,
  ) {
    const { plan, sides } = shared;
    this.damping = new Damping(plan, stages);
    this.manners = before?.manners ?? listOf(sides, () => listOf(plan.model.equations, () => "derived"));
    this.free = before?.free ?? new Set();
    this.reactionRate = reactionRateOf(plan);
    this.close();
    this.setViscosity(before?.viscosity ?? 0);
  }

  get isStationary(): boolean {
    return this.velocity === undefined;
  }

  get hasLinearBulk(): boolean {
    return this.stages.form.bulk.isLinear;
  }

  /** True if the equations and the conditions are linear, whether or not the nodes move. */
  get hasLinearForm(): boolean {
    return (
      this.hasLinearBulk && this.stages.rows.every(({ sites }) => sites.length === 0 || sites[0].site.formula.isLinear)
    );
  }

  /** On a moving mesh even a linear problem has another matrix at each stage. */
  get isLinear(): boolean {
    return this.isStationary && this.hasLinearForm;
  }

  get needsSmoothGuess(): boolean {
    return this.stages.form.hasCusps;
  }

  get hasSwitch(): boolean {
    return this.stages.form.hasSwitch || this.shared.features.hasPeak;
  }

  get hasViscosity(): boolean {
    return this.viscosity > 0;
  }

  isDifferential(plane: number): boolean {
    return this.shared.plan.model.equations[Math.floor(plane / this.stages.form.parts)]?.timeOrder > 0;
  }

  /** Takes a new mesh with the same points, which spares laying out all planes and rows again. */
  remesh(mesh: Mesh): void {
    this.stages.remesh(mesh);
    this.absorbedUntil = 0;
    this.revision++;
  }

  isFree(side: number, field: number): boolean {
    return this.free.has(`${side} ${field}`);
  }

  /** Sets aside the condition of a field at a side, or restores it. True if that is a change. */
  setFree(side: number, field: number, isFree: boolean): boolean {
    if (isFree === this.isFree(side, field)) return false;
    this.free[isFree ? "add" : "delete"](`${side} ${field}`);
    this.revision++;
    this.close();
    return true;
  }

  /** With the conditions that hold at present. */
  private get sides(): readonly Side[] {
    const { sides } = this.shared;
    if (this.free.size === 0) return sides;
    return listOf(sides, ({ kind, closings, needs }, side) => ({
      kind,
      closings: closings.filter(({ field }) => !this.isFree(side, field)),
      needs,
    }));
  }

  private close(): void {
    const [{ plan }, { stages, manners, sides }] = [this.shared, this];
    const { form } = stages;
    const closures: Closure[] = [];
    sides.forEach((_, side) =>
      form.unknowns.forEach(({ uniform, field }, unknown) => {
        if (!uniform)
          closures.push(...closuresAt(plan.model, form, stages.mesh, sides, side, unknown, manners[side][field]));
      }),
    );
    stages.close(closures);
    this.matrix = undefined;
  }

  /** Lets the conditions enter as the last probe calls for. True if that has changed. */
  private updateManners(): boolean {
    const [{ plan }, { manners, damping, sides }] = [this.shared, this];
    let hasChanged = false;
    sides.forEach((own, side) =>
      plan.model.equations.forEach(({ isUniform }, field) => {
        const manner = isUniform ? "derived" : damping.mannerAt(own, side, field, this.hasViscosity);
        hasChanged ||= manner !== manners[side][field];
        manners[side][field] = manner;
      }),
    );
    if (hasChanged) this.close();
    return hasChanged;
  }

  setViscosity(viscosity: number): void {
    if (viscosity === this.viscosity) return;
    this.viscosity = viscosity;
    this.revision++;
    this.stages.hold(VISCOSITY, doubles(this.stages.size).fill(viscosity));
  }

  /** Renews the absorption in the far buffer, if it does not serve until the time t. */
  absorb(t: number): void {
    const { plan, weighing } = this.shared;
    if (plan.survey.hardest !== "dispersive" || t <= this.absorbedUntil) return;
    this.absorbedUntil = RENEWAL * t;
    this.revision++;
    this.damping.absorb(weighing.nearness, weighing.bufferWidth, this.absorbedUntil);
  }

  /** Gives the nodes an absorber that goes with them until the next mesh. It has set in at the depth 1, over this `phase`. */
  holdAbsorber(depths: Float64Array, phase: number): void {
    this.absorbedUntil = Infinity;
    this.revision++;
    this.damping.absorbAt(depths, phase);
  }

  /** Readies a step, in which the nodes start at a `velocity` or else rest. */
  begin(clock: Clock, velocity: Float64Array | undefined, data: DataReading): void {
    this.velocity = velocity;
    this.stages.begin(clock, velocity, data);
    // The Jacobian of a spreading layer fades as a power of the time: 1 for diffusion, and 0 for a fast reaction.
    const reacted = clock.elapsedAt(0) * this.reactionRate;
    this.stages.weighStages(clock.span, 1 - (REACTION.share * reacted) / (reacted + REACTION.times));
  }

  /** Evaluates the relations and their partials at these values, with no rates, for the probe's residuals. */
  inspect({ values }: State, clock: Clock, data: DataReading): void {
    const { stages } = this;
    this.begin(clock, undefined, data);
    const noRates = doubles(stages.size);
    values.forEach((plane, index) => {
      setProbes(stages, stages.values[index], plane);
      setProbes(stages, stages.rates[index], noRates);
    });
    stages.probe();
  }

  residual(): void {
    this.shared.counts.evaluations += STAGES;
    this.stages.stageResidual();
  }

  trueResidual(): () => void {
    const truncation = (this.truncation ??= new Truncation(this.stages));
    truncation.estimate();
    return () => {
      this.shared.counts.evaluations += STAGES;
      this.stages.stageResidual(false);
      truncation.subtract();
    };
  }

  defect(): void {
    this.shared.counts.evaluations++;
    this.stages.probe();
    this.stages.probeResidual();
  }

  /** Also takes the closures and the damping that the partials call for. True if the probe's residuals still hold. */
  linearize(): boolean {
    const { stages } = this;
    stages.probe();
    const isReclosed = this.updateManners();
    const isRedamped = this.damping.update(this.shared.weighing.nearness);
    if (isReclosed) stages.probe();
    return isReclosed || !isRedamped;
  }

  readonly linearization: Linearization = {
    factor: (poles, tau) => {
      const { form, values } = this.stages;
      const scales = listOf(values, (_, plane) => {
        const { role, field } = form.unknowns[Math.floor(plane / form.parts)];
        return this.shared.weighing.scales[field] / (role === "rate" ? tau : 1);
      });
      (this.matrix ??= new BandLinearization(this.stages)).factor(poles, tau, scales);
      this.revision++;
      this.shared.spend(FACTORING);
    },
    solve: () => {
      (this.matrix as BandLinearization).solve();
      this.shared.counts.solves++;
      this.shared.spend(1);
    },
  };

  /** A state as the integrator sees it: with its rates at the moving nodes, and not at fixed places. */
  originOf(state: State): Origin {
    const { velocity, stages } = this;
    return {
      values: state.values,
      ratesOf: (plane) =>
        velocity && stages.anchors[plane] < 0
          ? alongNodes(state, plane, state.rates[plane], velocity, 1)
          : state.rates[plane],
    };
  }

  /** Moves on to the `end` of an accepted step, and gives it its rates at fixed places from those at the nodes. */
  accept(end: State, atNodes: readonly Float64Array[], clock: Clock): State {
    const { velocity, stages } = this;
    end.rates = listOf(atNodes, (rates, plane) => {
      const anchor = stages.anchors[plane];
      if (anchor < 0) return velocity ? alongNodes(end, plane, rates, velocity, -clock.speedAt(1)) : rates;
      end.values[plane].fill(end.values[plane][anchor]);
      // The next step continues these rates, which would magnify any rounding between the nodes.
      const [{ data }, at] = [stages.heap, stages.rates[plane]];
      for (let k = 0; k < STAGES * stages.size; k++) data[at + k] = data[at + STAGES * anchor + (k % STAGES)];
      return rates.fill(rates[anchor]);
    });
    stages.moveTo(end.mesh);
    return end;
  }
}
