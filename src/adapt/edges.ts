import { differentiate } from "../expression/differentiate.js";
import { pointFunction, type PointFunction } from "../expression/pointwise.js";
import type { FieldExpr } from "../expression/tree.js";
import { spacingAt } from "../mesh/mesh.js";
import type { State } from "../mesh/state.js";
import type { Change } from "../mesh/velocity.js";
import type { Edge } from "../plan/regularization.js";
import { doubles, listOf } from "../support/arrays.js";

const following = {
  /** An edge reaches this many of its widths, or of its cells if those are wider, to each side. */
  reach: 3,
  /** At a fineness of 1, cells in a switch are this part of its width. */
  cell: 0.45,
};

/**
 * Where a rounded switch or root changes, the solution has a feature that is too faint to draw the nodes along,
 * and yet sets the step. So the edge itself is followed, and a switch is also resolved.
 */
export class Edges {
  private readonly edges: (Edge & Record<"value" | "slope" | "rate", PointFunction>)[];

  constructor(
    edges: readonly Edge[],
    private readonly parts: number,
  ) {
    const compiled = (expr: Edge["argument"]): PointFunction => pointFunction(expr, parts === 2);
    this.edges = listOf(edges, (edge) => ({
      value: compiled(edge.argument),
      slope: compiled(differentiate(edge.argument, "space")),
      rate: compiled(differentiate(edge.argument, "time")),
      ...edge,
    }));
  }

  /** An edge's argument, with its slope by differences, at each node. */
  private profileOf(value: PointFunction, { mesh, values }: State, t: number): Float64Array[] {
    const [profile, slopes] = [doubles(mesh.x.length), doubles(mesh.x.length)];
    for (const { first, last } of mesh.segments) {
      for (let p = first; p <= last; p++)
        profile[p] = value(mesh.x[p], t, ({ field }) => this.valueOf(values, field, (plane) => plane[p])).re;
      for (let p = first; p <= last; p++) {
        const [left, right] = [Math.max(first, p - 1), Math.min(last, p + 1)];
        slopes[p] = (profile[right] - profile[left]) / (mesh.x[right] - mesh.x[left]);
      }
    }
    return [profile, slopes];
  }

  private valueOf(
    planes: readonly Float64Array[],
    field: number,
    read: (plane: Float64Array) => number,
  ): { re: number; im: number } {
    return { re: read(planes[this.parts * field]), im: this.parts === 2 ? read(planes[2 * field + 1]) : 0 };
  }

  /** Each edge as a front of height 1, for the mesh's velocity. `slopes` are those of the state's planes. */
  changes(state: State, slopes: readonly Float64Array[], nearness: Float64Array, t: number): Change[] {
    const { x } = state.mesh;
    return listOf(this.edges, ({ value, slope, rate, width }) => {
      const [profile, rough] = this.profileOf(value, state, t);
      const change = { rates: doubles(x.length), slopes: doubles(x.length), weights: nearness, scale: 1 };
      for (let p = 1; p < x.length - 1; p++) {
        const reach = following.reach * Math.max(width, Math.abs(rough[p]) * spacingAt(x, p));
        if (!(nearness[p] > 0 && Math.abs(profile[p]) < 2 * reach)) continue;
        const jet = ({ field, dx, dt }: FieldExpr): { re: number; im: number } =>
          this.valueOf(dt ? state.rates : dx ? slopes : state.values, field, (plane) => plane[p]);
        const steepness = Math.exp(-((profile[p] / reach) ** 2)) / reach;
        [change.rates[p], change.slopes[p]] = [rate, slope].map((each) => steepness * each(x[p], t, jet).re || 0);
      }
      return change;
    });
  }

  /** Whether a node has gone through a peak in one step, from a state at time `t0` to one at `t1`. */
  isLeapt(from: State, to: State, t0: number, t1: number, nearness: Float64Array): boolean {
    return this.edges.some(({ value, width, isPeak }) => {
      if (!isPeak) return false;
      const [[before], [after], reach] = [
        this.profileOf(value, from, t0),
        this.profileOf(value, to, t1),
        following.reach * width,
      ];
      return before.some((z, p) => {
        const [low, high] = [Math.min(z, after[p]), Math.max(z, after[p])];
        return nearness[p] > 0.5 && low < reach && high > -reach && high - low > 2 * reach;
      });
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
    for (const { value, width } of this.edges.filter(({ isSwitch }) => isSwitch)) {
      const [profile, slopes] = this.profileOf(value, state, t);
      for (let p = 0; p < profile.length; p++) {
        const cap =
          (following.cell * fineness * width + growth * Math.max(0, Math.abs(profile[p]) - following.reach * width)) /
          Math.abs(slopes[p]);
        if (nearness[p] > 0.5 && cap < wanted[p]) wanted[p] = cap;
      }
    }
  }
}
