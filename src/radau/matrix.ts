import { PAIR, ROW, type Band } from "../kernels/kernels.js";
import { range } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import type { Form } from "./form.js";
import { stencilsOf } from "./formula.js";
import type { System } from "./system.js";

/** The partials of one row by the values, or the rates, of one plane. */
interface Coupling {
  row: number;
  plane: number;
  isRate: boolean;
  isWide: boolean;
  members: number[];
  /** For each of its diagonals, the weights of the members. */
  weights: number[][];
}

const couplingsOf: (form: Form) => Coupling[] = perObject(({ bulk: { partials }, reach }) => {
  const stencils = stencilsOf(reach);
  const groups = new Map<string, number[]>();
  partials.forEach(({ row, plane, isRate }, index) => {
    const key = `${row} ${plane} ${isRate}`;
    groups.set(key, [...(groups.get(key) ?? []), index]);
  });
  return [...groups.values()].map((members) => {
    const { row, plane, isRate } = partials[members[0]];
    const own = members.map((index) => stencils[partials[index].stencil]);
    const isWide = own.some(({ length }) => length > 1);
    const offsets = isWide ? range(-reach, reach + 1) : [0];
    const weights = offsets.map((offset) => own.map((stencil) => stencil[offset + (stencil.length >> 1)] ?? 0));
    return { row, plane, isRate, isWide, members, weights };
  });
});

/** ∂R/∂q + (λ/τ)·∂R/∂q′ for both poles λ, with the planes of a point side by side so that it is banded. */
export class Matrix {
  readonly band: Band;
  private readonly diagonals: Int32Array;
  /** For each row: its first and last column with an entry, and those of its storage. */
  private readonly highs: Int32Array;
  private readonly starts: Int32Array;
  private readonly ends: Int32Array;
  private readonly scratch: number;
  /** The pole pairs that multiply the partials by values, and those by rates. */
  private readonly factors: number;
  private isUsed = false;

  constructor(private readonly system: System) {
    const { heap, size, planeCount } = system;
    const count = size * planeCount;
    const all = new Int32Array(4 * count);
    const [starts, highs, ends, diagonals] = range(0, 4).map((j) => all.subarray(j * count, (j + 1) * count));
    [this.starts, this.highs, this.ends, this.diagonals] = [starts, highs, ends, diagonals];
    this.findExtents();
    for (let i = count - 2; i >= 0; i--) starts[i] = Math.min(starts[i], starts[i + 1]);
    const rows = heap.allocate(ROW.size * count);
    let [entries, multipliers] = [0, 0];
    // A row swap can bring in the entries of any row that reaches this column.
    for (let i = 0, lowest = -1, widest = 0; i < count; i++) {
      while (lowest < count - 1 && starts[lowest + 1] <= i) widest = Math.max(widest, highs[++lowest]);
      ends[i] = widest;
      heap.integers[2 * (rows + ROW.size * i) + ROW.below] = lowest - i;
      diagonals[i] = entries + PAIR * (i - starts[i]);
      entries += PAIR * (widest - starts[i] + 1);
      multipliers += PAIR * (lowest - i);
    }
    const storage = heap.allocate(entries);
    for (let i = 0; i < count; i++) heap.integers[2 * (rows + ROW.size * i) + ROW.diagonal] = diagonals[i] += storage;
    this.band = { rows, count, multipliers: heap.allocate(multipliers + PAIR) };
    this.factors = heap.allocate(2 * PAIR);
    this.scratch = heap.allocate((2 * system.form.reach + 1) * (size + 1));
  }

  private findExtents(): void {
    const { system, starts, highs } = this;
    const { planeCount, form, mesh, anchors } = system;
    const include = (row: number, column: number): void => {
      if (column < starts[row]) starts[row] = column;
      if (column > highs[row]) highs[row] = column;
    };
    for (let i = 0; i < starts.length; i++) starts[i] = highs[i] = i;
    for (const { row, plane, isWide } of couplingsOf(form)) {
      const reach = isWide ? form.reach : 0;
      for (const { first, last } of mesh.segments) {
        for (let p = first; p <= last; p++) {
          include(p * planeCount + row, (p - reach) * planeCount + plane);
          include(p * planeCount + row, (p + reach) * planeCount + plane);
        }
      }
    }
    anchors.forEach((anchor, plane) => {
      for (let p = 0; p < system.size && anchor >= 0; p++)
        include(p * planeCount + plane, (p + Math.sign(anchor - p)) * planeCount + plane);
    });
    this.forSideEntries(include);
  }

