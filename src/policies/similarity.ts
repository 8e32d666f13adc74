import type { ErrorWeights } from "../adapt/weights.js";
import type { MeshDae } from "../dae/dae.js";
import type { DataReading } from "../dae/residual.js";
import { alongNodes } from "../dae/slopes.js";
import { clockFor } from "../integrator/clock.js";
import { STAGES } from "../integrator/tableau.js";
import { PAIR } from "../kernels/kernels.js";
import type { State } from "../mesh/state.js";
import { doubles, listOf } from "../support/arrays.js";
import type { Layers } from "./spreading.js";

const similar = {
  /** The layers are taken to end so many times √(Dt) out, where erfc is 2e-10. */
  widths: 9,
  mostIterations: 15,
  /** While a front moves into place corrections may grow, but not by this factor. */
  rise: 2,
  /** No iteration changes a field by more than this part of its size. */
  longest: 0.5,
  /** The factors are kept while corrections are below this part of it, and fall at this rate. */
  kept: { size: 0.01, rate: 0.1 },
};

/** A real pole at 1, in both lanes. */
const POLE = [1, 1, 0, 0];

/**
 * The state a short time t after a jump, as the solution of a steady problem for its change δ.
 * In the layers δ is a function of (x − wall)/√t, so q_t = −(x − wall)·δ_x/2t. Beyond them q_t = δ/t.
 */
export class Similarity {
  /** At each point, q_t = growth·δ − velocity·δ_x. */
  private readonly growth: Float64Array;
  private readonly velocity: Float64Array;
  private readonly age: number;
  /** velocity·q_x before the jump. */
  private readonly carried: Float64Array[];

  constructor(
    private readonly dae: MeshDae,
    private readonly errorWeights: ErrorWeights,
    private readonly before: State,
    { jumps, age }: Layers,
  ) {
    const { x } = before.mesh;
    [this.growth, this.velocity] = [doubles(x.length).fill(1 / age), doubles(x.length)];
    for (const [wall, diffusivity] of new Map(jumps.map(({ at, largestDiffusivity }) => [at, largestDiffusivity]))) {
      const reach = similar.widths * Math.sqrt(diffusivity * age);
      for (let p = 0; p < x.length; p++) {
        // exp(−(distance/reach)¹²) is level across the layer, and smooth where it ends.
        const square = ((x[p] - wall) / reach) ** 2;
        const share = square > 2 ? 0 : Math.exp(-((square * square * square) ** 2)) / age;
        this.growth[p] -= share;
        this.velocity[p] += (share * (x[p] - wall)) / 2;
      }
    }
    this.age = age;
    this.carried = listOf(before.values, (_, plane) => alongNodes(before, plane, doubles(x.length), this.velocity, 1));
  }

  /** The rates at nodes that move with the velocity. */
  private ratesOf(values: Float64Array, plane: number): Float64Array {
    const { growth } = this;
    const [from, carried, out] = [this.before.values[plane], this.carried[plane], doubles(values.length)];
    for (let p = 0; p < out.length; p++) out[p] = growth[p] * (values[p] - from[p]) + carried[p];
    return out;
  }

  /** Leaves Newton's correction in the system's right side. */
  private findCorrection(values: readonly Float64Array[], isFresh: boolean): void {
    const { dae, growth } = this;
    const system = dae.stages;
    const { size, bulk, heap } = system;
    values.forEach((own, plane) => {
      heap.data.set(own, system.values[plane] + STAGES * size);
      heap.data.set(this.ratesOf(own, plane), system.rates[plane] + STAGES * size);
    });
    if (isFresh) {
      if (!dae.linearize()) system.probe();
      // The pole is the growth, which differs from point to point, so it goes into the partials.
      bulk.formula.partials.forEach(({ isRate }, index) => {
        const [at, { data }] = [bulk.probed[bulk.formula.rows + index], heap];
        for (let n = 0; isRate && n < bulk.count; n++) data[at + n] *= growth[bulk.first + n];
      });
      dae.linearization.factor(POLE, 1);
    } else system.probe();
    system.probeResidual();
    dae.linearization.solve();
  }

  /** Applies the correction, or a part of it if it is large, and gives its whole size. */
  private applyCorrection(values: readonly Float64Array[]): number {
    const [{ stages: system, hasLinearForm: isLinear }, { nearness, scales }] = [this.dae, this.errorWeights];
    const [{ size, rightSide: poles }, { data }, step] = [system, system.heap, PAIR * system.planeCount];
    let largest = 0;
    for (let plane = 0; plane < values.length; plane++) {
      let scale = scales[plane];
      let change = 0;
      for (let p = 0, at = poles + PAIR * plane; p < size; p++, at += step) {
        scale = Math.max(scale, nearness[p] * Math.abs(values[plane][p]));
        change = Math.max(change, nearness[p] * Math.abs(data[at]));
      }
      largest = Math.max(largest, change / scale);
    }
    const part = isLinear ? 1 : Math.min(1, similar.longest / largest);
    values.forEach((own, plane) => {
      for (let p = 0, at = poles + PAIR * plane; p < size; p++, at += step) own[p] -= part * data[at];
    });
    return largest;
  }

  /** Improves the `values` in place. Undefined if the corrections do not reach the `goal`. */
  solve(values: Float64Array[], data: DataReading, goal: number): State | undefined {
    this.dae.begin(clockFor(this.age, 0), this.velocity, data);
    for (let iteration = 0, last = Infinity, rate = 1; iteration < similar.mostIterations; iteration++) {
      this.findCorrection(values, last > similar.kept.size || (iteration > 1 && rate > similar.kept.rate));
      const size = this.applyCorrection(values);
      if (!(size < similar.rise * last)) return undefined;
      if (iteration > 0) rate = size / last;
      if (size * Math.max(rate, size) <= goal) {
        const found: State = { mesh: this.before.mesh, values, rates: [] };
        found.rates = listOf(values, (own, plane) =>
          alongNodes(found, plane, this.ratesOf(own, plane), this.velocity, -1),
        );
        return found;
      }
      last = size;
    }
    return undefined;
  }
}
