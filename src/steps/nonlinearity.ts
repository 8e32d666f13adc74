import { evaluator } from "../expression/evaluate.js";
import { branches, USES, type Expr } from "../expression/tree.js";
import type { Pointwise } from "../kernels/kernels.js";
import type { Lattice } from "../lattice/lattice.js";
import { chainRuleAt } from "../lattice/mesh.js";
import { coefficientPlaces, profileOn } from "../lattice/profiles.js";
import { notFinite } from "../problem/pieces.js";
import { planes, range, type Planes } from "../support/arrays.js";
import type { Boundary } from "./boundary.js";
import { Derivatives } from "./derivatives.js";
import { restProgram, type Input } from "./rest.js";
import type { Vectors } from "./vectors.js";

const OPERATIONS_IN_A_STEP = 12;

/** F on the lattice, with the part of the ghost formulas that depends on it. */
export class Nonlinearity {
  /** What the coefficients that vary in both space and time add to the work of a step, in steps. */
  readonly cost: number;
  private readonly kernel: Pointwise;
  private readonly derivatives = new Map<number, Derivatives>();
  private readonly coefficients = new Map<Expr, number>();
  private readonly varying: [Expr, number][];
  private readonly places: Float64Array;
  private readonly scratch: Planes;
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
  ) {
    const { program, inputs, isPiecewiseInTime } = restProgram(
      lattice.model,
      vectors.parts,
      lattice.mesh.layer !== undefined,
    );
    this.isPiecewiseInTime = isPiecewiseInTime;
    this.kernel = vectors.kernels.pointwise(program);
    this.places = coefficientPlaces(lattice.mesh);
    for (const field of range(0, vectors.fieldCount)) {
      const orders = new Set(
        inputs.flatMap((input) =>
          input.kind === "field" && input.field === field && input.order > 0 ? [input.order] : [],
        ),
      );
      if (orders.size > 0) this.derivatives.set(field, new Derivatives(lattice, vectors, boundary, field, [...orders]));
    }
    this.addresses = inputs.map((input) => this.addressOf(input));
    this.isRelative = inputs.map((input) => input.kind === "field" && input.order === 0);
    this.inputs = [...this.addresses];
    this.outputs = range(0, vectors.planeCount);
    this.varying = [...this.coefficients].filter(([expr]) => expr.uses & USES.time);
    const operations = this.varying.flatMap(([expr]) => (expr.uses & USES.space ? branches(expr) : [])).length;
    this.cost = operations / OPERATIONS_IN_A_STEP;
    this.scratch = planes(this.varying.length > 0 ? vectors.size : 0);
  }

  private addressOf(input: Input): number {
    const { vectors, lattice } = this;
    if (input.kind === "field") {
      return (
        (input.order === 0
          ? vectors.field(0, input.field)
          : (this.derivatives.get(input.field) as Derivatives).address(input.order)) +
        input.part * vectors.stride
      );
    }
    if (input.kind === "chain") {
      const address = vectors.createPlanes(1);
      const { uniformSize } = lattice.mesh;
      const { data } = vectors.kernels.heap;
      data.fill(input.order === input.derivative ? 1 : 0, address, address + uniformSize);
      for (let n = uniformSize; n < vectors.size; n++)
        data[address + n] = chainRuleAt(lattice.mesh, n)[input.derivative][input.order];
      return address;
    }
    const { expr } = input;
    if (!this.coefficients.has(expr)) {
      const address = vectors.createPlanes(2);
      this.coefficients.set(expr, address);
      if (!(expr.uses & USES.time))
        vectors.setPlanes(
          address,
          profileOn({ expr, along: "space", key: "equation" }, lattice.mesh, this.rough, this.places),
          true,
        );
    }
    return (this.coefficients.get(expr) as number) + input.part * vectors.stride;
  }

  private moveCoefficientsTo(t: number): void {
    const { vectors, scratch } = this;
    this.time = t;
    for (const [expr, address] of this.varying) {
      const count = expr.uses & USES.space ? vectors.size : 1;
      if (evaluator(expr).fill(this.places, t, count, scratch) >= 0)
        throw notFinite({ along: "time", key: "equation" }, t);
      if (count === 1) for (const part of [scratch.re, scratch.im]) part.fill(part[0]);
      vectors.setPlanes(address, scratch, true);
    }
  }

  /** out = F(q, t), with the boundary data as they are at present. Writes q's ghost values. */
  evaluate(out: number, q: number, t: number): void {
    const { vectors, inputs, outputs, boundary } = this;
    const inside = boundary.within(t);
    const time = this.isPiecewiseInTime || Math.abs(inside - t) < 1e-12 * this.lattice.model.time ? inside : t;
    if (time !== this.time) this.moveCoefficientsTo(time);
    if (this.derivatives.size > 0) for (const derivatives of this.derivatives.values()) derivatives.update(q);
    for (let j = 0; j < inputs.length; j++) if (this.isRelative[j]) inputs[j] = q + this.addresses[j];
    for (let j = 0; j < outputs.length; j++) outputs[j] = vectors.plane(out, j);
    this.kernel(inputs, outputs, vectors.size);
    const { data } = vectors.kernels.heap;
    for (let j = 0; j < outputs.length; j++) data[outputs[j] + vectors.size] = 0;
    for (const { field, node, direction, onRate } of boundary.drives) {
      if (!onRate) continue;
      const at = vectors.field(out, field) + node;
      vectors.addColumn(at, direction, onRate, -data[at], vectors.parts === 2 ? -data[at + vectors.imaginary] : 0);
      data[at] = data[at + vectors.imaginary] = 0;
    }
  }
}
