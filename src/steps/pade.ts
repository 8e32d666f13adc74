import { Complex } from "complex.js";
import { range } from "../support/arrays.js";
import { eigenvalues } from "../support/complex.js";
import { binomial, factorial } from "../support/polynomials.js";

/** s, the number of poles. Four fill both SIMD lanes, so they cost no more than three. */
const POLE_COUNT = 4;

function valueAt(coefficients: readonly number[], z: Complex): Complex {
  return coefficients.reduceRight((total, coefficient) => total.mul(z).add(coefficient), Complex.ZERO);
}

/** The poles p above the real axis, and their residues w, of the (s−1, s) Padé approximant e^z ≈ Σ w/(z − p). */
function padePoles(): { pole: Complex; residue: Complex }[] {
  const side = (degree: number, sign: number): number[] =>
    range(0, degree + 1).map((j) => sign ** j * binomial(degree, j) * factorial(2 * POLE_COUNT - 1 - j));
  const [top, bottom] = [side(POLE_COUNT - 1, 1), side(POLE_COUNT, -1)];
  const slope = bottom.slice(1).map((coefficient, j) => (j + 1) * coefficient);
  const companion = range(0, POLE_COUNT).map((i) =>
    range(0, POLE_COUNT).map(
      (j) => new Complex(j === POLE_COUNT - 1 ? -bottom[i] / bottom[POLE_COUNT] : Number(i === j + 1), 0),
    ),
  );
  const newton = (z: Complex): Complex => z.sub(valueAt(bottom, z).div(valueAt(slope, z)));
  const poles = eigenvalues(companion)
    .filter(({ im }) => im > 0)
    .map(newton);
  const residues = poles.map((pole) => valueAt(top, pole).div(valueAt(slope, pole)));
  // Rounding must not make a steady state drift: scale so that the sum at z = 0 is 1.
  const atZero = poles.reduce((total, pole, j) => total - 2 * residues[j].div(pole).re, 0);
  return poles.map((pole, j) => ({ pole, residue: residues[j].div(atZero) }));
}

const PADE = padePoles();

function polePair(value: (pole: Complex, residue: Complex) => Complex): number[] {
  const values = PADE.map(({ pole, residue }) => value(pole, residue));
  return [...values.map(({ re }) => re), ...values.map(({ im }) => im)];
}

export const POLES: Float64Array = Float64Array.from(polePair((pole) => pole));
export const CONJUGATE_POLES: Float64Array = Float64Array.from(polePair((pole) => pole.conjugate()));
export const RESIDUES: Float64Array = Float64Array.from(polePair((_, residue) => residue));

/** w·j!/p^(j+1), a pole pair for each j: the weight of the forcing's term in θ^j. */
export const MOMENTS: Float64Array = Float64Array.from(
  range(0, 2 * POLE_COUNT).flatMap((j) =>
    polePair((pole, residue) => range(0, j + 1).reduce((total) => total.div(pole), residue.mul(factorial(j)))),
  ),
);
