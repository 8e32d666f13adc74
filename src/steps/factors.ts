import { PAIR, type Kernels, type Sweep } from "../kernels/kernels.js";
import type { Columns } from "./columns.js";

/** Rows of factors, each with L, the inverse pivot and U. With `step` 0 they all share one row. */
interface Rows {
  from: number;
  to: number;
  width: number;
  /** The address of the first row's pivot. */
  pivot: number;
  step: number;
}

/** A run of rows that one sweep takes. */
interface Run {
  sweep: Sweep;
  from: number;
  to: number;
  /** The address of the pivot of row `from`. */
  pivot: number;
  step: number;
}

/** Rows that differ by no more than this, relative to their size, have converged. */
const ROUNDING = 4e-16;
/** It is not known how many rows will be needed, so blocks of them grow between these sizes. */
const BLOCK = { least: 64, most: 4096 };

/**
 * The LU factors of τAᵀ − p, for two poles p at once. Their rows are the columns that a sweep for τA − p needs.
 * The poles lie right of A's spectrum, so no pivoting is needed. Along uniform rows the factors converge, and from
 * there on one row stands for all.
 */
export class Factors {
  private readonly rows: Rows[] = [];
  private readonly forward: Run[] = [];
  private readonly backward: Run[] = [];
  private readonly blocks: [address: number, count: number][] = [];

  /** `shift` is the address of p, which τ follows. */
  constructor(
    private readonly kernels: Kernels,
    private readonly columns: Columns,
    private readonly shift: number,
  ) {
    const { size, reach, width, uniformTo, headEnd, tailStart } = columns;
    for (let from = 0; from < size;) {
      const isWide = from < headEnd || from >= tailStart;
      const end = from < headEnd ? headEnd : isWide ? size : tailStart;
      const length = Math.min(BLOCK.most, BLOCK.least * 2 ** Math.max(0, this.rows.length - 2));
      const rows = this.allocate(from, Math.min(end, from + length), isWide ? width : reach);
      const hasConverged = this.eliminate(rows);
      this.rows.push(rows);
      if (hasConverged)
        this.rows.push({ from: rows.to, to: uniformTo, width: reach, pivot: pivotOf(rows, rows.to - 1), step: 0 });
      from = hasConverged ? uniformTo : rows.to;
    }
    for (const rows of this.rows) {
      this.addRun(true, reach, rows, 0, tailStart);
      this.addRun(true, width, rows, tailStart, size - reach - 1);
      this.addRun(true, reach, rows, Math.max(tailStart, size - reach - 1), size);
      this.addRun(false, reach, rows, 0, Math.min(headEnd, reach + 1));
      this.addRun(false, width, rows, reach + 1, headEnd);
      this.addRun(false, reach, rows, headEnd, size);
    }
    this.backward.reverse();
  }

  /** Room for rows, after copies of the U that their elimination reads. */
  private allocate(from: number, to: number, width: number): Rows {
    const { heap } = this.kernels;
    const step = PAIR * (2 * width + 1);
    // Sizes are rounded up so that a freed block fits a later step's factors.
    const length = step * (width + 2 ** Math.ceil(Math.log2(to - from)));
    const start = heap.allocate(length);
    this.blocks.push([start, length]);
    const rows = { from, to, width, pivot: start + (step + PAIR) * width, step };
    for (let i = from - 1, k = this.rows.length - 1; i >= Math.max(0, from - width); i--) {
      while (this.rows[k].from > i) k--;
      const upper = pivotOf(this.rows[k], i) + PAIR;
      heap.data.copyWithin(pivotOf(rows, i) + PAIR, upper, upper + PAIR * Math.min(width, this.rows[k].width));
    }
    return rows;
  }

  /** Fills the rows. If they converge it stops there, cuts them short, and says so. */
  private eliminate(rows: Rows): boolean {
    const { kernels, columns, shift } = this;
    const { uniformFrom, uniformTo } = columns;
    const { width } = rows;
    for (let i = rows.from; i < rows.to;) {
      const isUniform = i >= uniformFrom && i < uniformTo;
      const stretchEnd = isUniform ? Math.min(uniformTo, i + width + 1) : i < uniformFrom ? uniformFrom : rows.to;
      const count = Math.min(rows.to, stretchEnd) - i;
      const step = isUniform ? 0 : columns.step;
      const change = kernels.eliminate(pivotOf(rows, i), width, count, columns.entry(i - width, i), step, shift);
      i += count;
      if (!isUniform || count <= width || i === uniformTo) continue;
      if (
        change === 0 ||
        change <= ROUNDING * Math.max(1, kernels.largest(pivotOf(rows, i - 1) + PAIR, PAIR * width))
      ) {
        rows.to = i;
        return true;
      }
    }
    return false;
  }

  private addRun(isForward: boolean, width: number, rows: Rows, least: number, most: number): void {
    const [from, to] = [Math.max(least, rows.from), Math.min(most, rows.to)];
    if (from >= to) return;
    const run = { sweep: this.kernels.sweep(width, isForward), from, to, pivot: pivotOf(rows, from), step: rows.step };
    (isForward ? this.forward : this.backward).push(run);
  }

  /** The first half of a solve, in place on the pole pairs from x. Stretches of nodes must be taken in rising order. */
  sweepUp(x: number, from: number, to: number): void {
    for (const run of this.forward) {
      const first = Math.max(from, run.from);
      const count = Math.min(to, run.to) - first;
      if (count > 0) run.sweep(x + PAIR * first, pivotOf(run, first), run.step, count);
    }
  }

  /** The second half, in falling order. */
  sweepDown(x: number, from: number, to: number): void {
    for (const run of this.backward) {
      const last = Math.min(to, run.to) - 1;
      const count = last + 1 - Math.max(from, run.from);
      if (count > 0) run.sweep(x + PAIR * last, pivotOf(run, last), 0 - run.step, count);
    }
  }

  free(): void {
    for (const [address, count] of this.blocks) this.kernels.heap.free(address, count);
  }
}

function pivotOf({ from, pivot, step }: Rows | Run, row: number): number {
  return pivot + (row - from) * step;
}
