import { slopesOf, slopesOfAny } from "../dae/slopes.js";
import { differentiate } from "../expression/differentiate.js";
import { listFunction, pointFunction, type ListFunction, type PointFunction } from "../expression/pointwise.js";
import { constant, sub, type Expr, type FieldExpr } from "../expression/tree.js";
import { spacingAt } from "../mesh/mesh.js";
import { jetOf } from "../mesh/reading.js";
import type { State } from "../mesh/state.js";
import type { Change } from "../mesh/velocity.js";
import type { Plan } from "../plan/plan.js";
import { isLocal, type Edge } from "../plan/regularization.js";
import type { Point } from "../problem/symbol.js";
import { doubles, listOf } from "../support/arrays.js";
import { once } from "../support/cache.js";
import { boxOf, featuresIn, mayHideFeature, readsSlope, type Feature, type StateBox } from "../survey/features.js";

const following = {
  /** An edge reaches this many of its widths, or of its cells if those are wider, to each side. */
  reach: 3,
  /** At a fineness of 1, cells in a switch are this part of its width. */
  cell: 0.45,
  /** A table of states resolves a switch in steps of this part of its width, and of the distance to it. */
  levels: 0.1,
  /** A step may take a node across so many widths of a peak, and its stages still meet it. */
  stride: 4,
  /** A peak is taken to hold this part of its span. Errors inside it are held to no less than this, which is rounding. */
  latent: 0.02,
  leastError: 1e-12,
};

type Watched = Edge & Record<"values" | "slopes" | "rates", ListFunction> & { value: PointFunction };

/**
 * Where a rounded switch or root changes, the solution has a feature that is too faint to draw the nodes along,
 * and yet sets the step. So the edge itself is followed, and a switch is also resolved. So is a narrow feature of a formula.
 */
export class Edges {
  private readonly rounded: Watched[];
  private edges: Watched[];
  /** The states that the run has met, and the features among them. */
  private box: StateBox;
  private features?: Feature[];
  private peaks: Watched[] = [];

  constructor(
    private readonly plan: Plan,
    rounded: readonly Edge[],
    private readonly parts: number,
  ) {
    this.edges = this.rounded = listOf(rounded, (edge) => this.watched(edge));
    // A peak is narrow only beside the whole range, so a first run may have leapt it before it knew that range.
    const sizes = plan.scales.map((scale, field) => Math.max(scale, plan.reached?.[field] ?? 0));
    this.box = boxOf(plan.survey, plan.model.window, sizes);
    this.search();
  }

  get hasPeak(): boolean {
    return this.peaks.length > 0;
  }

  private watched(edge: Edge): Watched {
    const compiled = (expr: Expr): ListFunction => listFunction(expr, this.parts === 2);
    return {
      value: pointFunction(edge.argument, this.parts === 2),
      values: compiled(edge.argument),
      slopes: compiled(differentiate(edge.argument, "space")),
      rates: compiled(differentiate(edge.argument, "time")),
      ...edge,
    };
  }

  private search(): void {
    const features = featuresIn(this.plan.model, this.box);
    if (features === this.features) return;
    this.features = features;
    this.peaks = listOf(features, ({ variable, centre, width }) =>
      this.watched({ argument: sub(variable, constant(centre)), width, isSwitch: true }),
    );
    this.edges = [...this.rounded, ...this.peaks.filter((_, j) => features[j].isFollowed)];
  }

  /** Searches again if a state leaves the box of those before it. */
  private cover(state: State, nearness: Float64Array): void {
    const { box, parts, plan } = this;
    const raised = (sizes: readonly number[], planes: readonly Float64Array[]): readonly number[] => {
      const met = [...sizes];
      for (let plane = 0; plane < parts * sizes.length; plane++) {
        const [values, field] = [planes[plane], Math.floor(plane / parts)];
        for (let p = 0; p < values.length; p++)
          if (Math.abs(values[p]) > met[field] && nearness[p] > 0.5) met[field] = Math.abs(values[p]);
      }
      return met.some((size, field) => size > sizes[field]) ? met : sizes;
    };
    const values = raised(box.values, state.values);
    const slopes = readsSlope(plan.model) ? raised(box.slopes, slopesOf(state)) : box.slopes;
    if (values === box.values && slopes === box.slopes) return;
    this.box = { values, slopes };
    this.search();
  }

  /** An edge's argument, with its slope by differences, at each node. Both are 0 at the ghosts. */
  private profileOf({ values }: Watched, state: State, t: number): Float64Array[] {
    const { mesh } = state;
    const own = values(mesh.x, t, (leaf, part) =>
      typeof leaf.place === "number"
        ? jetOf(state, this.parts, 0)(leaf)[part ? "im" : "re"]
        : (leaf.dx ? slopesOf(state) : state.values)[this.parts * leaf.field + part],
    );
    const [profile, slopes] = [doubles(mesh.x.length), doubles(mesh.x.length)];
    for (const { first, last } of mesh.segments) {
      for (let p = first; p <= last; p++) {
        const left = Math.max(first, p - 1);
        const right = Math.min(last, p + 1);
        profile[p] = own[p];
        slopes[p] = (own[right] - own[left]) / (mesh.x[right] - mesh.x[left]);
      }
    }
    return [profile, slopes];
  }

