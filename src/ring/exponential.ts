import type { Complex } from "complex.js";
import { MOST_VALUES } from "../splitting/adams.js";
import { planes, range, type Planes } from "../support/arrays.js";
import { Cache } from "../support/cache.js";
import type { Scalar } from "../support/complex.js";
import { factorial } from "../support/polynomials.js";
import { Ring, type Multiplier } from "./ring.js";

/** The most backward differences of F that a step uses, with that of its corrector. */
export const MOST_DIFFERENCES = MOST_VALUES + 1;

/** Below this |z| the φ-functions come down from a series of so many terms, and above it up from the exponential. */
const SERIES = { radius: 1, terms: 13 };
const INVERSE_FACTORIALS = Float64Array.from(range(0, MOST_DIFFERENCES + SERIES.terms + 1), (n) => 1 / factorial(n));

/** Row j holds m! times the coefficient of sᵐ in s(s + 1)…(s + j − 1)/j!, Newton's polynomial of the j-th difference. */
const NEWTON = new Float64Array(MOST_DIFFERENCES ** 2).fill(1, 0, 1);
for (let j = 1, row = MOST_DIFFERENCES; j < MOST_DIFFERENCES; j++, row += MOST_DIFFERENCES)
  for (let m = 1; m <= j; m++)
    NEWTON[row + m] = ((j - 1) * NEWTON[row - MOST_DIFFERENCES + m] + m * NEWTON[row - MOST_DIFFERENCES + m - 1]) / j;

const phiRe = new Float64Array(MOST_DIFFERENCES + 1);
const phiIm = new Float64Array(MOST_DIFFERENCES + 1);
const factors = new Float64Array(MOST_DIFFERENCES ** 2);

/** φ_0 = exp(z) and φ_{j+1} = (φ_j − 1/j!)/z, up to the `last`. */
function findPhis(zRe: number, zIm: number, last: number): void {
  const square = zRe * zRe + zIm * zIm;
  if (square < SERIES.radius && last > 0) {
    for (let n = last + SERIES.terms, re = 0, im = 0; n >= 0; n--) {
      const next = re * zRe - im * zIm + INVERSE_FACTORIALS[n];
      im = re * zIm + im * zRe;
      re = next;
      if (n > last) continue;
      phiRe[n] = re;
      phiIm[n] = im;
    }
    return;
  }
  // What has decayed this far is 0, which keeps denormal numbers out of the steps.
  const size = zRe < -300 ? 0 : zRe === 0 ? 1 : Math.exp(zRe);
  phiRe[0] = zIm === 0 ? size : size * Math.cos(zIm);
  phiIm[0] = zIm === 0 ? 0 : size * Math.sin(zIm);
  const [a, b] = [zRe / square, -zIm / square];
  for (let j = 0; j < last; j++) {
    const re = phiRe[j] - INVERSE_FACTORIALS[j];
    phiRe[j + 1] = re * a - phiIm[j] * b;
    phiIm[j + 1] = re * b + phiIm[j] * a;
  }
}

/** A linear part with constant coefficients, which multiplies each mode by its symbol λ. So its flow is exact. */
export class Exponential {
  solves = 0;
  private readonly symbols: Planes[];
  private readonly kept: Cache<number | string, number>;

  /** `symbolOf` gives λ for a field and the index of a mode. Tables of `terms` weights are kept for some steps. */
  constructor(
    private readonly ring: Ring,
    symbolOf: (field: number) => Planes,
    private readonly terms: number,
    capacity: number,
  ) {
    this.symbols = range(0, ring.vectors.fieldCount).map(symbolOf);
    this.kept = new Cache(capacity, (table) => ring.kernels.heap.free(table, this.tableSize));
  }

  private get tableSize(): number {
    return (this.terms + 1) * this.ring.vectors.length;
  }

  createTable(): number {
    return this.ring.kernels.heap.allocate(this.tableSize);
  }

  /**
   * Writes exp(θτλ), and the weight of each of `terms` backward differences of F that are τ apart:
   *
   *     g_j = τ Σ_m NEWTON[j][m]·θ^(m+1)·φ_{m+1}(θτλ)
   */
  fill(table: number, tau: Scalar, theta: number, terms: number): number {
    const { vectors, layout, kernels } = this.ring;
    const { count, imaginary, step } = layout;
    const [{ data }, { re: tauRe, im: tauIm }] = [kernels.heap, typeof tau === "number" ? { re: tau, im: 0 } : tau];
    for (let m = 0, scale = tauRe * theta; m < terms; m++, scale *= theta)
      for (let j = m; j < terms; j++) factors[j * MOST_DIFFERENCES + m] = scale * NEWTON[j * MOST_DIFFERENCES + m];
    for (let field = 0; field < vectors.fieldCount; field++) {
      const { re, im } = this.symbols[field];
      for (let k = 0, at = vectors.field(table, field); k < count; k++, at++) {
        // An even symbol is the same for k and −k.
        const twin = count - k;
        if (twin < k && re[twin] === re[k] && im[twin] === im[k]) {
          for (let j = 0, to = at; j <= terms; j++, to += step) {
            data[to] = data[to + twin - k];
            data[to + imaginary] = data[to + twin - k + imaginary];
          }
          continue;
        }
        findPhis(theta * (tauRe * re[k] - tauIm * im[k]), theta * (tauRe * im[k] + tauIm * re[k]), terms);
        data[at] = phiRe[0];
        data[at + imaginary] = phiIm[0];
        for (let j = 0, to = at + step; j < terms; j++, to += step) {
          let real = 0;
          let other = 0;
          for (let m = j > 0 ? 1 : 0; m <= j; m++) {
            real += factors[j * MOST_DIFFERENCES + m] * phiRe[m + 1];
            other += factors[j * MOST_DIFFERENCES + m] * phiIm[m + 1];
          }
          data[to] = real;
          data[to + imaginary] = other;
        }
      }
    }
    return table;
  }

  /** The table of a whole step. */
  tableFor(tau: Scalar): number {
    const key = typeof tau === "number" ? tau : `${tau.re} ${tau.im}`;
    return this.kept.get(key, () => this.fill(this.createTable(), tau, 1, this.terms));
  }

  /** out = exp(τλ)·q + Σ g_j·history[j] */
  advance(out: number, q: number, table: number, history: number, terms: number): void {
    const { vectors, layout, fourier } = this.ring;
    this.solves++;
    for (let field = 0; field < vectors.fieldCount; field++) {
      const at = vectors.field(0, field);
      fourier.predict(out + at, q + at, history + at, table + at, terms, layout);
    }
  }
}

/** The symbol of Σ linear[d]·∂^d at each mode of a ring. */
export function symbolOn(ring: Ring, linear: readonly Complex[], multiplier: Multiplier): Planes {
  const symbol = planes(ring.layout.count);
  linear.forEach((c, d) => {
    for (let k = 0; k < ring.layout.count && !c.isZero(); k++) {
      const { re, im } = ring.multiplierAt(k, d, multiplier);
      symbol.re[k] += c.re * re - c.im * im;
      symbol.im[k] += c.re * im + c.im * re;
    }
  });
  return symbol;
}
