export function range(from: number, to: number): number[] {
  const values: number[] = [];
  for (let i = from; i < to; i++) values.push(i);
  return values;
}

/**
 * `items.map(make)`, for a list that a run's inner loops read. V8's `map` gives another kind of array once its caller is
 * optimised, and each reader then falls back to slow code and is compiled again.
 */
export function listOf<Item, Made>(items: readonly Item[], make: (item: Item, index: number) => Made): Made[] {
  const list = new Array<Made>(items.length);
  for (let index = 0; index < items.length; index++) list[index] = make(items[index], index);
  return list;
}

/** `intervals + 1` even points; both ends are exact. */
export function evenPoints(from: number, to: number, intervals: number): number[] {
  const points: number[] = [];
  for (let i = 0; i <= intervals; i++) points.push(i === intervals ? to : from + ((to - from) * i) / intervals);
  return points;
}

/** A number below this has lost digits to underflow, or is about to. */
export const UNDERFLOW = 1e-290;

export function largestMagnitude(values: ArrayLike<number>): number {
  let largest = 0;
  for (let i = 0; i < values.length; i++) largest = Math.max(largest, Math.abs(values[i]));
  return largest;
}

/** Ascending, without values that lie within `gap` of the one before. */
export function sortedDistinct(values: readonly number[], gap: number = 0): number[] {
  const kept: number[] = [];
  if (values.length < 2) return [...values];
  const sorted = doubles(values.length);
  sorted.set(values);
  sorted.sort();
  for (let j = 0; j < sorted.length; j++) if (j === 0 || sorted[j] - kept[kept.length - 1] > gap) kept.push(sorted[j]);
  return kept;
}

/** The last index whose value is at most `value`, in an ascending list; −1 if there is none. */
export function lastAtOrBelow(sorted: ArrayLike<number>, value: number): number {
  let low = -1;
  let high = sorted.length;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= value) low = middle;
    else high = middle;
  }
  return low;
}

export function clamp(value: number, low: number, high: number): number {
  return Math.min(high, Math.max(low, value));
}

const SLAB_SIZE = 8192;
let slab = new ArrayBuffer(8 * SLAB_SIZE);
let slabUsed = 0;

/** An array of zeros. Short ones share a buffer, because making a buffer costs more than most work on them. */
export function doubles(length: number): Float64Array {
  if (length > SLAB_SIZE / 8) return new Float64Array(length);
  if (slabUsed + length > SLAB_SIZE) [slab, slabUsed] = [new ArrayBuffer(8 * SLAB_SIZE), 0];
  slabUsed += length;
  return new Float64Array(slab, 8 * (slabUsed - length), length);
}

export function copyOf(values: Float64Array): Float64Array {
  const copy = doubles(values.length);
  copy.set(values);
  return copy;
}

/** Complex values as two real arrays. */
export interface Planes {
  re: Float64Array;
  im: Float64Array;
}

export function planes(length: number): Planes {
  return { re: doubles(length), im: doubles(length) };
}

export function planesOf(values: readonly { re: number; im: number }[]): Planes {
  const out = planes(values.length);
  values.forEach(({ re, im }, j) => ([out.re[j], out.im[j]] = [re, im]));
  return out;
}

export function largestPart({ re, im }: Planes): number {
  return Math.max(largestMagnitude(re), largestMagnitude(im));
}

/** The index of the nearest value in an ascending list. */
export function nearestIndex(sorted: ArrayLike<number>, value: number): number {
  const below = Math.max(0, lastAtOrBelow(sorted, value));
  return sorted[below + 1] - value < value - sorted[below] ? below + 1 : below;
}
