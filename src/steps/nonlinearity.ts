import { branches, USES, type Expr } from "../expression/tree.js";
import type { Pointwise } from "../kernels/kernels.js";
import { samplerOf, type Sampler } from "../kernels/sampler.js";
import type { Lattice } from "../lattice/lattice.js";
import { chainRuleAt } from "../lattice/mesh.js";
import { coefficientPlaces, jumpsOf, profileOn } from "../lattice/profiles.js";
import { ENDS } from "../problem/needs.js";
import { notFinite } from "../problem/pieces.js";
import { range, type Planes } from "../support/arrays.js";
import type { Counts } from "../support/output.js";
import type { Boundary } from "./boundary.js";
import { Margin } from "./margins.js";
import { MARGIN, restProgram, type Input } from "./rest.js";
import type { Span, Vectors } from "./vectors.js";

const OPERATIONS_IN_A_STEP = 12;

/** A coefficient that varies in time, with the addresses of its parts. */
interface Varying {
  sample: Sampler;
  outputs: number[];
  isLevel: boolean;
}

/** F on the lattice, with the part of the ghost formulas that depends on it. */
export class Nonlinearity {
  /** What the coefficients that vary in both space and time add to the work of a step, in steps. */
  readonly cost: number;
  private readonly kernel: Pointwise;
  private readonly margins: Margin[];
  private readonly coefficients = new Map<Expr, number>();
  private readonly varying: Varying[];
  private readonly places: Float64Array;
  /** The addresses of x and t for the coefficients that vary. */
  private readonly points: number[] = [];
  /** Each input's address; for a field's own values, relative to the state. */
  private readonly addresses: number[];
  private readonly isRelative: boolean[];
  private readonly inputs: number[];
  private readonly outputs: number[];
  private readonly isPiecewiseInTime: boolean;
  private time = NaN;

  /** `rough` lists the points across which coefficients of x alone are averaged. */
  constructor(
    private readonly lattice: Lattice,
    private readonly vectors: Vectors,
    private readonly boundary: Boundary,
    private readonly rough: readonly number[],
    private readonly counts: Counts,
  ) {
    const { program, inputs, highest, isPiecewiseInTime } = restProgram(lattice, vectors.parts);
    this.isPiecewiseInTime = isPiecewiseInTime;
    this.kernel = vectors.kernels.pointwise(program);
    this.places = coefficientPlaces(lattice.mesh);
    this.margins = highest.flatMap((order, field) =>
      order > 0 ? ENDS.map((end) => new Margin(lattice, vectors, boundary, { field, end, highest: order })) : [],
    );
    this.addresses = inputs.map((input) => this.addressOf(input));
    this.isRelative = inputs.map(({ kind }) => kind === "field");
    this.inputs = [...this.addresses];
    this.outputs = range(0, vectors.planeCount);
    const varying = [...this.coefficients].filter(([expr]) => expr.uses & USES.time);
    this.varying = varying.map(([expr, address]) => ({
      sample: samplerOf(expr, vectors.kernels),
      outputs: [address, address + vectors.stride],
      isLevel: !(expr.uses & USES.space),
    }));
    const operations = varying.flatMap(([expr]) => (expr.uses & USES.space ? branches(expr) : [])).length;
    this.cost = operations / OPERATIONS_IN_A_STEP;
    if (varying.length === 0) return;
    this.points = [vectors.createPlanes(1), vectors.createPlanes(1)];
    vectors.kernels.heap.data.set(this.places, this.points[0]);
  }

  /** Samples of a jump would move it by up to half a cell, so a coefficient is averaged across its own on any mesh. */
  private profileOf(expr: Expr): Planes {
    const [{ mesh }, curve] = [this.lattice, { expr, along: "space", key: "equation" } as const];
    const rough =
      this.rough.length > 0 ? this.rough : jumpsOf(expr, mesh.x[mesh.uniformSize - 1], mesh.x[mesh.uniformFrom]);
    return profileOn(curve, mesh, rough, this.places);
  }

  private addressOf(input: Input): number {
    const { vectors, lattice } = this;
    if (input.kind === "field") return vectors.field(0, input.field) + input.part * vectors.stride - MARGIN;
    if (input.kind === "chain") {
      const address = vectors.createPlanes(1);
      const { uniformFrom, uniformSize, h } = lattice.mesh;
      const [{ data }, unit] = [vectors.kernels.heap, h ** -input.order];
      data.fill(input.order === input.derivative ? unit : 0, address, address + uniformSize);
      for (const n of [...range(0, uniformFrom), ...range(uniformSize, vectors.size)])
        data[address + n] = unit * chainRuleAt(lattice.mesh, n)[input.derivative][input.order];
      return address;
    }
    const { expr } = input;
    if (!this.coefficients.has(expr)) {
      const address = vectors.createPlanes(2);
      this.coefficients.set(expr, address);
      if (!(expr.uses & USES.time)) vectors.setPlanes(address, this.profileOf(expr), true);
    }
    return (this.coefficients.get(expr) as number) + input.part * vectors.stride;
  }

  private moveCoefficientsTo(t: number): void {
    const { points } = this;
    const { kernels, size } = this.vectors;
    const { data } = kernels.heap;
    this.time = t;
    // The kernels take nodes in twos.
    data.fill(t, points[1], points[1] + size + 1);
    for (const { sample, outputs, isLevel } of this.varying) {
      if (sample(points, outputs, isLevel ? 2 : size) >= 0) throw notFinite({ along: "time", key: "equation" }, t);
      if (isLevel) for (const at of outputs) data.fill(data[at], at, at + size);
    }
  }

  /**
   * out = F(q, t), with the boundary data as they are at present. Writes q's ghost values. `out` is not q.
   * Within a `span`, q is read for MARGIN nodes more on each side.
   */
  evaluate(out: number, q: number, t: number, { from, to }: Span = this.vectors.whole): void {
    const { vectors, inputs, outputs, boundary } = this;
    if (from === 0) this.counts.evaluations++;
    const inside = boundary.within(t);
    const time = this.isPiecewiseInTime || Math.abs(inside - t) < 1e-12 * this.lattice.model.time ? inside : t;
    if (time !== this.time && this.varying.length > 0) this.moveCoefficientsTo(time);
    for (const margin of this.margins) if (margin.node >= from && margin.node < to) margin.fill(q);
    for (let j = 0; j < inputs.length; j++) inputs[j] = this.addresses[j] + from + (this.isRelative[j] ? q : 0);
    for (let j = 0; j < outputs.length; j++) outputs[j] = vectors.plane(out, j) + from;
    this.kernel(inputs, outputs, to - from);
    const { data } = vectors.kernels.heap;
    for (let j = 0; j < outputs.length; j++) data[outputs[j] + to - from] = 0;
    for (const { field, node, direction, onRate } of boundary.drives) {
      if (!onRate || node < from || node >= to) continue;
      const at = vectors.field(out, field) + node;
      vectors.addColumn(at, direction, onRate, -data[at], vectors.parts === 2 ? -data[at + vectors.imaginary] : 0);
      data[at] = data[at + vectors.imaginary] = 0;
    }
  }
}
