import { Cache } from "../support/cache.js";
import { doubles, range } from "../support/arrays.js";
import { PAIR } from "./kernels.js";

// Complex values lie in two planes, the imaginary one `imaginary` further on. From modes to nodes the transform decimates
// in frequency, and on the way back in time. So neither reorders, and the nodes lie in an order of their own.

/** One pass of butterflies over `count` values, whose members lie `span` apart. It may be in place. */
export type Butterflies = (
  out: number,
  source: number,
  imaginary: number,
  count: number,
  span: number,
  twiddles: number,
) => void;

export interface PassKind {
  radix: number;
  /** True for a pass with a span of 2 that also does the last butterflies, of radix 2, across the lanes. */
  isLeaf: boolean;
}

export interface Pass extends PassKind {
  span: number;
  /** For each two members of a span, a pair for each output but the first. */
  twiddles: Float64Array;
}

export interface FourierPlan {
  /** From modes to nodes. */
  passes: Pass[];
  /** True if the SIMD kernels take its passes. */
  hasLanes: boolean;
  /** The node that each place holds. */
  nodes: Int32Array;
}

/** The kernels of a ring. They take values in twos, and may write one past an odd count. */
export interface FourierKernels {
  butterflies(kind: PassKind, toNodes: boolean): Butterflies;
  /** out[k] = keep·out[k] + A[k]·source[k], and if it `isMirrored` + B[k]·conj(source[count − k]). The table holds pairs of A and B in turn. */
  modulate(isMirrored: boolean, keep: boolean): Modulation;
  /** out = weights[0]·q + Σ weights[j + 1]·history[j], mode by mode. The vectors of both lists are `step` apart. */
  predict(out: number, q: number, history: number, weights: number, terms: number, layout: ModeLayout): void;
  /** out += weight·(rate − Σ history[j]). Gives the sum of the sizes of what was added. */
  correct(out: number, rate: number, history: number, weight: number, terms: number, layout: ModeLayout): number;
  /** Takes a new rate into `terms` backward differences, and writes one more. */
  difference(rate: number, history: number, terms: number, layout: ModeLayout): void;
}

export type Modulation = (out: number, source: number, imaginary: number, count: number, table: number) => void;

export interface ModeLayout {
  count: number;
  imaginary: number;
  step: number;
}

export function primeFactorsOf(size: number): number[] {
  const factors: number[] = [];
  for (let [rest, factor] = [size, 2]; rest > 1;) {
    if (factor * factor > rest) factor = rest;
    if (rest % factor === 0) rest /= factors[factors.push(factor) - 1];
    else factor++;
  }
  return factors;
}

/** The least size of the form 2ᵃ3ᵇ5ᶜ that is a multiple of 8. */
export function quickSizeFrom(least: number): number {
  let eighths = Math.max(1, Math.ceil(least / 8));
  while (primeFactorsOf(eighths).some((factor) => factor > 5)) eighths++;
  return 8 * eighths;
}

function passOf(radix: number, span: number, isLeaf: boolean): Pass {
  const twiddles = new Float64Array(PAIR * (radix - 1) * Math.ceil(span / 2));
  for (let p = 0; p < span; p++) {
    for (let m = 1; m < radix; m++) {
      const [at, angle] = [twiddleAt(radix, p, m), (2 * Math.PI * p * m) / (radix * span)];
      [twiddles[at], twiddles[at + 2]] = [Math.cos(angle), Math.sin(angle)];
    }
  }
  return { radix, span, isLeaf, twiddles };
}

const twiddleAt = (radix: number, p: number, m: number): number => PAIR * ((p >> 1) * (radix - 1) + m - 1) + (p & 1);

/** Where the leaf puts the two sums, and the two differences, of two neighbouring outputs. */
function crossLanes(data: Float64Array, at: number, toNodes: boolean): void {
  const [a, b, c, d] = [data[at], data[at + 1], data[at + 2], data[at + 3]];
  data[at] = toNodes ? a + b : a + c;
  data[at + 1] = toNodes ? c + d : a - c;
  data[at + 2] = toNodes ? a - b : b + d;
  data[at + 3] = toNodes ? c - d : b - d;
}

