import { Complex } from "complex.js";
import { interiorRow, type InteriorRow, type Term } from "../lattice/discretization.js";
import { evenPoints, planes, range, type Planes } from "../support/arrays.js";
import { sum, toComplex } from "../support/complex.js";
import { binomial } from "../support/polynomials.js";

/**
 * The dispersion relation W(k) = −Σ w_j z^j of a lattice, with z = e^{ikh}, and its symmetries: the roots z of
 * W + s = 0 all share one W. For s right of the spectrum, `left` of them lie inside the unit circle.
 */
export class Dispersion implements InteriorRow {
  readonly left: number;
  readonly right: number;
  readonly weights: Complex[];
  /** After `findRoots`, by rising modulus. */
  readonly roots: Planes;
  /** z^left·(−W) in powers of z − 1. Long waves have z near 1, where only this form keeps their digits. */
  private readonly shifted: Complex[];
  private readonly inZ: Planes;
  private readonly inShift: Planes;

  constructor(terms: readonly Term[]) {
    const { left, weights } = interiorRow(terms);
    const largest = Math.max(...weights.map((weight) => weight.abs()));
    const degree = Math.max(
      left,
      weights.findLastIndex((weight) => weight.abs() > 1e-14 * largest),
    );
    this.left = left;
    this.right = degree - left;
    this.weights = weights.slice(0, degree + 1);
    this.shifted = range(0, degree + 1).map((power) =>
      sum(
        terms.map(([c, stencil]) => {
          const moment = stencil.weights.reduce(
            (total, weight, j) => total + weight * binomial(j + left - stencil.left, power),
            0,
          );
          return toComplex(c).mul(Math.abs(moment) < 1e-9 ? 0 : moment);
        }),
      ),
    );
    [this.roots, this.inZ, this.inShift] = [degree, degree + 1, degree + 1].map(planes);
    this.scatter();
  }

  /** W at z. */
  at(z: Complex): Complex {
    const inPowersOf = (coefficients: readonly Complex[], base: Complex): Complex =>
      coefficients.reduceRight((total, c) => total.mul(base).add(c), Complex.ZERO);
    const value = z.sub(1).abs() < 0.5 ? inPowersOf(this.shifted, z.sub(1)) : inPowersOf(this.weights, z);
    return range(0, this.left).reduce((total) => total.div(z), value.neg());
  }

  /** The largest growth rate, Re(−W), among the waves with |z| = e^κ. */
  growth(kappa: number): number {
    const angles = [...evenPoints(-Math.PI, Math.PI, 64), ...range(1, 40).flatMap((j) => [0.7 ** j, -(0.7 ** j)])];
    return Math.max(...angles.map((arg) => -this.at(new Complex({ abs: Math.exp(kappa), arg })).re));
  }

  /** How many nodes away the data can still be felt, to rounding, after a time: Chernoff's bound at its best κ. */
  influence(time: number): number {
    return Math.min(...range(0, 14).map((j) => (time * Math.max(0, this.growth(2 / 3 ** j)) + 40) / (2 / 3 ** j)));
  }

  private scatter(): void {
    this.roots.re.forEach((_, j, all) => {
      const { re, im } = new Complex({ abs: 0.3 * 1.7 ** j, arg: 0.4 + (2 * Math.PI * j) / all.length });
      this.roots.re[j] = re;
      this.roots.im[j] = im;
    });
  }

  /** Solves W + s = 0 by Aberth's iteration, from the roots of the last call. */
  findRoots(sRe: number, sIm: number): void {
    const { inZ, inShift, roots, left } = this;
    this.weights.forEach((weight, j) => {
      const ofS = binomial(left, j);
      inZ.re[j] = weight.re - (j === left ? sRe : 0);
      inZ.im[j] = weight.im - (j === left ? sIm : 0);
      inShift.re[j] = this.shifted[j].re - ofS * sRe;
      inShift.im[j] = this.shifted[j].im - ofS * sIm;
    });
    for (let sweep = 1, change = 1; change > 1e-9 && sweep < 400; sweep++) {
      change = 0;
      for (let j = 0; j < roots.re.length; j++) change = Math.max(change, this.improve(j));
      if (Number.isNaN(change) || sweep % 100 === 0) {
        this.scatter();
        change = 1;
      }
    }
    const { re, im } = roots;
    for (let j = 1; j < re.length; j++) {
      for (let k = j; k > 0 && re[k] ** 2 + im[k] ** 2 < re[k - 1] ** 2 + im[k - 1] ** 2; k--) {
        [re[k], re[k - 1], im[k], im[k - 1]] = [re[k - 1], re[k], im[k - 1], im[k]];
      }
    }
  }

  /** z ← z − p / (p′ − p Σ 1/(z − other roots)). Returns the relative change. */
  private improve(j: number): number {
    const { re, im } = this.roots;
    const isNearOne = (re[j] - 1) ** 2 + im[j] ** 2 < 0.25;
    const polynomial = isNearOne ? this.inShift : this.inZ;
    const [x, y] = [isNearOne ? re[j] - 1 : re[j], im[j]];
    let [valueRe, valueIm, slopeRe, slopeIm] = [0, 0, 0, 0];
    for (let power = polynomial.re.length - 1; power >= 0; power--) {
      const [oldSlope, oldValue] = [slopeRe, valueRe];
      slopeRe = oldSlope * x - slopeIm * y + valueRe;
      slopeIm = oldSlope * y + slopeIm * x + valueIm;
      valueRe = oldValue * x - valueIm * y + polynomial.re[power];
      valueIm = oldValue * y + valueIm * x + polynomial.im[power];
    }
    for (let k = 0; k < re.length; k++) {
      if (k === j) continue;
      const [apartRe, apartIm] = [re[j] - re[k], im[j] - im[k]];
      const scale = 1 / (apartRe * apartRe + apartIm * apartIm);
      slopeRe -= scale * (valueRe * apartRe + valueIm * apartIm);
      slopeIm -= scale * (valueIm * apartRe - valueRe * apartIm);
    }
    const scale = 1 / (slopeRe * slopeRe + slopeIm * slopeIm);
    const [stepRe, stepIm] = [
      scale * (valueRe * slopeRe + valueIm * slopeIm),
      scale * (valueIm * slopeRe - valueRe * slopeIm),
    ];
    re[j] -= stepRe;
    im[j] -= stepIm;
    return Math.sqrt((stepRe * stepRe + stepIm * stepIm) / (x * x + y * y + 1e-12));
  }
}
