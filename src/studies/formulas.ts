import { Complex } from "complex.js";
import { derivativeName, type Names } from "../expression/scope.js";
import type { Closure } from "../lattice/closures.js";
import type { Term } from "../lattice/discretization.js";
import { range } from "../support/arrays.js";
import { formatComplex, sum, toComplex } from "../support/complex.js";
import { factorial } from "../support/polynomials.js";

/** Σ coefficient·name as text, without the terms that are zero. An empty name is a constant term. */
export function formatSum(terms: readonly (readonly [Complex, string])[]): string {
  const texts = terms
    .filter(([c]) => !c.isZero())
    .map(([c, name]) => (name ? `${formatComplex(c)}*${name}`.replace(/^(-?)1\*/, "$1") : formatComplex(c)));
  return texts.join(" + ").replaceAll("+ -", "- ") || "0";
}

/** The ghost formulas, with g, or g1 and g2, for the boundary data. */
export function formatGhosts({ first, ghosts }: Closure, field: string, hasRest: boolean): string[] {
  return ghosts.map(({ nodes, data, rate }, k) => {
    const dataName = (c: number): string => (data.length > 1 ? `g${c + 1}` : "g");
    const kept = (weight: Complex): Complex => (weight.abs() < 1e-12 ? Complex.ZERO : weight);
    const isEndNode = first - 1 - k === 0;
    const terms = [
      ...data.map((weight, c) => [isEndNode ? kept(weight) : weight, dataName(c)] as const),
      [isEndNode ? Complex.ZERO : rate, hasRest ? `(${dataName(0)}' - F)` : `${dataName(0)}'`] as const,
      ...nodes.map((weight, n) => [kept(weight), `${field}[${n}]`] as const),
    ];
    return `${field}[${first - 1 - k}] = ${formatSum(terms)}`;
  });
}

/** The equation that the lattice solves more closely than the given one: Taylor's series of its stencils, to two more terms. */
export function modifiedEquation(
  terms: readonly Term[],
  linear: readonly Complex[],
  h: number,
  names: Names,
  index: number,
): { formula: string; coefficients: Complex[] } {
  const all = range(0, 16).map((m) => {
    const moments = terms.map(([c, { left, weights }]) => {
      const parts = weights.map((weight, j) => weight * (j - left) ** m);
      const moment = parts.reduce((a, b) => a + b);
      return toComplex(c).mul(Math.abs(moment) < 1e-12 * Math.max(...parts.map(Math.abs)) ? 0 : moment);
    });
    return sum(moments).mul(h ** m / factorial(m));
  });
  const extra = range(linear.length, all.length)
    .filter((m) => !all[m].isZero())
    .slice(0, 2);
  const coefficients = all.slice(0, Math.max(linear.length - 1, ...extra) + 1);
  return {
    coefficients,
    formula: `${derivativeName(names, index, 0, 1)} = ${formatSum(coefficients.map((c, m) => [c, derivativeName(names, index, m)]))}`,
  };
}
