import { raiseLoad, spacingFor } from "../mesh/differences.js";
import { cellCount, graded, newNodes, transferredSpacing, type Grading } from "../mesh/grading.js";
import { meshOf, nodeCount, spacingAt, type Mesh } from "../mesh/mesh.js";
import type { State } from "../mesh/state.js";
import type { Plan } from "../plan/plan.js";
import { hasThirdOrderEnd } from "../problem/model.js";
import type { Piece } from "../problem/pieces.js";
import { copyOf, doubles, lastAtOrBelow } from "../support/arrays.js";
import type { Edges } from "./edges.js";
import { Inlets } from "./inlets.js";
import { levelFromIn, steepeningAt } from "./level.js";
import type { ErrorWeights } from "./weights.js";

const monitoring = {
  /** The eighth difference that the mesh aims at, in tolerances; the stencils' error is about this much smaller. */
  goal: 30,
  /** The error of crossing one cell, as a part of the monitor's. It adds up where nothing diffuses. */
  crossing: 0.02,
  /**
   * No more cells than this are counted: a front that would cross so many is soon followed, and a finer goal chases noise.
   * But two-way waves are damped as fast even then, so that a kink would widen as the root of the tolerance.
   */
  mostCrossed: { oneWay: 600, twoWay: 2000, withKinks: 1e7 },
  /** At a fineness of 1: the most that neighbouring cells differ by, with diffusion and with waves. */
  growth: { dissipative: 0.12, hyperbolic: 0.1, dispersive: 0.04 },
  /** Nodes of room on each side of a feature. */
  margin: { dissipative: 3, hyperbolic: 6, dispersive: 16 },
  /** A layer within the last cell shows in one difference only, with the weight 1 where a node inside has 70, and is all error. */
  atEnd: 150,
  passes: 16,
  /**
   * Even cells at an end: those that its formulas read, and at a fineness of 1 those that smoothing carries a bend across.
   * A condition on q_xxx feels far fainter bends.
   */
  evenEnd: { read: 9, smoothed: 11, underThirdOrder: 17 },
  /**
   * No cell is wider than this part of the window, in it and short of level fields, nor than this part of a piece of the data.
   * Further out that cap rises by this part of the distance.
   */
  widest: { window: 1 / 20, piece: 1 / 6, beyond: 0.3 },
  /** Cells below this part of their x drown in its rounding. */
  narrowest: 1e-11,
  /** A need is remembered, and relaxes by this factor a step, and as the time since a sudden change grows. */
  forgetting: 1.004,
  /** Each remesh adds an error, so wait until the goal is passed by this factor, or this part of the nodes would do. */
  patience: 4,
  saving: 0.7,
  /** An even stretch is extended by this part more than it needs. */
  ahead: 0.5,
  /** A wave below so many tolerances is not kept. A pulse on a string sheds such waves, and they never fade. */
  faint: { oneWay: 0.3, twoWay: 3 },
  /** A node that wants less than this part of its spacing is overloaded. */
  overloaded: 0.8,
  /** A moving mesh is laid anew once its cells' growth has passed the grading's by this factor, or bends as much. */
  distortion: 1.8,
};

/** Decides the spacing: from the solution's eighth derivative, from the data's features, and from what it needed lately. */
export class Monitor {
  readonly grading: Grading;
  /** The most that neighbouring cells differ by, where errors count. */
  private readonly growth: number;
  /** No finer spacing is asked for, whatever the solution does. */
  private floor = 0;
  /**
   * While dispersive waves are shorter than the floor allows, the mesh is even from the wall to here, and is only ever
   * extended. Interpolation would fold those waves into longer ones, which are wanted.
   */
  private evenEnd = 0;
  /** The last place at which the last assessment met the floor. */
  private floorEnd = 0;
  /** Beyond here the last assessment found the fields level, and nothing that needs cells. */
  private levelFrom = Infinity;
  /** At each node of the mesh last assessed. */
  private wanted: Float64Array = new Float64Array(0);
  private assessments = 0;
  private remembered?: Float64Array;
  private caps?: { mesh: Mesh; levelFrom: number; spacing: Float64Array };
  private readonly inlets: Inlets;
  private pieces: readonly Pick<Piece, "from" | "to">[];

