import { levelClosure, type Closure } from "../lattice/closures.js";
import { closureInF, stencilsInF } from "../lattice/discretization.js";
import type { Lattice } from "../lattice/lattice.js";
import { checkRoom } from "../lattice/operator.js";
import { stencilFor } from "../lattice/stencils.js";
import { ENDS } from "../problem/needs.js";
import { range } from "../support/arrays.js";
import type { Boundary, Drive } from "./boundary.js";
import type { Vectors } from "./vectors.js";

/** A closure's ghost formulas as flat rows of (re, im) weights: on the nodes, then on the data. */
interface GhostRows {
  node: number;
  direction: number;
  count: number;
  span: number;
  drives: Drive[];
  weights: Float64Array;
}

/** The derivatives of one field that F needs, by stencils over ghost values. */
export class Derivatives {
  private readonly ends: GhostRows[];
  private readonly stencils: { out: number; offsets: number[]; weights: number[] }[];
  private readonly sources = new Int32Array(16);

  constructor(
    { model, mesh, discretizations }: Lattice,
    private readonly vectors: Vectors,
    boundary: Boundary,
    private readonly field: number,
    private readonly orders: readonly number[],
  ) {
    const kind = stencilsInF(discretizations[field]);
    const highest = Math.max(...orders);
    this.ends = ENDS.map((end) => {
      const isCut = end === "right" && !model.hasRightEnd;
      const { first, ghosts }: Closure = isCut
        ? levelClosure(stencilFor(kind, highest).left)
        : closureInF(model.fields[field], end, discretizations[field], mesh.h, highest);
      // F is evaluated at a Dirichlet node too, whose stencil reaches one point further than the first unknown's.
      const formulas = ghosts.slice(first);
      const span = formulas[0].nodes.length;
      checkRoom(vectors.size, span);
      return {
        node: end === "boundary" ? 0 : vectors.size - 1,
        direction: end === "boundary" ? 1 : -1,
        count: formulas.length,
        span,
        drives: boundary.drives.filter((drive) => drive.field === field && drive.end === end),
        weights: Float64Array.from(
          formulas.flatMap(({ nodes, data }) => [...nodes, ...data].flatMap(({ re, im }) => [re, im])),
        ),
      };
    });
    this.stencils = orders.map((order) => {
      const { left, weights } = stencilFor(kind, order);
      const used = range(0, weights.length).filter((j) => weights[j] !== 0);
      return {
        out: vectors.createPlanes(vectors.parts),
        offsets: used.map((j) => j - left),
        weights: used.map((j) => weights[j] / mesh.h ** order),
      };
    });
  }

  /** Where `update` leaves a derivative's real plane. */
  address(order: number): number {
    return this.stencils[this.orders.indexOf(order)].out;
  }

  update(q: number): void {
    const { vectors, sources } = this;
    const plane = vectors.field(q, this.field);
    for (const end of this.ends) this.fillGhosts(plane + end.node, end);
    for (const { out, offsets, weights } of this.stencils) {
      for (let shift = 0; shift <= vectors.imaginary; shift += vectors.stride) {
        for (let j = 0; j < offsets.length; j++) sources[j] = plane + shift + offsets[j];
        vectors.kernels.combine(out + shift, vectors.size, sources, weights, offsets.length);
      }
    }
  }

  private fillGhosts(at: number, { direction, count, span, drives, weights }: GhostRows): void {
    const { data } = this.vectors.kernels.heap;
    const { imaginary } = this.vectors;
    for (let ghost = 1, w = 0; ghost <= count; ghost++) {
      let re = 0;
      let im = 0;
      for (let j = 0; j < span + drives.length; j++, w += 2) {
        const a = j < span ? data[at + j * direction] : drives[j - span].value[0];
        const b = imaginary === 0 ? 0 : j < span ? data[at + imaginary + j * direction] : drives[j - span].value[1];
        re += weights[w] * a - weights[w + 1] * b;
        im += weights[w] * b + weights[w + 1] * a;
      }
      data[at - ghost * direction] = re;
      if (imaginary > 0) data[at + imaginary - ghost * direction] = im;
    }
  }
}
