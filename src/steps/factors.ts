import { PAIR, type Kernels, type Sweep } from "../kernels/kernels.js";
import type { Operator } from "../lattice/operator.js";

/** A run of rows that one sweep takes. With `step` 0 they all share one row of factors. */
interface Run {
  sweep: Sweep;
  node: number;
  rows: number;
  step: number;
  count: number;
}

/** Rows that differ by no more than this, relative to their size, have converged. */
const ROUNDING = 4e-16;
const BLOCK = 4096;

/** Rows as they are computed, BLOCK at a time: L, the inverse pivot and U, at fixed places about the pivot. */
let scratch = new Float64Array(0);

/** Crout's elimination of row i, in both lanes, into the slot at `at`. Earlier rows are `stride` apart before it. */
function eliminate(operator: Operator, i: number, tau: number, poles: Float64Array, at: number, stride: number): void {
  const rows = scratch;
  const { entries } = operator;
  const first = operator.firstColumn(i) - i;
  const last = operator.lastColumn(i) - i;
  const source = operator.rowOffset(i) + 2 * i;
  // Sweeps read the band's full width only in the wide rows at the ends.
  const cleared = Math.max(-first, last) > operator.reach ? operator.width : operator.reach;
  for (let k = -cleared * PAIR; k < first * PAIR; k++) rows[at + k] = 0;
  for (let k = (last + 1) * PAIR; k < (cleared + 1) * PAIR; k++) rows[at + k] = 0;
  for (let j = first; j <= last; j++) {
    rows[at + PAIR * j] = rows[at + PAIR * j + 1] = tau * entries[source + 2 * j];
    rows[at + PAIR * j + 2] = rows[at + PAIR * j + 3] = tau * entries[source + 2 * j + 1];
  }
  for (let k = 0; k < PAIR; k++) rows[at + k] -= poles[k];
  for (let k = first; k < 0; k++) {
    const own = at + PAIR * k;
    const re0 = rows[own];
    const re1 = rows[own + 1];
    const im0 = rows[own + 2];
    const im1 = rows[own + 3];
    const above = at + k * stride;
    for (let j = PAIR, end = PAIR * (operator.lastColumn(i + k) - i - k); j <= end; j += PAIR) {
      const a0 = rows[above + j];
      const a1 = rows[above + j + 1];
      const b0 = rows[above + j + 2];
      const b1 = rows[above + j + 3];
      rows[own + j] -= re0 * a0 - im0 * b0;
      rows[own + j + 1] -= re1 * a1 - im1 * b1;
      rows[own + j + 2] -= re0 * b0 + im0 * a0;
      rows[own + j + 3] -= re1 * b1 + im1 * a1;
    }
  }
  for (let pivot = at; pivot < at + 2; pivot++) {
    const scale = 1 / (rows[pivot] * rows[pivot] + rows[pivot + 2] * rows[pivot + 2]);
    const re = scale * rows[pivot];
    const im = -scale * rows[pivot + 2];
    for (let j = pivot + PAIR * first; j <= pivot + PAIR * last; j += PAIR) {
      const real = rows[j];
      rows[j] = re * real - im * rows[j + 2];
      rows[j + 2] = re * rows[j + 2] + im * real;
    }
    rows[pivot] = re;
    rows[pivot + 2] = im;
  }
}

function repeatsRowAbove(at: number, stride: number, reach: number): boolean {
  let change = 0;
  let size = 1;
  for (let k = at + PAIR; k < at + PAIR * (reach + 1); k++) {
    change = Math.max(change, Math.abs(scratch[k] - scratch[k - stride]));
    size = Math.max(size, Math.abs(scratch[k]));
  }
  return change <= ROUNDING * size;
}

/**
 * The LU factors of τA − p, for two poles p at once. The poles lie right of A's spectrum, so no pivoting is needed.
 * Along uniform rows the factors converge, and from there on one row stands for all.
 */
export class Factors {
  private readonly forward: Run[] = [];
  private readonly backward: Run[] = [];
  private readonly blocks: [address: number, count: number][] = [];

  constructor(
    private readonly kernels: Kernels,
    private readonly operator: Operator,
    tau: number,
    poles: Float64Array,
  ) {
    const { size, reach, width, uniformFrom, uniformTo } = operator;
    const stride = PAIR * (2 * width + 1);
    if (scratch.length < stride * (BLOCK + width)) scratch = new Float64Array(stride * (BLOCK + width));
    const slot = (row: number): number => stride * (width + row) + PAIR * width;
    let repeats = 0;
    for (let start = 0; start < size;) {
      let count = 0;
      let hasConverged = false;
      while (count < BLOCK && start + count < size && !hasConverged) {
        const i = start + count;
        eliminate(operator, i, tau, poles, slot(count), stride);
        repeats = i > uniformFrom && i < uniformTo - 1 && repeatsRowAbove(slot(count), stride, reach) ? repeats + 1 : 0;
        hasConverged = repeats > width;
        count++;
      }
      this.keep(start, count, slot(0), stride);
      start += count;
      if (hasConverged) {
        this.keep(start, uniformTo - start, slot(count - 1), 0);
        start = uniformTo;
      }
      scratch.copyWithin(0, stride * count, stride * (count + width));
    }
    this.backward.reverse();
  }

  /** Moves rows from the scratch area to the heap, split where the band widens at the ends. */
  private keep(start: number, count: number, at: number, stride: number): void {
    const { operator } = this;
    const { reach, width, size } = operator;
    const end = start + count;
    const wideFrom = Math.min(end, Math.max(start, operator.firstColumn(size - 1) + reach + 1));
    const wideTo = Math.min(end, Math.max(start, operator.lastColumn(0) - reach));
    this.keepRun(true, reach, start, wideFrom, at, stride);
    this.keepRun(true, width, wideFrom, end, at + (wideFrom - start) * stride, stride);
    this.keepRun(false, width, start, wideTo, at, stride);
    this.keepRun(false, reach, wideTo, end, at + (wideTo - start) * stride, stride);
  }

  private keepRun(isForward: boolean, width: number, from: number, to: number, at: number, stride: number): void {
    if (from === to) return;
    const { heap } = this.kernels;
    const rowLength = PAIR * (isForward ? width + 1 : width);
    const stored = stride === 0 ? 1 : to - from;
    // Sizes are rounded up so that a freed block fits a later step's factors.
    const length = rowLength * 2 ** Math.ceil(Math.log2(stored));
    const rows = heap.allocate(length);
    this.blocks.push([rows, length]);
    const { data } = heap;
    const source = scratch;
    for (let row = 0, target = rows; row < stored; row++) {
      let entry = isForward ? at + row * stride : at + (stored - 1 - row) * stride + PAIR;
      for (let j = 0; j < rowLength; j += PAIR, entry += isForward ? -PAIR : PAIR) {
        data[target++] = source[entry];
        data[target++] = source[entry + 1];
        data[target++] = source[entry + 2];
        data[target++] = source[entry + 3];
      }
    }
    const run = {
      sweep: this.kernels.sweep(width, isForward),
      node: isForward ? from : to - 1,
      rows,
      step: stride === 0 ? 0 : rowLength,
      count: to - from,
    };
    (isForward ? this.forward : this.backward).push(run);
  }

  /** Solves in place on the pole pairs from x. */
  solve(x: number): void {
    for (const run of this.forward) run.sweep(x + PAIR * run.node, run.rows, run.step, run.count);
    for (const run of this.backward) run.sweep(x + PAIR * run.node, run.rows, run.step, run.count);
  }

  free(): void {
    for (const [address, count] of this.blocks) this.kernels.heap.free(address, count);
  }
}