  constructor(
    private readonly plan: Plan,
    private readonly errorWeights: ErrorWeights,
    private readonly edges: Edges,
    private readonly parts: number,
  ) {
    const { fineness, survey } = plan;
    const { hardest, pieces } = survey;
    const { read, smoothed, underThirdOrder } = monitoring.evenEnd;
    this.growth = monitoring.growth[hardest] * fineness;
    this.grading = {
      growthsAt: (x) => this.growthsAt(x),
      margin: monitoring.margin[hardest] / fineness,
      evenEnd: read + (hasThirdOrderEnd(plan.model) ? underThirdOrder : smoothed) / fineness,
      hasRightEnd: plan.model.hasRightEnd,
      isLinked: hardest !== "dissipative",
      passes: Math.round(monitoring.passes / fineness ** 2),
    };
    this.inlets = new Inlets(plan);
    this.pieces = [...pieces.initial, ...pieces.coefficients];
  }

  private growthsAt(x: Float64Array): Float64Array {
    const growths = doubles(x.length);
    for (let p = 0; p < x.length; p++) growths[p] = this.growth * steepeningAt(x[p], this.levelFrom);
    return growths;
  }

  setFloor(spacing: number): void {
    this.floor = spacing;
  }

  /** From now on the solution shows where the initial data were fine. */
  leaveStart(): void {
    [this.pieces, this.caps] = [this.plan.survey.pieces.coefficients, undefined];
  }

  /** A mesh cannot find what it never sampled, so the data's own features bound its spacing. */
  private capsOn(mesh: Mesh): Float64Array {
    if (this.caps?.mesh === mesh && this.caps.levelFrom === this.levelFrom) return this.caps.spacing;
    const { x, segments } = mesh;
    const { fineness, model } = this.plan;
    const widest = monitoring.widest.window * fineness * model.window;
    const spacing = doubles(x.length);
    const seen = Math.min(model.window, this.levelFrom);
    for (let p = 0; p < x.length; p++) spacing[p] = widest + monitoring.widest.beyond * Math.max(0, x[p] - seen);
    for (const { from, to } of this.pieces) {
      const cap = monitoring.widest.piece * fineness * (to - from);
      if (to <= model.window && cap > widest) continue;
      for (const { first, last } of segments) {
        if (to <= x[first] || from >= x[last]) continue;
        for (let p = first + Math.max(0, lastAtOrBelow(x.subarray(first, last), from)); p <= last && x[p - 1] < to; p++)
          spacing[p] = Math.min(spacing[p], cap + this.growth * Math.max(0, from - x[p], x[p] - to));
      }
    }
    this.caps = { mesh, levelFrom: this.levelFrom, spacing };
    return spacing;
  }

  /** The eighth differences of a state, in units of their goal. `crossings` are the rates at which its fields cross cells. */
  loadOf(
    { mesh, values }: State,
    scales: readonly number[] = this.errorWeights.scales,
    crossings?: readonly Float64Array[],
  ): Float64Array {
    const { plan, errorWeights, parts } = this;
    const load = doubles(mesh.x.length);
    plan.model.equations.forEach(({ isUniform, timeOrder, block }, field) => {
      const character = plan.survey.characters[field];
      const ways = character === "hyperbolic" && timeOrder * block.length > 1 ? "twoWay" : "oneWay";
      const faint = character === "dissipative" ? 0 : monitoring.faint[ways] * plan.tolerance;
      if (isUniform) return;
      let weights = errorWeights.weights[field];
      if (crossings) {
        const own = doubles(load.length);
        const most = monitoring.mostCrossed[ways === "twoWay" && !plan.survey.isSmooth ? "withKinks" : ways];
        for (let p = 0; p < own.length; p++)
          own[p] = weights[p] * (1 + monitoring.crossing * Math.min(most, crossings[field][p] * plan.stay));
        weights = own;
      }
      for (const plane of values.slice(parts * field, parts * (field + 1)))
        raiseLoad(
          mesh,
          plane,
          weights,
          1 / (monitoring.goal * plan.tolerance * scales[field]),
          load,
          faint * scales[field],
        );
    });
    for (const { first, last } of mesh.segments) {
      load[first] *= monitoring.atEnd;
      load[last] *= monitoring.atEnd;
    }
    return load;
  }

