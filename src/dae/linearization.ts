import { PAIR, ROW, type Band } from "../kernels/kernels.js";
import { listOf, range } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import type { Form } from "./form.js";
import { stencilsOf } from "./formula.js";
import type { Residual, Row } from "./residual.js";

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

/** ∂F/∂q + (λ/τ)·∂F/∂q′ for both poles λ, with the planes of a point side by side so that it is banded. */
export class BandLinearization {
  private readonly band: Band;
  private readonly diagonals: Int32Array;
  /** For each row: its first and last column with an entry, and those of its storage. */
  private readonly highs: Int32Array;
  private readonly starts: Int32Array;
  private readonly ends: Int32Array;
  private readonly scratch: number;
  /** The pole pairs that multiply the partials by values, and those by rates. */
  private readonly factors: number;
  private isUsed = false;

  constructor(private readonly system: Residual) {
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
    for (const { point, plane, sums, sites } of system.rows) {
      const row = point * planeCount + plane;
      for (const sum of sums) {
        include(row, sum.point * planeCount + sum.plane);
        include(row, (sum.point + (sum.weights.length - 1) * sum.step) * planeCount + sum.plane);
      }
      for (const { site } of sites) {
        for (const partial of site.formula.partials) {
          const reach = system.stencils[partial.stencil].length >> 1;
          if (partial.row !== plane % form.parts) continue;
          include(row, (site.first - reach) * planeCount + partial.plane);
          include(row, (site.first + reach) * planeCount + partial.plane);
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
    const sources = listOf(members, (index) => bulk.probed[bulk.formula.rows + index]);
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

  /** Writes a row in place of the bulk's. */
  private setRow({ point, plane, sums, sites }: Row, scales: readonly number[]): void {
    const { planeCount, stencils, form, heap, mesh } = this.system;
    const { data } = heap;
    const row = point * planeCount + plane;
    const origin = this.diagonals[row] - PAIR * row;
    let size = 0;
    if (mesh.segments.some(({ first, last }) => point >= first && point <= last)) this.clear(row, row);
    for (const { plane: own, point: first, step, weights } of sums) {
      const columns = PAIR * planeCount * step;
      for (let k = 0, at = origin + PAIR * (first * planeCount + own); k < weights.length; k++, at += columns) {
        data[at + 1] = data[at] += weights[k];
        size += Math.abs(weights[k]) * scales[own];
      }
    }
    for (const { site, sign } of sites) {
      const { partials, rows } = site.formula;
      for (let index = 0; index < partials.length; index++) {
        const partial = partials[index];
        if (partial.row !== plane % form.parts) continue;
        const weights = stencils[partial.stencil];
        const value = sign * data[site.probed[rows + index]];
        const factor = this.factors + (partial.isRate ? PAIR : 0);
        for (let k = 0, p = site.first - (weights.length >> 1); k < weights.length; k++, p++) {
          const at = origin + PAIR * (p * planeCount + partial.plane);
          for (let j = 0; j < PAIR; j++) data[at + j] += value * weights[k] * data[factor + j];
          size += Math.abs(value * weights[k] * data[factor]) * scales[partial.plane];
        }
      }
    }
    data[this.sizeAt(row)] = size;
  }

  /** A uniform plane's rows tie each point to its neighbour toward the anchor. */
  private tieToAnchor(anchor: number, plane: number, scale: number): void {
    const { size, planeCount, heap } = this.system;
    for (let p = 0, row = plane; p < size; p++, row += planeCount) {
      const [own, toNeighbour] = [this.diagonals[row], PAIR * planeCount * Math.sign(anchor - p)];
      if (toNeighbour === 0) continue;
      heap.data[own] = heap.data[own + 1] = 1;
      heap.data[own + toNeighbour] = heap.data[own + toNeighbour + 1] = -1;
      heap.data[this.sizeAt(row)] = 2 * scale;
    }
  }

  /** Assembles and factors, from the partials of the last probe. `scales` are the sizes of the planes, which weigh the pivots. */
  factor(poles: readonly number[], tau: number, scales: readonly number[]): void {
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
    system.anchors.forEach((anchor, plane) => anchor >= 0 && this.tieToAnchor(anchor, plane, scales[plane]));
    for (const row of system.rows) this.setRow(row, scales);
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

  solve(): void {
    this.system.kernels.substitute(this.band, this.system.rightSide);
  }
}
