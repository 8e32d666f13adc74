import { Complex } from "complex.js";
import { branches, USES, type Expr } from "../expression/tree.js";
import type { Curve } from "../problem/pieces.js";
import { survey } from "../problem/scan.js";
import { doubles, type Planes } from "../support/arrays.js";
import { HalflineError } from "../support/errors.js";
import { GAUSS_POINTS, GAUSS_SIZE, TO_LEGENDRE } from "../support/legendre.js";

const integrating = {
  /** Rounding in the integrand may keep it from its accuracy, so panels are halved only so often in all. */
  mostHalvings: 4000,
  /** The formulas in x are followed to this part of their size. */
  formulas: 1e-9,
};

/** A function of x, at rising places. */
export type Sampler = (places: Float64Array) => Planes;

/** `error` is relative to the integral of the magnitude. */
export interface Quadrature {
  value: Complex;
  error: number;
}

interface Panel {
  from: number;
  to: number;
  re: number;
  im: number;
  magnitude: number;
  error: number;
}

/** Places between which the parts of an integrand that are formulas in x are smooth, and free of hidden peaks. */
export function edgesOfFormulas(exprs: readonly Expr[], from: number, to: number): number[] {
  const outermost = exprs.flatMap((expr) => [
    expr,
    ...branches(expr).flatMap((part) => (part.uses === USES.space ? [] : part.args)),
  ]);
  return [...new Set(outermost)]
    .filter(({ uses }) => uses === USES.space)
    .flatMap((expr) => {
      const curve: Curve = { expr, along: "space", key: "integral" };
      try {
        return survey(curve, from, to, { tolerance: integrating.formulas }).pieces.map((piece) => piece.to);
      } catch (error) {
        // A part may be infinite where the whole is not, as 1/x is in u/x. Halving the panels then sees to it.
        if (error instanceof HalflineError) return [];
        throw error;
      }
    });
}

/** The Gauss rule on panels. The last terms of the Legendre series through its points bound its error. */
function panelsOf(f: Sampler, spans: readonly number[][]): Panel[] {
  const places = doubles(spans.length * GAUSS_SIZE);
  spans.forEach(([from, to], k) => {
    for (let j = 0; j < GAUSS_SIZE; j++) places[k * GAUSS_SIZE + j] = from + ((to - from) * (1 + GAUSS_POINTS[j])) / 2;
  });
  const values = f(places);
  return spans.map(([from, to], k) => {
    const term = (part: Float64Array, m: number): number => {
      let total = 0;
      for (let j = 0; j < GAUSS_SIZE; j++) total += TO_LEGENDRE[m * GAUSS_SIZE + j] * part[k * GAUSS_SIZE + j];
      return total * (to - from);
    };
    const size = (m: number): number => Math.abs(term(values.re, m)) + Math.abs(term(values.im, m));
    const [re, im] = [term(values.re, 0), term(values.im, 0)];
    const error = (size(GAUSS_SIZE - 1) + size(GAUSS_SIZE - 2)) / GAUSS_SIZE;
    return { from, to, re, im, magnitude: Math.abs(re) + Math.abs(im) + size(1), error };
  });
}

/** Adaptive Gauss quadrature, from the panels between `edges`. */
export function integrateAdaptively(f: Sampler, edges: readonly number[], accuracy: number): Quadrature {
  let panels = panelsOf(
    f,
    edges.slice(1).map((to, j) => [edges[j], to]),
  );
  const totalOf = (key: keyof Panel): number => panels.reduce((total, panel) => total + panel[key], 0);
  for (const most = panels.length + integrating.mostHalvings; panels.length < most;) {
    const [allowed, error] = [accuracy * totalOf("magnitude"), totalOf("error")];
    if (!(error > allowed)) break;
    const isCoarse = (panel: Panel): boolean => panel.error * panels.length >= error / 2;
    const halves = panels
      .filter(isCoarse)
      .sort((a, b) => a.from - b.from)
      .flatMap(({ from, to }) => [
        [from, (from + to) / 2],
        [(from + to) / 2, to],
      ]);
    panels = [...panels.filter((panel) => !isCoarse(panel)), ...panelsOf(f, halves)];
  }
  return { value: new Complex(totalOf("re"), totalOf("im")), error: totalOf("error") / totalOf("magnitude") || 0 };
}
