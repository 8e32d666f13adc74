import type { Complex } from "complex.js";
import { derivativeName } from "../expression/scope.js";
import { isNumber } from "../expression/tree.js";
import { closureOf, discretize, uniformTerms } from "../lattice/discretization.js";
import { formatLinearPart, type Evolution } from "../problem/evolution.js";
import { equationsOf, modelOf, splitFor } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import { spatialMethodOf } from "../solver/evenRun.js";
import { settingsOf, type Options } from "../solver/options.js";
import { range } from "../support/arrays.js";
import { Checks } from "../support/checks.js";
import { timesPowerOfI, toComplex, type Scalar } from "../support/complex.js";
import { brief, plural, textTable } from "../support/wording.js";
import { Dispersion } from "../transform/dispersion.js";
import { formatGhosts, formatSum, modifiedEquation } from "./formulas.js";
import { describeSymmetries, symmetriesAt, type Symmetry, type SymmetryValue } from "./symmetries.js";

/** The linear part of one field, on a lattice. */
export interface Analysis {
  linearPart: string;
  h: number;
  /** At x = 0. */
  conditionsNeeded: number;
  /** W(k) as text, on the lattice and in the limit h → 0. Waves go as exp(ikx − Wt). */
  dispersion: { lattice: string; continuous: string };
  W(k: Scalar): Complex;
  symmetries: Symmetry[];
  symmetriesAt(k: Scalar): SymmetryValue[];
  /** With g for the boundary data and q[n] for node n. */
  ghostFormulas: string[];
  /** coefficients[m] multiplies the m-th derivative. */
  modifiedEquation: { formula: string; coefficients: Complex[] };
  /** In the sense of Cisneros and Deconinck; `reasons` says what is not. */
  natural: { isNatural: boolean; reasons: string[] };
  /** The same, ready to print. */
  table: string;
}

/** Half of the order, and for an odd one, one more if short waves enter at x = 0. */
function conditionsNeeded({ order, linear }: Evolution): number {
  return Math.floor(order / 2) + Number(order % 2 === 1 && linear[order].re * (order === 1 ? -1 : 1) > 0);
}

/** A problem without `boundary` is analysed with the lowest derivatives as its conditions. */
function withConditions(problem: Problem): Problem {
  const { scope, evolutions } = equationsOf(problem);
  if (typeof evolutions === "string") return problem;
  const lowest = evolutions.flatMap((evolution, index) =>
    range(0, conditionsNeeded(evolution)).map((d) => `${derivativeName(scope, index, d)} = 0`),
  );
  return { ...problem, boundary: problem.boundary ?? lowest };
}

/** One-sided stencils beyond first order, the third of the paper's marks, are refused before this. */
function unnaturalFeatures({ left, right }: Dispersion, order: number, needed: number): string[] {
  const reasons: string[] = [];
  if (left + right !== order)
    reasons.push(`the difference equation has order ${left + right}, and the PDE order ${order}`);
  if (left !== needed)
    reasons.push(
      `the stencil reaches ${plural(left, "node")} toward the boundary, which has ${plural(needed, "condition")}`,
    );
  return reasons;
}

/** What the unified transform says about a discretization. Without `h` the window gets 100 intervals. For a system, name the `field`. */
export function analyze(problem: Problem, options: Options & { field?: string } = {}): Analysis {
  const check = new Checks("invalid-option");
  const model = modelOf(withConditions(problem));
  const { field: name = model.scope.fields[0], ...rest } = check.record("the options", options);
  const settings = settingsOf(rest, model);
  const [{ h = model.window / 100 }, { stencil, closure }] = [settings, spatialMethodOf(settings)];
  const index = model.scope.fields.indexOf(check.choice("field", name, model.scope.fields));
  const field = splitFor("The analysis", model, "equation").fields[index];
  const discretization = discretize(field, index, { stencil, closure, damped: false });
  const terms = uniformTerms(field, discretization, h);
  const dispersion = new Dispersion(terms);
  const needed = conditionsNeeded(field);
  const reasons = unnaturalFeatures(dispersion, field.order, needed);
  const wave = (offset: number): string => (offset === 0 ? "" : `exp(${formatSum([[toComplex(offset), "i*k*h"]])})`);
  const analysis = {
    linearPart: formatLinearPart(field, index, model.scope),
    h,
    conditionsNeeded: needed,
    dispersion: {
      lattice: formatSum(dispersion.weights.map((weight, j) => [weight.neg(), wave(j - dispersion.left)])),
      continuous: formatSum(field.linear.map((c, d) => [timesPowerOfI(c, d).neg(), ["", "k"][d] ?? `k^${d}`])),
    },
    W: (k: Scalar): Complex => dispersion.at(toComplex(k).mul(0, h).exp()),
    symmetries: describeSymmetries(dispersion, h),
    symmetriesAt: (k: Scalar): SymmetryValue[] => symmetriesAt(dispersion, h, toComplex(k)),
    ghostFormulas: formatGhosts(
      closureOf(field, "boundary", discretization, h, dispersion.left),
      field.name,
      !isNumber(field.rest, 0),
    ),
    modifiedEquation: modifiedEquation(terms, field.linear, h, model.scope, index),
    natural: { isNatural: reasons.length === 0, reasons },
  };
  const where = ({ usable, intervals }: Symmetry): string =>
    usable === "in part"
      ? `for kh in ${intervals.map(([a, b]) => `[${brief(a, 2)}, ${brief(b, 2)}]`).join(", ")}`
      : `${usable} on the real line`;
  const table = textTable([
    ["linear part", `${analysis.linearPart}, with h = ${brief(h)}`],
    ["conditions needed", String(needed)],
    ["W(k)", analysis.dispersion.lattice],
    ["W(k) as h → 0", analysis.dispersion.continuous],
    ...(analysis.symmetries.length === 0
      ? [["symmetry", "none but ν = k"]]
      : analysis.symmetries.map((symmetry) => ["symmetry", `ν = ${symmetry.formula}: usable ${where(symmetry)}`])),
    ...analysis.ghostFormulas.map((formula) => ["ghost formula", formula]),
    ["modified equation", analysis.modifiedEquation.formula],
    ["natural", reasons.length === 0 ? "yes" : `no: ${reasons.join("; ")}`],
  ]);
  return { ...analysis, table };
}
