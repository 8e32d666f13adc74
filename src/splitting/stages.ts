import { Complex } from "complex.js";
import { format } from "../expression/format.js";
import { nonAnalyticPart, USES, type Expr } from "../expression/tree.js";
import { growthOfTerm } from "../problem/evolution.js";
import type { SplitModel } from "../problem/split.js";
import { range } from "../support/arrays.js";
import { toComplex, type Scalar } from "../support/complex.js";
import type { PartsScheme, SplittingScheme } from "./schemes.js";

/** One part of the right-hand side: its formula for each field, and its coefficients if it is linear with constant ones. */
export interface Part {
  rates: readonly Expr[];
  linear?: Complex[][];
}

export interface Stage {
  part: number;
  /** A fraction of the step. */
  weight: Complex;
}

/** A scheme applied to the parts of an equation. */
export interface Splitting {
  order: number;
  name?: string;
  parts: readonly Part[];
  stages: Stage[];
  /** The part during which time advances. It stands still in the others. With a boundary, this is the linear step. */
  clock: number;
}

/** Leaves out stages of no length, and joins neighbours of one part. */
function tidied(stages: readonly Stage[]): Stage[] {
  const kept: Stage[] = [];
  for (const { part, weight } of stages) {
    if (weight.abs() < 1e-14) continue;
    const last = kept.at(-1);
    if (last?.part === part) last.weight = last.weight.add(weight);
    else kept.push({ part, weight });
  }
  return kept;
}

const inTurn = (lists: readonly (readonly Scalar[])[]): Stage[] =>
  tidied(
    range(0, Math.max(...lists.map(({ length }) => length))).flatMap((j) =>
      lists.map((weights, part) => ({ part, weight: toComplex(weights[j] ?? 0) })),
    ),
  );

/**
 * The stages of a scheme for so many parts. With `isOwnOrder` the first part is taken first, whichever list that is.
 * A scheme for two parts is a product of Lie steps, forward and back in turn, and keeps its order if those take more parts
 * (McLachlan, 1995).
 */
export function stagesOf(scheme: SplittingScheme | PartsScheme, count: number, isOwnOrder: boolean): Stage[] {
  if ("parts" in scheme) return inTurn(scheme.parts);
  const two = inTurn([scheme.nonlinear, scheme.linear]);
  if (!isOwnOrder) return two;
  if (count === 2) return two.map(({ weight }, j) => ({ part: j % 2, weight }));
  let length = Complex.ZERO;
  return tidied(
    two.slice(0, -1).flatMap(({ weight }, j) => {
      length = weight.sub(length);
      return range(0, count).map((k) => ({ part: j % 2 === 0 ? k : count - 1 - k, weight: length }));
    }),
  );
}

export function stepsBackward({ stages, clock }: Splitting): boolean {
  return stages.some(({ part, weight }) => part === clock && weight.re < 0);
}

export function hasComplexWeights({ stages }: Splitting): boolean {
  return stages.some(({ weight }) => weight.im !== 0);
}

/** Why a linear part cannot take steps of some weights. */
function linearFault(
  linear: readonly Complex[],
  weights: readonly Complex[],
  name: string,
  isRing: boolean,
): string | undefined {
  const isAmplifying = (weight: Complex): boolean => {
    const turned = linear.map((c) => c.mul(weight));
    const d = turned.findLastIndex((_, order) => growthOfTerm(turned, order) !== 0);
    return d > 0 && (d % 2 === 1 || growthOfTerm(turned, d) > 0);
  };
  const isComplex = weights.some(({ im }) => im !== 0);
  if (isComplex && !isRing) return `takes linear steps of complex length, which need a periodic domain`;
  // With a boundary an odd order is irreversible too: backward in time it needs other conditions.
  const isOneWay = !isRing && linear.length % 2 === 0 && weights.some(({ re }) => re < 0);
  if (!isOneWay && !weights.some(isAmplifying)) return undefined;
  return `steps ${isComplex ? "in a complex direction" : "backward"} in time, where the linear part for ${name} is not well posed`;
}

/** Why a splitting cannot serve a model, if it cannot. */
export function faultOf(splitting: Splitting, { scope }: SplitModel): string | undefined {
  const { parts, stages, clock } = splitting;
  const weightsOf = (index: number): Complex[] => stages.flatMap(({ part, weight }) => (part === index ? weight : []));
  const ofLinear = parts.flatMap(({ linear = [] }, index) =>
    linear.map((own, field) => linearFault(own, weightsOf(index), scope.fields[field], scope.domain === "periodic")),
  );
  const rates = parts.flatMap((part) => part.rates);
  const obstacle = hasComplexWeights(splitting) ? rates.map(nonAnalyticPart).find(Boolean) : undefined;
  const hasComplexTime = weightsOf(clock).some(({ im }) => im !== 0) && rates.some(({ uses }) => uses & USES.time);
  return (
    ofLinear.find(Boolean) ??
    (obstacle && `takes complex steps, which need an analytic F, and ${format(obstacle, scope)} is not analytic`) ??
    (hasComplexTime ? `takes complex steps in every part, and the equation holds ${scope.coordinates.time}` : undefined)
  );
}
