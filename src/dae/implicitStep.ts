import { clockFor } from "../integrator/clock.js";
import { setProbes } from "../integrator/dae.js";
import { newton, type Equations, type NewtonLimits } from "../integrator/newton.js";
import { PAIR } from "../kernels/kernels.js";
import type { State } from "../mesh/state.js";
import { copyOf, doubles, listOf } from "../support/arrays.js";
import type { MeshDae, Weighing } from "./dae.js";
import type { DataReading } from "./residual.js";
import { alongNodes } from "./slopes.js";

/** A real pole at 1, in both lanes. */
const POLE = [1, 1, 0, 0];

/** The rates at the nodes as a function of the values: q′ = share·(q − before)/τ + offset, while the nodes move at a velocity. */
export interface RateLaw {
  tau: number;
  before: State;
  /** For each plane, at each point; 1 where it is left out. */
  shares?: readonly (Float64Array | undefined)[];
  offsets?: readonly Float64Array[];
  velocity?: Float64Array;
}

/**
 * F(t, q, q′) = 0 with q′ given by q. That is a step of implicit Euler; with a very long τ it is a steady state, and with
 * nodes that spread it is a self-similar layer.
 */
export class ImplicitStep implements Equations {
  /** Whether the last probe is of the present values. */
  private isProbed = false;
  /** The values before the last correction, the correction, and the size of each field's planes there. */
  private from: Float64Array[] = [];
  private correction: Float64Array[] = [];
  private sizes: number[] = [];

  /** The `values` are the first guess, and are improved in place. */
  constructor(
    private readonly dae: MeshDae,
    private readonly weighing: Weighing,
    private readonly law: RateLaw,
    private readonly values: Float64Array[],
  ) {}

  private ratesOf(plane: number): Float64Array {
    const { tau, before, shares, offsets } = this.law;
    const [own, from, rates] = [this.values[plane], before.values[plane], doubles(before.mesh.x.length)];
    const share = shares?.[plane];
    for (let p = 0; p < rates.length; p++)
      rates[p] = ((share ? share[p] : 1) * (own[p] - from[p])) / tau + (offsets ? offsets[plane][p] : 0);
    return rates;
  }

  private fillProbe(): void {
    const { stages } = this.dae;
    this.values.forEach((own, plane) => {
      setProbes(stages, stages.values[plane], own);
      setProbes(stages, stages.rates[plane], this.ratesOf(plane));
    });
  }

  refresh(): void {
    const [{ dae }, { tau, shares }] = [this, this.law];
    this.fillProbe();
    this.isProbed = dae.linearize();
    // The shift differs from point to point, so its shares go into the partials.
    const { bulk, heap } = dae.stages;
    bulk.formula.partials.forEach(({ isRate, plane }, index) => {
      const [at, { data }, share] = [bulk.probed[bulk.formula.rows + index], heap, shares?.[plane]];
      for (let n = 0; share && isRate && n < bulk.count; n++) data[at + n] *= share[bulk.first + n];
    });
    dae.linearization.factor(POLE, tau);
  }

  /** Leaves Newton's correction in the right side, and gives its size. */
  private findCorrection(): number {
    const [{ dae, sizes }, { nearness }] = [this, this.weighing];
    const { size, rightSide, planeCount, heap } = dae.stages;
    if (this.isProbed) dae.stages.probeResidual();
    else {
      this.fillProbe();
      dae.defect();
    }
    this.isProbed = false;
    dae.linearization.solve();
    const [{ data }, step] = [heap, PAIR * planeCount];
    let largest = 0;
    for (let plane = 0; plane < sizes.length; plane++)
      for (let p = 0, at = rightSide + PAIR * plane; p < size; p++, at += step)
        largest = Math.max(largest, (nearness[p] * Math.abs(data[at])) / sizes[plane]);
    return largest;
  }

  /** Makes the values those before the last correction, less a part of it. */
  private apply(part: number): void {
    this.values.forEach((own, plane) => {
      const [from, correction] = [this.from[plane], this.correction[plane]];
      for (let p = 0; p < own.length; p++) own[p] = from[p] - part * correction[p];
    });
  }

  correct(): number {
    const [{ values }, { stages }, { nearness, scales }] = [this, this.dae, this.weighing];
    const { parts } = stages.form;
    this.sizes = listOf(values.slice(0, parts * scales.length), (own, plane) => {
      let size = scales[Math.floor(plane / parts)];
      for (let p = 0; p < own.length; p++) size = Math.max(size, nearness[p] * Math.abs(own[p]));
      return size;
    });
    const size = this.findCorrection();
    const [{ data }, step] = [stages.heap, PAIR * stages.planeCount];
    this.from = listOf(values, copyOf);
    this.correction = listOf(values, ({ length }, plane) => {
      const own = doubles(length);
      for (let p = 0, at = stages.rightSide + PAIR * plane; p < length; p++, at += step) own[p] = data[at];
      return own;
    });
    this.apply(1);
    return size;
  }

  trial(part: number): number {
    this.apply(part);
    return this.findCorrection();
  }

  /** The state at the time `elapsed` after a restart, with its rates at fixed places. Undefined if Newton's method fails. */
  solve(
    elapsed: number,
    data: DataReading,
    limits: Pick<NewtonLimits, "goal" | "noise" | "iterations">,
  ): State | undefined {
    const { before, velocity } = this.law;
    this.dae.begin(clockFor(elapsed, 0), velocity, data);
    this.refresh();
    if (!newton(this, { firstRate: 1, leastRate: 0, unjudged: 1, isFresh: true, isPatient: true, ...limits }))
      return undefined;
    const found: State = { mesh: before.mesh, values: this.values, rates: [] };
    found.rates = listOf(this.values, (_, plane) =>
      velocity && this.dae.stages.anchors[plane] < 0
        ? alongNodes(found, plane, this.ratesOf(plane), velocity, -1)
        : this.ratesOf(plane),
    );
    return found;
  }
}
