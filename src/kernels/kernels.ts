import type { Program } from "../expression/program.js";
import type { FourierKernels } from "./fourier.js";
import type { Heap } from "./heap.js";

export const KERNEL_NAMES = ["simd", "scalar"] as const;
export type KernelName = (typeof KERNEL_NAMES)[number];

/** Doubles in a pole pair: a complex value for each of two poles, as [re₀, re₁, im₀, im₁]. */
export const PAIR = 4;

/**
 * Denormal numbers are very slow on many processors, and a decaying tail is full of them.
 * `spread` adds FLOOR to keep them out of the solves, and `gather` rounds it away by adding and subtracting FLUSH.
 */
export const FLOOR = 1e-290;
export const FLUSH = 1e-250;

/**
 * One half of a banded solve, in place on `count` pole pairs from `x`, with the pivots of its columns `step` apart.
 * Forward:  x_{i+j} −= column[j]·x_i.   Backward, down from x:  x_{i−j} −= column[−j]·x_i, and then x_i ×= column[0].
 * It writes as far as its width past its last node.
 */
export type Sweep = (x: number, pivot: number, step: number, count: number) => void;

export type Pointwise = (inputs: readonly number[], outputs: readonly number[], count: number) => void;

/**
 * A banded matrix of pole pairs whose rows differ in width, and then its LU factors.
 * `rows` holds ROW.size doubles for each row, and `multipliers` receives L, column by column.
 */
export interface Band {
  rows: number;
  count: number;
  multipliers: number;
}

/**
 * A row's integers: the address of its diagonal, how many entries lie to the right of that, how many rows below reach
 * its column, and which of them was the pivot. Then one double: the inverse size of the row.
 */
export const ROW = { diagonal: 0, right: 1, below: 2, pivot: 3, weight: 2, size: 3 } as const;
/** Rows are swapped only for a pivot this many times larger, since a swap widens the band. */
export const PIVOT_GAIN = 32;
/** Adding and subtracting this rounds away a decaying tail of a solve before it reaches the denormal numbers. */
export const TAIL = 1e-110;

/** `width` entries in each of `count` rows of a band, whose records are `rowStep` apart from `row`. */
export interface Entries {
  row: number;
  rowStep: number;
  count: number;
  /** Those of a row lie `step` apart, from `offset` past its diagonal. */
  offset: number;
  step: number;
  width: number;
  /** Their values lie `stride` apart, from `source` for the first row, and one further on for each next. */
  source: number;
  stride: number;
  /** The address of the pole pair that they are multiplied by. */
  factor: number;
}

/** The loops over nodes. `combine` and `pointwise` may write one value past an odd count. */
export interface Kernels {
  readonly name: KernelName;
  readonly heap: Heap;
  readonly fourier: FourierKernels;
  /** out = Σ weights[j]·sources[j], over the first `terms`. With shifted sources this is a stencil. */
  combine(out: number, count: number, sources: ArrayLike<number>, weights: ArrayLike<number>, terms: number): void;
  /** The largest magnitude among two or more values; NaN if any is not finite. */
  largest(at: number, count: number): number;
  /**
   * x = Σ weights[j]·sources[j], with the weights on the heap, each a pole pair. Complex sources have their imaginary
   * parts `imaginary` further on, and also fill `mirror`, with the conjugate weights. For real ones `imaginary` is 0.
   * It may put up to four zero pairs past the end.
   */
  spread(
    x: number,
    mirror: number,
    count: number,
    sources: ArrayLike<number>,
    weights: number,
    terms: number,
    imaginary: number,
  ): void;
  /**
   * Crout's elimination of `count` rows of τAᵀ − p, each of 2·width + 1 pole pairs, from the pivot at `at`. The `width`
   * rows before them must be in place. The rows of Aᵀ are complex and `step` apart; `shift` holds p and then τ.
   * Gives the largest change in U from one row to the next.
   */
  eliminate(at: number, width: number, count: number, source: number, step: number, shift: number): number;
  sweep(width: number, forward: boolean): Sweep;
  /** Sums over the poles: the real parts of x, or with `imaginary` the complex values of x and `mirror`. */
  gather(out: number, x: number, mirror: number, count: number, imaginary: number): void;
  pointwise(program: Program): Pointwise;
  /** For `count` groups of four values, `outStep` and `step` apart: out = keep·out + matrix·source, with the matrix by columns. */
  mix(out: number, outStep: number, source: number, step: number, count: number, matrix: number, keep: boolean): void;
  /** The largest of weights[i]·Σ|matrix·group i|, with `weights` on the heap; NaN if any is not finite. */
  peak(source: number, step: number, count: number, matrix: ArrayLike<number>, weights: number): number;
  /** out[i] = keep·out[i] + Σ weights[j]·source[4i + j] */
  contract(out: number, source: number, count: number, weights: ArrayLike<number>, keep: boolean): void;
  /**
   * Writes start[i] + parts[j]·change[i], or its inverse: in a group for the first four parts, and after all groups for
   * the fifth. That last list may be where `start` or `change` is.
   */
  lay(out: number, start: number, change: number, count: number, parts: ArrayLike<number>, isInverse: boolean): void;
  /** Adds real coefficients, times a pole pair, to rows of a band. */
  assemble(entries: Entries): void;
  factor(band: Band): void;
  /** Solves in place, with one pole pair for each row at `x`. */
  substitute(band: Band, x: number): void;
}