  private forSideEntries(visit: (row: number, column: number, value: number, isRate: boolean) => void): void {
    const { planeCount, stencils, form, heap } = this.system;
    for (const { point, plane, terms, sites } of this.system.rows) {
      const row = point * planeCount + plane;
      for (let k = 0; k < terms.weights.length; k++)
        visit(row, terms.points[k] * planeCount + terms.planes[k], terms.weights[k], false);
      for (const { site, sign } of sites) {
        const { partials, rows } = site.formula;
        for (let index = 0; index < partials.length; index++) {
          const partial = partials[index];
          if (partial.row !== plane % form.parts) continue;
          const weights = stencils[partial.stencil];
          const value = sign * heap.data[site.probed[rows + index]];
          const first = site.first - (weights.length >> 1);
          for (let k = 0; k < weights.length; k++)
            visit(row, (first + k) * planeCount + partial.plane, value * weights[k], partial.isRate);
        }
      }
    }
  }

  private clear(from: number, to: number): void {
    const { diagonals, starts, ends } = this;
    this.system.heap.data.fill(
      0,
      diagonals[from] - PAIR * (from - starts[from]),
      diagonals[to] + PAIR * (ends[to] - to + 1),
    );
  }

  /** Where the size of a row is summed, and then inverted. */
  private sizeAt(row: number): number {
    return this.band.rows + ROW.size * row + ROW.weight;
  }

  /** Adds a coupling to the rows of all nodes. `scale` is the size of its plane, times that of its factor. */
  private addCoupling({ row, plane, isRate, isWide, members, weights }: Coupling, scale: number): void {
    const { system, scratch } = this;
    const { planeCount, bulk, kernels } = system;
    const { data } = system.heap;
    const [stride, width, reach] = [system.size + 1, weights.length, weights.length >> 1];
    const sources = members.map((index) => bulk.probed[bulk.formula.rows + index]);
    // Each diagonal is summed along the lattice, and then the rows are written one by one.
    for (let k = 0; k < width; k++)
      kernels.combine(scratch + k * stride + bulk.first, bulk.count, sources, weights[k], members.length);
    const step = PAIR * planeCount;
    const offset = PAIR * (plane - row - reach * planeCount);
    const rowStep = ROW.size * planeCount;
    const factor = this.factors + (isRate ? PAIR : 0);
    for (const { first, last } of system.mesh.segments) {
      const record = this.band.rows + first * rowStep + ROW.size * row;
      const count = last - first + 1;
      kernels.assemble({ row: record, rowStep, count, offset, step, width, source: scratch + first, stride, factor });
      for (
        let n = 0, at = record + ROW.weight, middle = scratch + reach * stride + first;
        n < count;
        n++, at += rowStep
      )
        data[at] += scale * (Math.abs(data[middle + n]) + (isWide ? Math.abs(data[middle + n + stride]) : 0));
    }
  }

  /** Writes the rows that are not the bulk's. */
  private addOtherRows(scales: readonly number[]): void {
    const { system, diagonals, factors } = this;
    const [{ planeCount }, { data }] = [system, system.heap];
    const add = (row: number, column: number, value: number, isRate: boolean): void => {
      const at = diagonals[row] + PAIR * (column - row);
      const factor = isRate ? factors + PAIR : factors;
      for (let k = 0; k < PAIR; k++) data[at + k] += value * data[factor + k];
      data[this.sizeAt(row)] += Math.abs(value * data[factor]) * scales[column % planeCount];
    };
    system.anchors.forEach((anchor, plane) => {
      for (let p = 0, i = plane; p < system.size && anchor >= 0; p++, i += planeCount) {
        add(i, i, 1, false);
        add(i, i + Math.sign(anchor - p) * planeCount, -1, false);
      }
    });
    for (const { point, plane } of system.rows) {
      this.clear(point * planeCount + plane, point * planeCount + plane);
      data[this.sizeAt(point * planeCount + plane)] = 0;
    }
    this.forSideEntries(add);
  }

  /** Assembles and factors, from the partials of the last probe. `scales` are the sizes of the planes, which weigh the pivots. */
  factor(tau: number, scales: readonly number[], poles: readonly number[]): void {
    const { system, band, highs, factors } = this;
    const { data, integers } = system.heap;
    const [first, end] = [this.sizeAt(0), this.sizeAt(band.count)];
    for (let k = 0; k < PAIR; k++) {
      data[factors + k] = k < PAIR / 2 ? 1 : 0;
      data[factors + PAIR + k] = poles[k] / tau;
    }
    if (this.isUsed) this.clear(0, band.count - 1);
    this.isUsed = true;
    for (let at = first; at < end; at += ROW.size) data[at] = 0;
    for (const coupling of couplingsOf(system.form))
      this.addCoupling(coupling, (coupling.isRate ? Math.abs(poles[0] / tau) : 1) * scales[coupling.plane]);
    this.addOtherRows(scales);
    for (
      let i = 0, at = first, right = 2 * band.rows + ROW.right;
      at < end;
      i++, at += ROW.size, right += 2 * ROW.size
    ) {
      data[at] = 1 / data[at];
      integers[right] = highs[i] - i;
    }
    system.kernels.factor(band);
  }
}
