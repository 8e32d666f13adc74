import type { Heap } from "./heap.js";
import { PAIR, PIVOT_GAIN, ROW, TAIL, type Band, type Entries } from "./kernels.js";

function swap(data: Float64Array, a: number, b: number, count: number): void {
  for (let j = 0; j < count; j++) {
    const kept = data[a + j];
    data[a + j] = data[b + j];
    data[b + j] = kept;
  }
}

/** to ← keep·to + sign·a·b, for pole pairs. */
export function multiply(data: Float64Array, to: number, a: number, b: number, keep: number, sign: number): void {
  for (let lane = 0; lane < 2; lane++) {
    const re = data[a + lane] * data[b + lane] - data[a + lane + 2] * data[b + lane + 2];
    const im = data[a + lane] * data[b + lane + 2] + data[a + lane + 2] * data[b + lane];
    data[to + lane] = (keep && data[to + lane]) + sign * re;
    data[to + lane + 2] = (keep && data[to + lane + 2]) + sign * im;
  }
}

function invert(data: Float64Array, pair: number): void {
  for (let at = pair; at < pair + 2; at++) {
    const square = data[at] * data[at] + data[at + 2] * data[at + 2];
    [data[at], data[at + 2]] = [data[at] / square, -data[at + 2] / square];
  }
}

function flush(data: Float64Array, at: number): void {
  for (let j = 0; j < PAIR; j++) data[at + j] = data[at + j] + TAIL - TAIL;
}

export function assembleBand({ data, integers }: Heap, entries: Entries): void {
  const { row, rowStep, count, offset, step, width, source, stride, factor } = entries;
  for (let i = 0; i < count; i++) {
    const first = integers[2 * (row + i * rowStep) + ROW.diagonal] + offset;
    for (let k = 0; k < width; k++)
      for (let j = 0; j < PAIR; j++) data[first + k * step + j] += data[source + i + k * stride] * data[factor + j];
  }
}

/** Gaussian elimination with row swaps, which both poles share. It leaves each pivot's inverse on the diagonal. */
export function factorBand({ data, integers }: Heap, { rows, count, multipliers }: Band): void {
  for (let row = rows, end = rows + ROW.size * count; row < end; row += ROW.size) {
    const rowAt = (j: number): number => row + ROW.size * j;
    const entryAt = (j: number): number => integers[2 * rowAt(j) + ROW.diagonal] - PAIR * j;
    const sizeAt = (j: number): number =>
      (Math.abs(data[entryAt(j)]) + Math.abs(data[entryAt(j) + 2])) * data[rowAt(j) + ROW.weight];
    const [diagonal, below] = [entryAt(0), integers[2 * row + ROW.below]];
    let [right, pivot, best] = [integers[2 * row + ROW.right], 0, PIVOT_GAIN * sizeAt(0)];
    for (let j = 1; j <= below; j++) if (sizeAt(j) > best) [pivot, best] = [j, sizeAt(j)];
    integers[2 * row + ROW.pivot] = pivot;
    if (pivot > 0) {
      const other = integers[2 * rowAt(pivot) + ROW.right] + pivot;
      swap(data, diagonal, entryAt(pivot), PAIR * (Math.max(right, other) + 1));
      data[rowAt(pivot) + ROW.weight] = data[row + ROW.weight];
      integers[2 * rowAt(pivot) + ROW.right] = right - pivot;
      integers[2 * row + ROW.right] = right = other;
    }
    invert(data, diagonal);
    for (let j = 1; j <= below; j++, multipliers += PAIR) {
      const entry = entryAt(j);
      multiply(data, multipliers, entry, diagonal, 0, 1);
      if (!(sizeAt(j) > 0)) continue;
      for (let c = PAIR; c <= PAIR * right; c += PAIR) multiply(data, entry + c, multipliers, diagonal + c, 1, -1);
      integers[2 * rowAt(j) + ROW.right] = Math.max(integers[2 * rowAt(j) + ROW.right], right - j);
    }
  }
}

export function substituteBand({ data, integers }: Heap, { rows, count, multipliers }: Band, x: number): void {
  for (let k = 0; k < count; k++) {
    const [row, own] = [2 * (rows + ROW.size * k), x + PAIR * k];
    swap(data, own, own + PAIR * integers[row + ROW.pivot], PAIR);
    flush(data, own);
    for (let j = 1; j <= integers[row + ROW.below]; j++, multipliers += PAIR)
      multiply(data, own + PAIR * j, multipliers, own, 1, -1);
  }
  for (let k = count - 1; k >= 0; k--) {
    const [row, own] = [2 * (rows + ROW.size * k), x + PAIR * k];
    const diagonal = integers[row + ROW.diagonal];
    for (let c = PAIR * integers[row + ROW.right]; c > 0; c -= PAIR) multiply(data, own, diagonal + c, own + c, 1, -1);
    multiply(data, own, diagonal, own, 0, 1);
    flush(data, own);
  }
}

export function eliminateRows(
  { data }: Heap,
  { at, width, count, source, step, shift }: Record<"at" | "width" | "count" | "source" | "step" | "shift", number>,
): number {
  const [half, stride] = [PAIR * width, PAIR * (2 * width + 1)];
  let change = 0;
  for (let i = 0; i < count; i++, at += stride, source += step) {
    for (let j = 0; j < stride; j++) data[at - half + j] = data[shift + PAIR] * data[source + (j >> 1)];
    for (let j = 0; j < PAIR; j++) data[at + j] -= data[shift + j];
    for (let k = -width; k < 0; k++) {
      for (let j = PAIR; j <= half; j += PAIR)
        multiply(data, at + PAIR * k + j, at + PAIR * k, at + k * stride + j, 1, -1);
    }
    invert(data, at);
    for (let j = -half; j <= half; j += PAIR) if (j !== 0) multiply(data, at + j, at, at + j, 0, 1);
    for (let j = PAIR; j < PAIR + half; j++) change = Math.max(change, Math.abs(data[at + j] - data[at - stride + j]));
  }
  return change;
}
