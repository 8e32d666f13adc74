import { Complex } from "complex.js";
import { branches, USES, type Expr } from "../expression/tree.js";
import type { Curve } from "../problem/pieces.js";
import { survey } from "../problem/scan.js";
import { sum } from "../support/complex.js";
import { HalflineError } from "../support/errors.js";
import { integrate } from "../support/legendre.js";

const integrating = {
  /** A panel is halved until that changes its integral by less than this part of the integral of the magnitude. */
  accuracy: 1e-12,
  /** Rounding in the integrand may keep it from that, so only so many are halved, the worst first. */
  mostHalvings: 2000,
  /** The formulas in x are followed to this part of their size. */
  formulas: 1e-9,
};

interface Panel {
  from: number;
  to: number;
  halves: Complex[];
  value: Complex;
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

/** Adaptive Gauss quadrature from the panels between `edges`. `error` is relative to the integral of the magnitude. */
export function integrateAdaptively(
  f: (x: number) => { re: number; im: number },
  edges: readonly number[],
): { value: Complex; error: number } {
  const gauss = (from: number, to: number): Complex => new Complex(integrate(f, [from, to]));
  const panelOf = (from: number, to: number, whole: Complex = gauss(from, to)): Panel => {
    const halves = [gauss(from, (from + to) / 2), gauss((from + to) / 2, to)];
    const value = halves[0].add(halves[1]);
    return { from, to, halves, value, error: value.sub(whole).abs() };
  };
  const panels = edges.slice(1).map((to, j) => panelOf(edges[j], to));
  const totalOf = (of: (panel: Panel) => number): number => panels.reduce((total, panel) => total + of(panel), 0);
  const errorOf = (): number => totalOf(({ error }) => error) / totalOf(({ value }) => value.abs()) || 0;
  for (let count = 0; count < integrating.mostHalvings && errorOf() > integrating.accuracy; count++) {
    const worst = panels.reduce((best, { error }, j) => (error > panels[best].error ? j : best), 0);
    const { from, to, halves } = panels[worst];
    panels.splice(worst, 1, panelOf(from, (from + to) / 2, halves[0]), panelOf((from + to) / 2, to, halves[1]));
  }
  return { value: sum(panels.map(({ value }) => value)), error: errorOf() };
}
