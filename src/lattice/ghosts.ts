import { Complex } from "complex.js";
import type { End } from "../problem/needs.js";
import type { Field } from "../problem/split.js";
import { range } from "../support/arrays.js";
import { Cache } from "../support/cache.js";
import { solveLinear, sum } from "../support/complex.js";
import { HalflineError } from "../support/errors.js";
import { derivativeWeights } from "../support/polynomials.js";

/**
 * The value at a point next to an end, from the nodes and the data there. Points count inward from the end, at 0.
 *
 *     value = Σ nodes[j]·q_j + Σ data[c]·g_c(t) + rate·(g_0′(t) − F at the end)
 */
export interface GhostFormula {
  nodes: Complex[];
  data: Complex[];
  rate: Complex;
}

/** Σ weights[d]·p^(d)(0) is known, for the polynomial p in units of h. */
type Constraint = readonly Complex[];

const formulas = new Cache<string, Complex[][]>(512);

/** The weights, on the constraints' values and then on the nodes, of p at each of the `places`, for the polynomial p that meets them all. */
function extrapolate(
  constraints: readonly Constraint[],
  nodes: readonly number[],
  first: number,
  places: readonly number[],
): Complex[][] {
  const key = `${constraints.map((weights) => weights.map(({ re, im }) => `${re} ${im}`)).join(";")}|${nodes}|${first}|${places}`;
  return formulas.get(key, () => {
    // p is held by its values on the grid, with one unknown value beyond the first node for each constraint.
    const count = constraints.length;
    const points = [...range(0, count).map((j) => first - 1 - j), ...nodes];
    const rows = constraints.map((weights) => {
      const derivatives = weights.map((_, d) => derivativeWeights(points, 0, d));
      return points.map((_, j) => sum(weights.map((weight, d) => weight.mul(derivatives[d][j]))));
    });
    const knowns = rows.map((row, c) =>
      row.map((weight, j) => (j < count ? new Complex(j === c ? 1 : 0, 0) : weight.neg())),
    );
    const unknowns = solveLinear(
      rows.map((row) => row.slice(0, count)),
      knowns,
    );
    if (!unknowns)
      throw new HalflineError(
        "invalid-option",
        "The boundary conditions give no ghost values at this mesh spacing. Use a smaller h.",
        { key: "h" },
      );
    return places.map((at) => {
      const values = derivativeWeights(points, at, 0);
      return points.map((_, j) => sum(unknowns.map((row, c) => row[j].mul(values[c]))).add(j < count ? 0 : values[j]));
    });
  });
}

/** 1 if a Dirichlet condition gives the end node, which then is no unknown; else 0. */
export function firstUnknown(field: Field, end: End): number {
  return field.conditions[end][0]?.weights.length === 1 ? 1 : 0;
}

/**
 * The values at the `places` of the polynomial through the boundary conditions and the given nodes. With `derived`, it
 * also obeys the equation at a Dirichlet end: Σ c_d ∂^d q = g′ − F.
 */
export function ghostFormulas(
  field: Field,
  end: End,
  h: number,
  places: readonly number[],
  nodes: readonly number[],
  derived: boolean,
): GhostFormula[] {
  const step = end === "boundary" ? h : -h;
  const conditions = field.conditions[end];
  const physical = [...conditions.map(({ weights }) => weights), ...(derived ? [field.linear] : [])];
  const scales = physical.map((weights) => weights[weights.length - 1].inverse().mul(step ** (weights.length - 1)));
  const constraints = physical.map((weights, c) =>
    weights.map((weight, d) => (d === weights.length - 1 ? Complex.ONE : weight.mul(scales[c]).div(step ** d))),
  );
  const span = Math.max(-1, ...nodes) + 1;
  return extrapolate(constraints, nodes, firstUnknown(field, end), places).map((weights) => {
    const onData = scales.map((scale, c) => weights[c].mul(scale));
    const onNodes = range(0, span).map(() => Complex.ZERO);
    nodes.forEach((node, j) => (onNodes[node] = weights[constraints.length + j]));
    return {
      nodes: onNodes,
      data: onData.slice(0, conditions.length),
      rate: derived ? onData[conditions.length] : Complex.ZERO,
    };
  });
}