  /** Each edge as a front of height 1, for the mesh's velocity. `slopes` are those of the state's planes. */
  changes(state: State, slopes: readonly Float64Array[], nearness: Float64Array, t: number): Change[] {
    const { x } = state.mesh;
    const local = this.edges.filter(({ argument }) => isLocal(argument));
    const second = once(() => [slopes, state.rates].map((planes) => slopesOfAny(state.mesh, planes)));
    const planesOf = ({ dx, dt }: FieldExpr): readonly Float64Array[] =>
      dx + dt > 1 ? second()[dt] : dt ? state.rates : dx ? slopes : state.values;
    return listOf(local, (edge) => {
      const [profile, rough] = this.profileOf(edge, state, t);
      const [ownRates, ownSlopes] = [edge.rates, edge.slopes].map((each) =>
        each(x, t, (leaf, part) => planesOf(leaf)[this.parts * leaf.field + part]),
      );
      const change = { rates: doubles(x.length), slopes: doubles(x.length), weights: nearness, scale: 1 };
      for (let p = 1; p < x.length - 1; p++) {
        const reach = following.reach * Math.max(edge.width, Math.abs(rough[p]) * spacingAt(x, p));
        if (!(nearness[p] > 0 && Math.abs(profile[p]) < 2 * reach)) continue;
        const steepness = Math.exp(-((profile[p] / reach) ** 2)) / reach;
        change.rates[p] = steepness * ownRates[p] || 0;
        change.slopes[p] = steepness * ownSlopes[p] || 0;
      }
      return change;
    });
  }

  /** Whether a node has gone through a peak in one step, from a state at time `t0` to one at `t1`. */
  isLeapt(from: State, to: State, t0: number, t1: number, nearness: Float64Array): boolean {
    if (!mayHideFeature(this.plan.model)) return false;
    this.cover(to, nearness);
    return this.peaks.some((peak) => {
      const { width } = peak;
      const [[before], [after], reach] = [
        this.profileOf(peak, from, t0),
        this.profileOf(peak, to, t1),
        following.reach * width,
      ];
      return before.some((z, p) => {
        const [low, high] = [Math.min(z, after[p]), Math.max(z, after[p])];
        return nearness[p] > 0.5 && low < reach && high > -reach && high - low > following.stride * width;
      });
    });
  }

  /**
   * A peak of capacity holds a field back, and an error made inside it is magnified on the way out: at most by the span
   * of the variable over the peak's width, and in proportion to the part of the window that is inside, or a step away.
   */
  magnificationIn(state: State, t: number): number {
    const [{ x }, { model, tolerance }] = [state.mesh, this.plan];
    let most = 1;
    this.peaks.forEach((peak, j) => {
      const { width } = peak;
      if (!this.features?.[j].isFollowed) return;
      const [profile] = this.profileOf(peak, state, t);
      let inside = 0;
      for (const { first, last } of state.mesh.segments)
        for (let p = first; p < last && x[p] < model.window; p++)
          if (Math.abs(profile[p]) < (following.reach + following.stride) * width) inside += x[p + 1] - x[p];
      most = Math.max(most, (following.latent * (inside / model.window) * this.features[j].span) / width);
    });
    return Math.max(1, Math.min(most, tolerance / following.leastError));
  }

  get hasSwitch(): boolean {
    return this.edges.some(({ isSwitch }) => isSwitch);
  }

  /** Whether two states are too far apart to resolve a switch, between them or near them. */
  isAbruptBetween(from: Point, to: Point): boolean {
    return this.edges.some(({ value, width, isSwitch }) => {
      const [a, b] = [from, to].map(({ x, t, jet }) => value(x, t, jet).re);
      return isSwitch && Math.abs(a - b) > following.levels * (width + Math.min(Math.abs(a), Math.abs(b)));
    });
  }

  /** Lowers the wanted spacings to what the switches need. `growth` is how fast they may rise away from one. */
  resolve(
    state: State,
    t: number,
    fineness: number,
    growth: number,
    nearness: Float64Array,
    wanted: Float64Array,
  ): void {
    for (const edge of this.edges.filter(({ isSwitch }) => isSwitch)) {
      const [{ width }, [profile, slopes]] = [edge, this.profileOf(edge, state, t)];
      for (let p = 0; p < profile.length; p++) {
        const cap =
          (following.cell * fineness * width + growth * Math.max(0, Math.abs(profile[p]) - following.reach * width)) /
          Math.abs(slopes[p]);
        if (nearness[p] > 0.5 && cap < wanted[p]) wanted[p] = cap;
      }
    }
  }
}