  /** Notes the spacing that a load asks for, and gives the largest factor by which it passes its goal. */
  assess(state: State, t: number, load: Float64Array = this.loadOf(state)): number {
    const { x, segments } = state.mesh;
    this.assessments++;
    this.levelFrom = levelFromIn(state, this.plan, this.errorWeights, this.parts);
    const ofData = this.capsOn(state.mesh);
    const caps = copyOf(ofData);
    this.inlets.resolve(state.mesh, t, caps);
    this.edges.resolve(state, t, this.plan.fineness, 2 * this.growth, this.errorWeights.nearness, caps);
    const wanted = (this.wanted = doubles(x.length));
    let excess = (this.floorEnd = 0);
    for (const { first, last } of segments) {
      for (let p = first; p <= last; p++) {
        const spacing = spacingAt(x, p);
        // The eighth derivative has zeros, where the error has none.
        const own = spacingFor(spacing, Math.max(load[p - 1], load[p], load[p + 1]), caps[p]);
        wanted[p] = Math.max(own, this.floor, monitoring.narrowest * x[p]);
        if (!(spacing <= excess * wanted[p])) excess = Math.max(excess, spacing / wanted[p]);
        if (caps[p] < ofData[p] && x[p] > this.levelFrom) this.levelFrom = x[p];
        if (wanted[p] === this.floor) this.floorEnd = x[p + 1];
      }
    }
    return excess ** 8;
  }

  /** Keeps the last assessment in mind, and lets older ones relax by a `factor` more. */
  remember(factor: number, steps: number = 1): void {
    const relaxing = factor * monitoring.forgetting ** steps;
    const { wanted, remembered } = this;
    if (remembered) for (let p = 0; p < wanted.length; p++) wanted[p] = Math.min(wanted[p], remembered[p] * relaxing);
    this.remembered = wanted;
  }

  forget(): void {
    this.remembered = undefined;
  }

  /** What a node needed is spread with its cell. */
  stretch(from: Mesh, to: Mesh): void {
    const { remembered } = this;
    for (let p = 1; remembered && p < remembered.length - 1; p++) {
      const ratio = spacingAt(to.x, p) / spacingAt(from.x, p);
      if (ratio > 1) remembered[p] *= ratio * ratio;
    }
  }

  /** Asks for a spacing at one node, beside what was last assessed. The fields will not stay level around it. */
  insist(point: number, spacing: number): void {
    this.wanted[point] = Math.min(this.wanted[point], spacing);
    this.levelFrom = Math.max(this.levelFrom, this.plan.survey.length);
  }

  isOverloaded(excess: number): boolean {
    return excess > monitoring.patience;
  }

  isWasteful(mesh: Mesh): boolean {
    if (this.evenEnd > 0 && this.floor > 0) return false;
    return cellCount(mesh, graded(mesh, this.wanted, this.grading)) < monitoring.saving * nodeCount(mesh);
  }

  isDistorted({ x, segments }: Mesh): boolean {
    const [growths, blur] = [this.growthsAt(x), Math.sqrt(this.grading.passes / 2)];
    for (const { first, last } of segments) {
      for (let p = first + 1, before = 0; p < last; p++) {
        const growth = (x[p + 1] - 2 * x[p] + x[p - 1]) / spacingAt(x, p);
        const allowed = monitoring.distortion * growths[p];
        if (!(Math.abs(growth) <= allowed && Math.abs(growth - before) * blur <= allowed)) return true;
        before = growth;
      }
    }
    return false;
  }

  private holdEven({ x }: Mesh, wanted: Float64Array): boolean {
    const { floor, plan } = this;
    if (floor === 0 || plan.survey.hardest !== "dispersive") this.evenEnd = 0;
    else {
      const reached = Math.min(
        plan.survey.length + plan.buffer / 2,
        (1 + monitoring.ahead) * (this.floorEnd + this.grading.margin * floor),
      );
      if (this.floorEnd > 0) this.evenEnd = Math.max(this.evenEnd, reached);
    }
    for (let p = 0; this.evenEnd > 0 && p < x.length && !(x[p - 1] > this.evenEnd); p++) wanted[p] = floor;
    return this.evenEnd > 0;
  }

  /** The mesh that was last asked for, finer by `factor` where it is overloaded; undefined if it has more than `most` cells. */
  remesh(mesh: Mesh, factor: number, most: number): Mesh | undefined {
    const insisted = copyOf(this.wanted);
    for (let p = 1; p < insisted.length - 1; p++) {
      if (insisted[p] < monitoring.overloaded * spacingAt(mesh.x, p))
        insisted[p] = Math.max(this.floor, monitoring.narrowest * mesh.x[p], factor * insisted[p]);
    }
    const isAnchored = this.holdEven(mesh, insisted);
    const spacing = graded(mesh, insisted, this.grading);
    if (!(cellCount(mesh, spacing) <= most)) return undefined;
    const nodes = newNodes(mesh, spacing, this.grading, isAnchored);
    const next = meshOf(
      nodes.map((wanted) => this.plan.meshLog?.lay(wanted, this.assessments) ?? wanted),
      mesh.reach,
    );
    // Not the graded spacing, whose margins would add up from one mesh to the next.
    this.remembered &&= transferredSpacing(mesh, insisted, next);
    return next;
  }
}
