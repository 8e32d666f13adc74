import { Op } from "../expression/program.js";
import type { Kernels, Pointwise } from "../kernels/kernels.js";
import { hasSamePoints, nodeCount } from "../mesh/mesh.js";
import type { State } from "../mesh/state.js";
import type { Plan } from "../plan/plan.js";
import type { Counts } from "../support/output.js";
import { MeshDae, type Semidiscretization, type Weighing } from "./dae.js";
import type { Form } from "./form.js";
import { fillGhosts } from "./ghosts.js";
import { mapProgramOf } from "./map.js";
import { Residual } from "./residual.js";
import { sidesOf, type Side } from "./sides.js";
import type { Runners } from "./site.js";

/** The work of one solve at a node, in steps of the even mesh; the fixed part of it, in nodes; and what a new mesh takes, and each function in the equations, in solves. */
const WORK = { solve: 2.2, overhead: 60, remeshing: 12, call: 0.15 };
/** So many fill some 500 MB. */
const MOST_UNKNOWNS = 400_000;

/** The most cells that a mesh may have, with so many real unknowns at each node. */
export function mostCellsFor(planes: number): number {
  return MOST_UNKNOWNS / planes ** 1.5;
}

/** Lays out the equations of a run on one mesh after another, and counts the work done on them. */
export class Discretizer implements Semidiscretization {
  readonly sides: Side[];
  /** In nodes × steps. */
  work = 0;
  /** The most nodes of any mesh so far. */
  nodes = 0;
  readonly counts: Counts = { evaluations: 0, solves: 0 };
  private dae?: MeshDae;
  private workOfSolve = 0;
  private readonly calls: number;
  private readonly runners: Runners & { map: Pointwise };
  private readonly keptBytes: number;

  constructor(
    readonly plan: Plan,
    readonly form: Form,
    readonly weighing: Weighing,
    readonly features: Semidiscretization["features"],
    readonly kernels: Kernels,
  ) {
    this.sides = sidesOf(plan.model, form, plan.domain);
    this.runners = {
      stages: kernels.pointwise(form.bulk.stages),
      probe: kernels.pointwise(form.bulk.probe),
      map: kernels.pointwise(mapProgramOf(form)),
    };
    this.calls = form.bulk.stages.instructions.filter(({ op }) => op === Op.Call).length;
    this.keptBytes = kernels.heap.bytesInUse;
  }

  spend(solves: number): void {
    this.work += solves * this.workOfSolve;
  }

  /** Counts work that another has done for this run. */
  spendWork(work: number): void {
    this.work += work;
  }

  /** The equations on the mesh of a state, whose ghosts it fills. Those on the last mesh no longer serve. */
  discretize(state: State): MeshDae {
    const { kernels } = this;
    let { dae } = this;
    if (dae && hasSamePoints(dae.stages.mesh, state.mesh)) dae.remesh(state.mesh);
    else {
      kernels.heap.clear(this.keptBytes);
      dae = this.dae = new MeshDae(this, new Residual(this.form, state.mesh, kernels, this.runners), dae);
    }
    fillGhosts(state, dae.stages);
    this.workOfSolve =
      WORK.solve * (dae.stages.size * (dae.stages.planeCount ** 1.5 + WORK.call * this.calls) + WORK.overhead);
    this.spend(WORK.remeshing);
    this.nodes = Math.max(this.nodes, nodeCount(state.mesh));
    return dae;
  }
}