/** A pass of any radix, in place, in plain code. */
export function runPass(
  data: Float64Array,
  { radix, isLeaf }: PassKind,
  toNodes: boolean,
  [at, imaginary, count, span]: readonly number[],
  twiddles: Float64Array,
): void {
  const sign = toNodes ? 1 : -1;
  const [re, im, cos, sin] = range(0, 4).map(() => doubles(radix));
  for (let j = 0; j < radix; j++) {
    cos[j] = Math.cos((2 * Math.PI * j) / radix);
    sin[j] = sign * Math.sin((2 * Math.PI * j) / radix);
  }
  const leaves = (): void => {
    for (let n = 0; n < count; n += 4) {
      crossLanes(data, at + n, toNodes);
      crossLanes(data, at + imaginary + n, toNodes);
    }
  };
  const turn = (p: number, first: number): void => {
    for (let m = 1, to = first + span; m < radix; m++, to += span) {
      const k = twiddleAt(radix, p, m);
      const real = data[to];
      data[to] = real * twiddles[k] - sign * data[to + imaginary] * twiddles[k + 2];
      data[to + imaginary] = data[to + imaginary] * twiddles[k] + sign * real * twiddles[k + 2];
    }
  };
  if (isLeaf && !toNodes) leaves();
  for (let block = at; block < at + count; block += radix * span) {
    for (let p = 0, first = block; p < span; p++, first++) {
      if (!toNodes) turn(p, first);
      for (let j = 0; j < radix; j++) {
        re[j] = data[first + j * span];
        im[j] = data[first + j * span + imaginary];
      }
      for (let m = 0; m < radix; m++) {
        let real = 0;
        let other = 0;
        for (let j = 0, k = 0; j < radix; j++, k = k + m < radix ? k + m : k + m - radix) {
          real += re[j] * cos[k] - im[j] * sin[k];
          other += re[j] * sin[k] + im[j] * cos[k];
        }
        data[first + m * span] = real;
        data[first + m * span + imaginary] = other;
      }
      if (toNodes) turn(p, first);
    }
  }
  if (isLeaf && toNodes) leaves();
}

function runPasses(data: Float64Array, passes: readonly Pass[], toNodes: boolean): void {
  const count = data.length / 2;
  for (const pass of toNodes ? passes : passes.toReversed())
    runPass(data, pass, toNodes, [0, count, count, pass.span], pass.twiddles);
}

const plans = new Cache<number, FourierPlan>(64);

export function fourierPlanOf(size: number): FourierPlan {
  return plans.get(size, () => {
    const factors = primeFactorsOf(size);
    const hasLanes = size % 4 === 0 && factors.every((factor) => factor <= 5);
    const twos = factors.filter((factor) => factor === 2).length - Number(hasLanes);
    const radices = [
      ...factors.filter((factor) => factor > 2).reverse(),
      ...(twos % 2 === 1 ? [2] : []),
      ...range(0, twos >> 1).map(() => 4),
    ];
    let span = size;
    const passes = radices.map((radix, j) => passOf(radix, (span /= radix), hasLanes && j === radices.length - 1));
    // The first mode turns once around the ring, so its phase tells each node.
    const wave = new Float64Array(2 * size).fill(1, Math.min(1, size - 1), Math.min(2, size));
    runPasses(wave, passes, true);
    const nodeAt = (n: number): number => Math.round((size * Math.atan2(wave[size + n], wave[n])) / (2 * Math.PI));
    return { passes, hasLanes, nodes: Int32Array.from(range(0, size), (n) => (nodeAt(n) + size) % size) };
  });
}

/** Σ_k c[k]·exp(2πi·kn/size), or with the other sign, in the usual order. The imaginary parts follow the real ones. */
export function fourierSum(values: Float64Array, sign: 1 | -1): Float64Array {
  const size = values.length / 2;
  const [{ passes, nodes }, work, out] = [fourierPlanOf(size), values.slice(), new Float64Array(2 * size)];
  runPasses(work, passes, true);
  for (let n = 0; n < size; n++) {
    const to = sign > 0 ? nodes[n] : (size - nodes[n]) % size;
    out[to] = work[n];
    out[size + to] = work[size + n];
  }
  return out;
}
