import { Complex } from "complex.js";
import { ENDS, type End } from "../problem/needs.js";
import type { SplitModel } from "../problem/split.js";
import { doubles, planes, range, type Planes } from "../support/arrays.js";
import { HalflineError } from "../support/errors.js";
import { levelClosure, type Closure } from "./closures.js";
import { closureOf, uniformTerms, type Discretization, type Term } from "./discretization.js";
import { ABSORBER_REACH, layerTerms } from "./layer.js";
import type { Mesh } from "./mesh.js";

/** How the data at one end enter: q′ = A q + Σ data[c]·g_c + rate·(g_0′ − F at the end), on the nodes counted from it. */
export interface EndForcing {
  end: End;
  isDirichlet: boolean;
  data: Planes[];
  rate: Planes;
}

export function checkRoom(size: number, needed: number): void {
  if (size >= needed) return;
  const message = `The lattice has ${size} nodes, and this stencil needs at least ${needed}. Use a smaller h, a longer length or a narrower stencil.`;
  throw new HalflineError("invalid-option", message, { key: "h" });
}

/**
 * The banded matrix A of one field. A Dirichlet node has an empty row and column.
 * The rows from `uniformFrom` to `uniformTo` are all the same, and are stored once.
 */
export class Operator {
  readonly size: number;
  /** The half-width of the band. The ghost formulas widen the rows at the ends to `width`. */
  readonly reach: number;
  readonly width: number;
  readonly uniformFrom: number;
  readonly uniformTo: number;
  /** Real and imaginary parts in turn: entry (i, j) is at rowOffset(i) + 2j. */
  readonly entries: Float64Array;
  readonly forcings: EndForcing[];
  /** The nodes that the ghost formulas read, at each end. */
  private readonly spans: number[];
  private readonly closures: Closure[];

  constructor(model: SplitModel, index: number, discretization: Discretization, mesh: Mesh) {
    const field = model.fields[index];
    const uniform = uniformTerms(field, discretization, mesh.h);
    const [left, right] = (["left", "right"] as const).map((side) =>
      Math.max(...uniform.map(([, stencil]) => stencil[side])),
    );
    this.size = mesh.x.length;
    this.reach = Math.max(left, right, mesh.layer && field.order > 0 ? ABSORBER_REACH : 0);
    this.closures = [
      model.scope.domain === "line"
        ? levelClosure(this.reach)
        : closureOf(field, "boundary", discretization, mesh.h, left),
      model.hasRightEnd ? closureOf(field, "right", discretization, mesh.h, right) : levelClosure(this.reach),
    ];
    this.spans = this.closures.map(({ ghosts }) => Math.max(0, ...ghosts.map(({ nodes }) => nodes.length)));
    checkRoom(this.size, Math.max(...this.spans, this.reach + 1) + 1);
    this.width = Math.max(this.reach, ...this.spans.map((span) => span - 1));
    this.uniformFrom = Math.min(this.size, Math.max(mesh.uniformFrom, this.width + 2));
    this.uniformTo = Math.max(this.uniformFrom, Math.min(mesh.uniformSize, this.size - this.width - 2));
    this.entries = doubles(2 * (2 * this.width + 1) * (this.storedRow(this.size - 1) + 1));
    this.forcings = ENDS.map((end, side) => ({
      end,
      isDirichlet: this.closures[side].first === 1,
      data: field.conditions[end].map(() => planes(this.reach + 1)),
      rate: planes(this.reach + 1),
    }));
    for (let i = this.closures[0].first; i < this.size - this.closures[1].first; i++) {
      this.addRow(
        i,
        i >= mesh.uniformFrom && i < mesh.uniformSize ? uniform : layerTerms(field, discretization, mesh, i),
      );
      if (i === this.uniformFrom) i = Math.max(i, this.uniformTo - 1);
    }
  }

  private storedRow(i: number): number {
    return i <= this.uniformFrom
      ? i
      : i < this.uniformTo
        ? this.uniformFrom
        : i - Math.max(0, this.uniformTo - this.uniformFrom - 1);
  }

  rowOffset(i: number): number {
    return 2 * (this.storedRow(i) * (2 * this.width + 1) + this.width - i);
  }

  /** The columns of row i that can be filled, in A and in its LU factors. */
  firstColumn(i: number): number {
    return Math.max(0, Math.min(i - this.reach, this.size - this.spans[1]));
  }

  lastColumn(i: number): number {
    return Math.min(this.size - 1, Math.max(i + this.reach, this.spans[0] - 1));
  }

  private addRow(i: number, terms: readonly Term[]): void {
    const row = this.rowOffset(i);
    const [first, last] = [this.closures[0].first, this.size - 1 - this.closures[1].first];
    const { entries } = this;
    for (const term of terms) {
      const coefficient = term[0];
      const { left, weights } = term[1];
      const re = typeof coefficient === "number" ? coefficient : coefficient.re;
      const im = typeof coefficient === "number" ? 0 : coefficient.im;
      for (let k = 0, j = i - left; k < weights.length && (re !== 0 || im !== 0); k++, j++) {
        if (j < first) this.addGhost(i, 0, first - 1 - j, re * weights[k], im * weights[k]);
        else if (j > last) this.addGhost(i, 1, j - last - 1, re * weights[k], im * weights[k]);
        else {
          entries[row + 2 * j] += re * weights[k];
          if (im !== 0) entries[row + 2 * j + 1] += im * weights[k];
        }
      }
    }
  }

  private addGhost(i: number, side: number, ghost: number, re: number, im: number): void {
    const { nodes, data, rate } = this.closures[side].ghosts[ghost];
    const row = this.rowOffset(i);
    nodes.forEach((weight, node) => {
      const at = row + 2 * (side === 0 ? node : this.size - 1 - node);
      this.entries[at] += re * weight.re - im * weight.im;
      this.entries[at + 1] += re * weight.im + im * weight.re;
    });
    const fromEnd = side === 0 ? i : this.size - 1 - i;
    const addTo = (target: Planes, weight: Complex): void => {
      target.re[fromEnd] += re * weight.re - im * weight.im;
      target.im[fromEnd] += re * weight.im + im * weight.re;
    };
    data.forEach((weight, c) => addTo(this.forcings[side].data[c], weight));
    addTo(this.forcings[side].rate, rate);
  }

  /** The whole matrix, for a small lattice. */
  dense(): Complex[][] {
    const entry = (i: number, j: number): Complex => {
      const at = this.rowOffset(i) + 2 * j;
      return Math.abs(i - j) > this.width ? Complex.ZERO : new Complex(this.entries[at], this.entries[at + 1]);
    };
    return range(0, this.size).map((i) => range(0, this.size).map((j) => entry(i, j)));
  }
}
