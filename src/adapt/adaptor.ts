import type { MeshDae } from "../dae/dae.js";
import type { Step } from "../integrator/radau.js";
import type { Mesh } from "../mesh/mesh.js";
import type { State } from "../mesh/state.js";
import type { Plan } from "../plan/plan.js";
import type { Edges } from "./edges.js";
import { MeshVelocity, type KnownMotion, type Movement } from "./meshVelocity.js";
import { Monitor } from "./monitor.js";
import { StepNorm } from "./norm.js";
import type { ErrorWeights } from "./weights.js";

const adapting = {
  /** A step whose end passes the mesh's goal by this factor is taken again on a finer mesh. */
  overload: 40,
  /** The errors in a layer count for more with each step in log t, so an overloaded mesh is refined ahead by this factor. */
  foresight: 0.8,
  /** Unlike a wave, a front that slips on moving nodes does not return. What it needed there relaxes by this factor a step. */
  trail: 1.25,
  /** A mesh at rest is checked for nodes to spare once in this many steps. */
  thrift: 8,
  /** It is assessed once in so many steps, if they are below this part of the time since the data changed. */
  assessing: { every: 4, shortStep: 0.01 },
};

/** A step, in which the nodes start at a velocity or else rest. */
export interface MeshStep extends Step {
  velocity?: Float64Array;
}

/** The least spacing that is asked for, until a time after a restart. */
export interface SpacingFloor {
  spacing: number;
  duration: number;
}

/** Adapts a run to its solution: it weighs the errors, moves the nodes, and tells when and how to remesh. */
export class Adaptor {
  readonly norm: StepNorm;
  readonly monitor: Monitor;
  /** How many of their own widths the features that the mesh followed have moved. */
  travel = 0;
  private readonly velocity: MeshVelocity;
  private floor: SpacingFloor = { spacing: 0, duration: 0 };
  private steps = 0;
  /** When the mesh was last assessed, and by what factor the step just tried passes its goal, if that was assessed. */
  private assessed = { steps: 0, elapsed: 0 };
  private excess?: number;
  /** True if the mesh has spread with a layer since it was laid. */
  private hasSpread = false;

  constructor(
    private readonly plan: Plan,
    readonly weights: ErrorWeights,
    readonly edges: Edges,
    parts: number,
    readonly mostCells: number,
  ) {
    this.norm = new StepNorm(weights, parts, plan.survey.characters);
    this.monitor = new Monitor(plan, weights, edges, parts);
    this.velocity = new MeshVelocity(plan, weights, edges, this.monitor);
  }

  restart(floor: SpacingFloor): void {
    [this.floor, this.assessed.elapsed] = [floor, 0];
    this.monitor.setFloor(floor.spacing);
    this.velocity.restart();
  }

  /** The run has come this far past its restart without a step, on a mesh that suits it. */
  skipTo(elapsed: number): void {
    this.assessed = { steps: ++this.steps, elapsed };
  }

  /** How the nodes are to move in the next step; undefined if they rest. */
  motionFor(state: State, { stages }: MeshDae, t: number, elapsed: number, known?: KnownMotion): Movement | undefined {
    this.monitor.setFloor(elapsed < this.floor.duration ? this.floor.spacing : 0);
    this.norm.magnification = this.edges.magnificationIn(state, t);
    return this.velocity.next(state, stages, t, elapsed, known);
  }

  /** Spreading bends the map at the other end, whose formulas the layer needs once the nodes move otherwise. */
  isBentFor(motion: Movement | undefined): boolean {
    return this.hasSpread && !motion?.power;
  }

  note(step: Step): void {
    this.velocity.note(step);
  }

  /**
   * Whether the mesh resolves the `end` of a step, at the time t. In steps that are short beside the time since the
   * restart, a mesh at rest is not assessed each time, unless a stored time is near.
   */
  resolves(end: State, t: number, { velocity, elapsed, tau }: MeshStep, dae: MeshDae, isNearStored: boolean): boolean {
    const { monitor, norm } = this;
    const { every, shortStep } = adapting.assessing;
    const isDue = velocity || tau > shortStep * elapsed || this.steps >= this.assessed.steps + every || isNearStored;
    this.excess =
      isDue && this.plan.h === undefined
        ? monitor.assess(end, t, monitor.loadOf(end, norm.scales, dae.damping.rates))
        : undefined;
    return this.excess === undefined || this.excess <= adapting.overload;
  }

  /** Whether a step has passed over a narrow feature in the fields. */
  leaps(from: State, end: State, t0: number, t1: number): boolean {
    return this.edges.isLeapt(from, end, t0, t1, this.weights.nearness);
  }

  accept(from: State, end: State, { velocity, clock }: MeshStep): void {
    if (velocity) {
      this.monitor.stretch(from.mesh, end.mesh);
      this.hasSpread ||= clock.span > 0;
      this.travel += clock.paceAt(0) * this.velocity.fastest;
    }
    this.steps++;
    this.weights.observe(end);
  }

  /** Whether the step just accepted, which ended at `elapsed`, calls for a new mesh. */
  needsRemesh(mesh: Mesh, step: MeshStep, elapsed: number): boolean {
    const { monitor, assessed, steps, excess } = this;
    if (excess === undefined) return false;
    const aged = assessed.elapsed > 0 ? elapsed / assessed.elapsed : 1;
    const leavesTrail = step.velocity && this.plan.survey.hardest === "dissipative";
    monitor.remember(leavesTrail ? adapting.trail * aged : aged, steps - assessed.steps);
    const isThriftDue = Math.floor(steps / adapting.thrift) > Math.floor(assessed.steps / adapting.thrift);
    const hasChanged = (step.velocity !== undefined && steps % 2 === 0) || elapsed > 1.5 * step.elapsed;
    // A layer that spreads takes its cells along, and leaves none to spare.
    const mayWaste = isThriftDue || (hasChanged && step.clock.span === 0);
    this.assessed = { steps, elapsed };
    return (
      monitor.isOverloaded(excess) ||
      this.weights.isCramped ||
      (step.velocity !== undefined && monitor.isDistorted(mesh)) ||
      (mayWaste && monitor.isWasteful(mesh))
    );
  }

  /** The mesh that was last asked for, finer by `factor` where it is overloaded. Undefined if it would be too large. */
  remesh(mesh: Mesh, factor: number = 1): Mesh | undefined {
    this.hasSpread = false;
    return this.monitor.remesh(mesh, factor, this.mostCells);
  }

  /** The mesh to follow an accepted step. */
  remeshAfter(mesh: Mesh, { clock }: Step): Mesh | undefined {
    return this.remesh(mesh, clock.span > 0 ? adapting.foresight : 1);
  }

  /** The mesh for another try at a step whose end was not resolved. */
  refine(mesh: Mesh): Mesh | undefined {
    this.monitor.remember(1);
    return this.remesh(mesh);
  }
}
