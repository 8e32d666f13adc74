import { Complex } from "complex.js";
import { evaluator } from "../expression/evaluate.js";
import { fixCoordinate, isNumber } from "../expression/tree.js";
import type { Closure } from "../lattice/closures.js";
import { closureOf, discretize, uniformTerms, type SpatialMethod } from "../lattice/discretization.js";
import { buildMesh } from "../lattice/mesh.js";
import { profileOn } from "../lattice/profiles.js";
import { boundaryCurves, initialCurve } from "../problem/curves.js";
import type { SplitModel } from "../problem/split.js";
import { pieceValue, type Curve, type Piece } from "../problem/pieces.js";
import { survey } from "../problem/scan.js";
import { evenPoints, largestPart, range, type Planes } from "../support/arrays.js";
import { sum } from "../support/complex.js";
import { linearFieldOf, refuseTransform, supportOf } from "./admissible.js";
import { integrateAround } from "./contour.js";
import { Dispersion } from "./dispersion.js";
import { GlobalRelations, type Channel } from "./relations.js";
import { separatedSource } from "./sources.js";

export const DATA_TOLERANCE = 1e-13;
/** Tries for the contour's distance from the spectrum, in units of 1/T. It must clear any growing mode of the boundary. */
const CLEARANCES = [1.5, 4, 8, 13, 19, 26, 34, 43];

export interface LatticeRequest {
  h: number;
  /** The nodes wanted. */
  size: number;
  times: readonly number[];
  method: SpatialMethod;
  /** The points in x across which the initial data are averaged. */
  rough: readonly number[];
  shouldStop: (part: number) => boolean;
}

/** The data at a time, as their limit from before it. */
export function valueBefore(pieces: readonly Piece[], time: number): Complex {
  const piece = pieces.find(({ to }) => to >= time * (1 - 1e-13)) ?? pieces[pieces.length - 1];
  return new Complex(pieceValue(piece, "re", time), pieceValue(piece, "im", time));
}

/** A ghost that holds g′ makes the nodes next to it follow g at once, by these factors. The Dirichlet node is g itself. */
function directResponse({ left, weights }: Dispersion, { first, ghosts }: Closure): Complex[] {
  const ofNode = (n: number): Complex =>
    sum(ghosts.map(({ rate }, k) => rate.mul(weights[left + first - 1 - k - n] ?? 0)));
  return range(0, first * (left + 1)).map((n) => (n === 0 ? Complex.ONE : ofNode(n)));
}

/** No eigenvalue of A is larger than its largest row sum. */
function spectralBound({ weights }: Dispersion, { ghosts }: Closure): number {
  const total = (values: readonly Complex[]): number => values.reduce((a, value) => a + value.abs(), 0);
  return total(weights) * Math.max(1, ...ghosts.map(({ nodes }) => total(nodes)));
}

/**
 * The solution on the infinite lattice by the semi-discrete unified transform, with no time stepping: the values at the
 * nodes for each time, and the size of their rounding error. Undefined if it was told to stop.
 */
export function semiDiscreteSolution(
  model: SplitModel,
  { h, size, times, method, rough, shouldStop }: LatticeRequest,
): { values: Planes[]; rounding: number } | undefined {
  const field = linearFieldOf(model, "sd-utm");
  const discretization = discretize(field, 0, method);
  const dispersion = new Dispersion(uniformTerms(field, discretization, h));
  const closure = closureOf(field, "boundary", discretization, h, dispersion.left);
  const latest = times[times.length - 1] || model.time;

  const hasSource = !isNumber(field.rest, 0);
  const slices = hasSource
    ? evenPoints(0, latest, 8).map((t): Curve => ({
        expr: fixCoordinate(field.rest, "time", t),
        along: "space",
        key: "source",
      }))
    : [];
  const farthest = h * (size + 16 + dispersion.influence(latest));
  const support = Math.max(
    ...[initialCurve(field), ...slices].map((curve) => supportOf(model, curve, "sd-utm", farthest)),
  );
  const mesh = buildMesh(model, h, Math.max(support, h * (size + 16)));
  const initial = profileOn(initialCurve(field), mesh, rough);

  const curves = boundaryCurves(field);
  const boundaryData = curves.map((curve) => survey(curve, 0, model.time, { tolerance: DATA_TOLERANCE }).pieces);
  const products = hasSource ? separatedSource(model, mesh) : [];
  const atEnd = ({ re, im }: Planes): Complex => new Complex(re[0], im[0]);
  // The paper's formulas take the corner as compatible; the matched closure counts a jump there.
  const corner =
    method.closure === "paper" && closure.first === 1 ? evaluator(curves[0].expr).at(0, 0) : atEnd(initial);
  const channels: Channel[] = [
    { profile: initial, atEnd: corner },
    ...curves.map((_, condition) => ({ condition })),
    ...products.map(({ profile }) => ({ profile, atEnd: atEnd(profile) })),
  ];
  const histories = [undefined, ...boundaryData, ...products.map(({ history }) => history)];
  const relations = new GlobalRelations(dispersion, closure, channels, size);

  const growth = Math.max(0, dispersion.growth(0));
  for (const units of CLEARANCES) {
    const abscissa = growth + units / latest;
    const contour = {
      abscissa,
      clearance: 1 / latest,
      radius: 3 * spectralBound(dispersion, closure) + 4 * abscissa,
      isReal: !model.isComplex,
    };
    const integral = integrateAround(contour, relations, histories, times, size, shouldStop);
    if (!integral) return undefined;
    if (integral.missedModes > 0) continue;
    const direct = directResponse(dispersion, closure).slice(0, size);
    const values = integral.values.map(({ re, im }, index) => {
      if (times[index] === 0) return { re: initial.re.slice(0, size), im: initial.im.slice(0, size) };
      direct.forEach((factor, n) => {
        const value = factor.mul(valueBefore(boundaryData[0], times[index]));
        re[n] = (n === 0 ? 0 : re[n]) + value.re;
        im[n] = (n === 0 ? 0 : im[n]) + value.im;
      });
      return { re, im };
    });
    const dataSize = [initial, ...boundaryData.flat()].reduce(
      (largest, data) => Math.max(largest, largestPart(data)),
      0,
    );
    if (values.every((each) => largestPart(each) < Infinity))
      return { values, rounding: 1e-15 * Math.exp(abscissa * latest) * dataSize };
  }
  return refuseTransform(
    "sd-utm",
    "cannot follow this solution: it grows too fast for the integrals to keep any digits",
  );
}
