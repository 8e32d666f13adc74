import { Complex } from "complex.js";
import { EigenvalueDecomposition, LuDecomposition, Matrix } from "ml-matrix";
import { brief } from "./wording.js";

/** A real number, or anything with `re` and `im`, such as a complex.js value. */
export type Scalar = number | { readonly re: number; readonly im: number };

export function isScalar(value: unknown): value is Scalar {
  if (typeof value !== "object" || value === null) return Number.isFinite(value);
  return "re" in value && "im" in value && Number.isFinite(value.re) && Number.isFinite(value.im);
}

export function toComplex(value: Scalar): Complex {
  return typeof value === "number" ? new Complex(value, 0) : new Complex(value.re, value.im);
}

export function sum(values: readonly Complex[]): Complex {
  return values.reduce((total, value) => total.add(value), Complex.ZERO);
}

/** z·i^n, exactly. */
export function timesPowerOfI(z: Complex, n: number): Complex {
  return n === 0 ? z : timesPowerOfI(new Complex(-z.im, z.re), n - 1);
}

export function formatComplex({ re, im }: { re: number; im: number }): string {
  const imaginary = Math.abs(im) === 1 ? "i" : `${brief(Math.abs(im))}*i`;
  if (im === 0) return brief(re);
  return re === 0 ? `${im < 0 ? "-" : ""}${imaginary}` : `(${brief(re)} ${im < 0 ? "-" : "+"} ${imaginary})`;
}

/** [[Re, −Im], [Im, Re]]: ml-matrix is real, and this real matrix acts as the complex one does. */
function embed(rows: readonly Complex[][]): Matrix {
  return new Matrix([
    ...rows.map((row) => [...row.map((z) => z.re), ...row.map((z) => -z.im)]),
    ...rows.map((row) => [...row.map((z) => z.im), ...row.map((z) => z.re)]),
  ]);
}

/** X with AX = B, or undefined if A is singular. */
export function solveLinear(a: readonly Complex[][], b: readonly Complex[][]): Complex[][] | undefined {
  if (a.length === 0) return [];
  const factors = new LuDecomposition(embed(a));
  if (factors.isSingular()) return undefined;
  const x = factors.solve(embed(b));
  return b.map((row, i) => row.map((_, j) => new Complex(x.get(i, j), x.get(i + b.length, j))));
}

/** The eigenvalues of a matrix, with their conjugates if it is complex. */
export function eigenvalues(rows: readonly Complex[][]): Complex[] {
  const isReal = rows.every((row) => row.every((z) => z.im === 0));
  const matrix = isReal ? new Matrix(rows.map((row) => row.map((z) => z.re))) : embed(rows);
  // The QR iteration judges convergence against the diagonal, and never ends on a skew matrix unless that is shifted.
  const shift = 2 * Math.max(matrix.max(), -matrix.min());
  const { realEigenvalues, imaginaryEigenvalues } = new EigenvalueDecomposition(
    matrix.add(Matrix.eye(matrix.rows).mul(shift)),
  );
  return realEigenvalues.map((re, j) => new Complex(re - shift, imaginaryEigenvalues[j]));
}
