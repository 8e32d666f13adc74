import { Complex } from "complex.js";
import { partial } from "../expression/differentiate.js";
import { pointFunction, type PointFunction } from "../expression/pointwise.js";
import type { Expr, FieldExpr } from "../expression/tree.js";
import { range } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import { eigenvalues, solveLinear, sum, timesPowerOfI } from "../support/complex.js";
import { leavesOf, type Equation } from "./equation.js";
import type { Jet } from "./initial.js";

/** A place, a time and a state there, about which equations are linearised. */
export interface Point {
  x: number;
  t: number;
  jet: Jet;
}

/** The coefficient of one derivative in a linearised relation. */
export interface Term {
  leaf: FieldExpr;
  slope: Expr;
  at(point: Point): Complex;
}

export const termsOf: (relation: Expr) => Term[] = perObject((relation) =>
  leavesOf(relation).map((leaf) => {
    const slope = partial(relation, leaf);
    let evaluate: PointFunction | undefined;
    const at = ({ x, t, jet }: Point): Complex => {
      if (slope.kind === "constant") return slope.value;
      return (evaluate ??= pointFunction(slope, true))(x, t, jet);
    };
    return { leaf, slope, at };
  }),
);

/** The coefficient of a derivative of a field; 0 if the relation does not hold it. */
export function coefficientAt(relation: Expr, field: number, dx: number, dt: number, point: Point): Complex {
  for (const { leaf, at } of termsOf(relation))
    if (leaf.field === field && leaf.dx === dx && leaf.dt === dt) return at(point);
  return Complex.ZERO;
}

/** For waves exp(ikx + λt) in a block of fields, the matrices that multiply λ⁰, λ¹ and λ². */
function pencilAt(equations: readonly Equation[], block: readonly number[], k: number, point: Point): Complex[][][] {
  const pencil = range(0, 3).map(() => block.map(() => block.map(() => Complex.ZERO)));
  block.forEach((j, row) => {
    for (const { leaf, at } of termsOf(equations[j].relation)) {
      const [column, entries] = [block.indexOf(leaf.field), pencil[leaf.dt][row]];
      if (column >= 0) entries[column] = entries[column].add(timesPowerOfI(at(point), leaf.dx).mul(k ** leaf.dx));
    }
  });
  return pencil;
}

/** The roots of c + bλ + aλ², without cancellation. */
function rootsOf([c, b, a]: readonly Complex[]): Complex[] {
  if (a.isZero()) return b.isZero() ? [] : [c.div(b).neg()];
  const root = b.mul(b).sub(a.mul(c).mul(4)).sqrt();
  const larger = (b.add(root).abs() > b.sub(root).abs() ? b.add(root) : b.sub(root)).div(-2);
  return larger.isZero() ? [larger] : [larger.div(a), c.div(larger)];
}

/** The rates λ of the waves exp(ikx + λt) in a block of fields; none where the equations are not finite. */
export function waveRates(
  equations: readonly Equation[],
  block: readonly number[],
  k: number,
  point: Point,
): Complex[] {
  const pencil = pencilAt(equations, block, k, point);
  if (!pencil.every((matrix) => matrix.every((row) => row.every((entry) => entry.isFinite())))) return [];
  if (block.length === 1) return rootsOf(pencil.map((matrix) => matrix[0][0]));
  // Solve for each field's highest time derivative; the lower ones, scaled to balance the matrix, are the state.
  const orders = block.map((field) => equations[field].timeOrder);
  const state = orders.flatMap((order, column) => range(0, order).map((dt) => ({ column, dt })));
  const rows = range(0, block.length);
  const highest = solveLinear(
    rows.map((row) => orders.map((order, column) => pencil[order][row][column])),
    rows.map((row) => state.map(({ column, dt }) => pencil[dt][row][column].neg())),
  );
  if (!highest || state.length === 0) return [];
  const matrix = state.map(({ column, dt }, j) =>
    dt + 1 === orders[column] ? highest[column] : state.map((_, other) => new Complex(Number(other === j + 1), 0)),
  );
  return matrix.flat().every((entry) => entry.isFinite()) ? eigenvalues(balanced(matrix)) : [];
}

const BALANCING_SWEEPS = 8;

/** A similar matrix whose rows and columns have like sizes, so that fields in any units give accurate eigenvalues. */
function balanced(given: readonly Complex[][]): Complex[][] {
  const matrix = given.map((row) => [...row]);
  const sizeOf = (entries: Complex[], j: number): number =>
    sum(entries.filter((_, k) => k !== j).map((z) => new Complex(z.abs(), 0))).re;
  for (let sweep = 0; sweep < BALANCING_SWEEPS * matrix.length; sweep++) {
    const j = sweep % matrix.length;
    const factor = Math.sqrt(
      sizeOf(
        matrix.map((row) => row[j]),
        j,
      ) / sizeOf(matrix[j], j),
    );
    if (!(factor > 0 && factor < Infinity)) continue;
    matrix[j] = matrix[j].map((entry) => entry.mul(factor));
    for (const row of matrix) row[j] = row[j].div(factor);
  }
  return matrix;
}

/** Each block of fields once. */
export function blocksIn(equations: readonly Equation[]): number[][] {
  return equations.flatMap(({ block, isUniform }, field) => (block[0] === field && !isUniform ? [block] : []));
}
