import { levelClosure, type Closure } from "../lattice/closures.js";
import { closureInF, stencilsInF } from "../lattice/discretization.js";
import type { Lattice } from "../lattice/lattice.js";
import { checkRoom } from "../lattice/operator.js";
import { stencilFor } from "../lattice/stencils.js";
import type { End } from "../problem/needs.js";
import { planesOf, type Planes } from "../support/arrays.js";
import type { Boundary, Drive } from "./boundary.js";
import type { Vectors } from "./vectors.js";

/** The ghost values past one end of a field, which the stencils inside F read. */
export class Margin {
  /** The end node, its place in a vector, and the direction from it into the lattice. */
  readonly node: number;
  private readonly offset: number;
  private readonly direction: number;
  private readonly count: number;
  private readonly span: number;
  private readonly drives: Drive[];
  /** For each ghost: its weights on the nodes, and then on the data. */
  private readonly weights: Planes;
  private readonly isReal: boolean;

  /** `highest` is the field's highest derivative in F. */
  constructor(
    { model, mesh, discretizations }: Lattice,
    private readonly vectors: Vectors,
    boundary: Boundary,
    { field, end, highest }: { field: number; end: End; highest: number },
  ) {
    const isCut = end === "right" ? !model.hasRightEnd : model.scope.domain === "line";
    const { first, ghosts }: Closure = isCut
      ? levelClosure(stencilFor(stencilsInF(discretizations[field]), highest).left)
      : closureInF(model.fields[field], end, discretizations[field], mesh.h, highest);
    // F is evaluated at a Dirichlet node too, whose stencil reaches one point further than the first unknown's.
    const formulas = ghosts.slice(first);
    [this.count, this.span] = [formulas.length, formulas[0].nodes.length];
    checkRoom(vectors.size, this.span);
    this.node = end === "boundary" ? 0 : vectors.size - 1;
    this.offset = vectors.field(0, field) + this.node;
    this.direction = end === "boundary" ? 1 : -1;
    this.drives = boundary.drives.filter((drive) => drive.field === field && drive.end === end);
    this.weights = planesOf(formulas.flatMap(({ nodes, data }) => [...nodes, ...data]));
    this.isReal = this.weights.im.every((weight) => weight === 0);
  }

  fill(q: number): void {
    const { weights, vectors, direction } = this;
    const { data } = vectors.kernels.heap;
    const re = q + this.offset;
    const im = re + vectors.imaginary;
    for (let ghost = 0; ghost < this.count; ghost++) {
      const to = -(ghost + 1) * direction;
      data[re + to] = this.sum(data, weights.re, ghost, re, 0);
      if (im === re) continue;
      data[im + to] = this.sum(data, weights.re, ghost, im, 1);
      if (this.isReal) continue;
      data[re + to] -= this.sum(data, weights.im, ghost, im, 1);
      data[im + to] += this.sum(data, weights.im, ghost, re, 0);
    }
  }

  /** One part of a ghost's weights on one part of the nodes, which start at `at`, and of the data. */
  private sum(data: Float64Array, weights: Float64Array, ghost: number, at: number, part: number): number {
    const { span, drives, direction } = this;
    let w = ghost * (span + drives.length);
    let total = 0;
    for (const end = w + span; w < end; w++, at += direction) total += weights[w] * data[at];
    for (let j = 0; j < drives.length; j++) total += weights[w + j] * drives[j].value[part];
    return total;
  }
}
