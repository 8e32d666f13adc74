import { Complex } from "complex.js";
import { evaluator } from "../expression/evaluate.js";
import { isNumber } from "../expression/tree.js";
import { boundaryCurves, initialCurve } from "../problem/curves.js";
import type { Field, SplitModel } from "../problem/split.js";
import { pieceValue, sample, type Piece } from "../problem/pieces.js";
import { survey } from "../problem/scan.js";
import { planes } from "../support/arrays.js";
import { fitLegendre, GAUSS_SIZE, gaussPointsOn, integrate } from "../support/legendre.js";
import { linearFieldOf, refuseTransform, supportOf } from "./admissible.js";
import { dot, exponentialMoments } from "./filon.js";
import { DATA_TOLERANCE, valueBefore } from "./semiDiscrete.js";

/** q(x, t). Panels grow by the factor `growth`, from above 1 to 2; two choices of it give an error estimate. */
export type ContinuousSolution = (x: number, t: number, growth: number) => Complex;

/** e^−DECAY is below rounding. */
const DECAY = 40;
/** From this phase on, an oscillating tail is given by its first term by parts. */
const TAIL_PHASE = 1e8;
const moments = planes(GAUSS_SIZE);

/** ∫ u^power·piece(argument(u))·e^{−rate·u} du, on panels that grow geometrically, exactly in the exponential. */
function againstExponential(
  piece: Piece,
  argument: (u: number) => number,
  power: number,
  rate: Complex,
  from: number,
  to: number,
  growth: number,
): Complex {
  let total = Complex.ZERO;
  for (let low = from; low < to && rate.re * low < DECAY; low *= growth) {
    const half = (Math.min(to, growth * low) - low) / 2;
    const points = gaussPointsOn(low, low + 2 * half);
    const [re, im] = (["re", "im"] as const).map((part) =>
      fitLegendre(points.map((u) => u ** power * pieceValue(piece, part, argument(u)))),
    );
    exponentialMoments(-rate.re * half, -rate.im * half, moments);
    total = total.add(
      new Complex({ abs: half * Math.exp(-rate.re * low), arg: -rate.im * (low + half) }).mul(dot({ re, im }, moments)),
    );
  }
  return total;
}

/** ∫ √(a/π)·e^{−a(y − centre)²}·φ(y) dy */
function spreadInitial(pieces: readonly Piece[], a: Complex, centre: number, growth: number): Complex {
  const near = 1 / Math.sqrt(a.abs());
  let total = Complex.ZERO;
  for (const piece of pieces) {
    for (const side of [-1, 1]) {
      const ends = [side * (piece.from - centre), side * (piece.to - centre)];
      const [from, to] = [Math.max(0, Math.min(...ends)), Math.max(...ends)];
      const integrand = (r: number): Complex =>
        a
          .mul(-r * r)
          .exp()
          .mul(pieceValue(piece, "re", centre + side * r), pieceValue(piece, "im", centre + side * r));
      if (from < Math.min(to, near)) total = total.add(integrate(integrand, [from, Math.min(to, near)]));
      if (to > near)
        total = total.add(
          againstExponential(
            piece,
            (u) => centre + side * Math.sqrt(u),
            -1 / 2,
            a,
            Math.max(from, near) ** 2,
            to ** 2,
            growth,
          ).div(2),
        );
    }
  }
  return total.mul(a.div(Math.PI).sqrt());
}

/** ∫ u^power·g(t − 1/u)·e^{−bu} du from 1/t on, where 1/u is the age of the data. */
function spreadBoundary(pieces: readonly Piece[], t: number, power: number, b: Complex, growth: number): Complex {
  const past = pieces.filter(({ from }) => from < t * (1 - 1e-13));
  return past.reduce((total, piece, j) => {
    const from = 1 / (t - piece.from);
    const isLast = j === past.length - 1;
    const to = isLast
      ? Math.max(1e4 * from, Math.min(TAIL_PHASE / b.abs(), power < -1 ? 1e28 / t : Infinity))
      : 1 / (t - piece.to);
    const tail =
      isLast && b.abs() * to > TAIL_PHASE / 2
        ? valueBefore(pieces, t)
            .mul(to ** power)
            .mul(b.mul(-to).exp())
            .div(b)
        : 0;
    return total.add(againstExponential(piece, (u) => t - 1 / u, power, b, from, to, growth)).add(tail);
  }, Complex.ZERO);
}

/**
 * q_t = c q_xx. The paper's k-integrals are Gaussian and are done in closed form, which leaves integrals of the data
 * against the heat kernel, its mirror image, and the boundary kernel.
 */
function secondOrder(model: SplitModel, field: Field): ContinuousSolution {
  const c = field.linear[2];
  const isDirichlet = field.conditions.boundary[0].weights.length === 1;
  const spread = Math.sqrt(c.abs() * model.time);
  const farthest = model.window + Math.min(1e8, 14 * Math.sqrt(c.abs() / Math.max(0, c.re))) * spread;
  const support = supportOf(model, initialCurve(field), "utm", farthest, (y) =>
    Math.min(1, spread / Math.abs(y - model.window)),
  );
  const initial = survey(initialCurve(field), 0, support, { tolerance: DATA_TOLERANCE }).pieces;
  const data = survey(boundaryCurves(field)[0], 0, model.time, { tolerance: DATA_TOLERANCE }).pieces;
  return (x, t, growth) => {
    if (isDirichlet && x < 1e-15 * spread) return valueBefore(data, t);
    const a = c.mul(4 * t).inverse();
    const b = c
      .mul(4)
      .inverse()
      .mul(x * x);
    const boundary = isDirichlet
      ? spreadBoundary(data, t, -1 / 2, b, growth)
          .mul(x)
          .div(c.mul(4 * Math.PI).sqrt())
      : spreadBoundary(data, t, -3 / 2, b, growth)
          .mul(c.div(Math.PI).sqrt())
          .neg();
    return boundary
      .add(spreadInitial(initial, a, x, growth))
      .add(spreadInitial(initial, a, -x, growth).mul(isDirichlet ? -1 : 1));
  };
}

/** q_t = c q_x. The k-integrals are inverse Fourier transforms of the data, shifted along the characteristics. */
function firstOrder(model: SplitModel, field: Field): ContinuousSolution {
  const c = field.linear[1].re;
  supportOf(model, initialCurve(field), "utm", model.window);
  return (x, t) => {
    const { re, im } =
      x + c * t >= 0 ? sample(initialCurve(field), [x + c * t]) : sample(boundaryCurves(field)[0], [t + x / c]);
    return new Complex(re[0], im[0]);
  };
}

/** The continuous unified transform solution, for advection, heat and Schrödinger with Dirichlet or Neumann data. */
export function continuousSolution(model: SplitModel): ContinuousSolution {
  const field = linearFieldOf(model, "utm");
  const isPure = (weights: readonly Complex[]): boolean => weights.slice(0, -1).every((weight) => weight.isZero());
  const isCovered =
    (field.order === 1 || field.order === 2) &&
    isPure(field.linear) &&
    isNumber(field.rest, 0) &&
    field.conditions.boundary.every(({ weights }) => isPure(weights));
  if (!isCovered)
    refuseTransform(
      "utm",
      "covers q_t = c*q_x and q_t = c*q_xx, with Dirichlet or Neumann data and no other terms",
      'method: "sd-utm" or "auto"',
    );
  const solution = field.order === 1 ? firstOrder(model, field) : secondOrder(model, field);
  return (x, t, growth) => (t === 0 ? evaluator(field.initial).at(x, 0) : solution(x, t, growth));
}
