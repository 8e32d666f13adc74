import { domainOf, type Domain } from "../domain/domain.js";
import { farBufferOf } from "../domain/farBuffer.js";
import { evaluator } from "../expression/evaluate.js";
import { foldedExpr, foldedOf } from "../problem/fold.js";
import type { Fold, Model } from "../problem/model.js";
import { coefficientAt } from "../problem/symbol.js";
import type { Test } from "../problem/tests.js";
import { clamp, listOf } from "../support/arrays.js";
import type { ErrorCode } from "../support/errors.js";
import type { MeshLog } from "../support/meshLog.js";
import type { Frame } from "../support/output.js";
import { finiteOrZero, levelJet, widened, type Size } from "../survey/sizes.js";
import type { Survey } from "../survey/survey.js";
import { transportsAt, type Transport } from "../survey/transport.js";

/** A condition on the state. One that reads more than fixed places has a function that gives its value from a frame. */
export interface Until extends Test {
  valueIn?: (frame: Required<Frame>, t: number) => number;
  /** What is known of it from earlier parts of the run. It is kept up to date. */
  memory?: Memory;
  /** Set if the run cannot go on once it holds. */
  fault?: (t: number) => { code: ErrorCode; message: string };
}

/**
 * An event that has taken place is `spent` until its condition is clearly false. One whose condition was at its very edge
 * when another took place is `touching`, and takes place once that is clearly true.
 */
export interface Memory {
  status: "armed" | "spent" | "touching";
  /** The sign that the relation has once the condition holds; 0 until that is known. */
  sense: number;
  /** The largest size that the relation has had. */
  size: number;
}

/** What one run is asked for. */
export interface Request {
  /** The error allowed in a step and in the mesh, relative to the size of each field. */
  tolerance: number;
  /** How far beyond the data that matter errors still count. */
  buffer: number;
  /** Steps to each row of a long table that are always enough. */
  rowSteps: number;
  /** For each unknown, a size that its errors are measured against until it grows past it. */
  scales: readonly number[];
  /** For each unknown, the size that it reached in an earlier run, if there was one. */
  reached?: readonly number[];
  /** True if the solution may have an edge at which it is not smooth. */
  mayHaveEdge: boolean;
  meshLog?: MeshLog;
  /** True if a thin film has dried out in an earlier run. */
  wetsFilms: boolean;
  /** True if the run is to follow its own error. */
  followsError: boolean;
  /** What the user fixed. */
  h?: number;
  dt?: number;
  length?: number;
  /** The run ends when one of these holds. */
  conditions: readonly Until[];
}

/** A request, with all that follows from it and the survey. */
export interface Plan extends Request {
  model: Model;
  survey: Survey;
  sizes: Size[];
  transports: Transport[];
  /** Of the stencils. */
  reach: number;
  /** (tolerance/10⁻⁶)^(1/8). Every length of the mesh's layout scales with it, so that runs differ everywhere. */
  fineness: number;
  domain: Domain;
  /** For each unknown: how many times more an error may count where the value is small. */
  amplifications: number[];
  /** How long a wave may stay where errors count, and gather them. */
  stay: number;
  /** The width that a travelling jump is given. */
  jumpWidth: number;
}

/** That of stencils of order 8. Dispersion and derivatives above the second take one node more. */
export const LEAST_REACH = 4;

/** An unstable state amplifies errors, but not without end before it saturates. */
export const MOST_AMPLIFICATION = 1e10;

const planning = {
  /** A jump's width is this part of the window, times the root of the tolerance. */
  jump: 0.03,
  /** A wave crosses what lies before an outlet this often: in, and out again. */
  stay: 2,
};

/** The rate at which a field grows where it is zero, as it does ahead of Fisher's front. */
export function growthRateOf(model: Model, field: number): number {
  const { relation, timeOrder, isUniform } = model.equations[field];
  if (timeOrder !== 1 || isUniform || model.isComplex || model.hasPseudoTime) return 0;
  const point = {
    x: model.window,
    t: model.time / 2,
    jet: levelJet((each) =>
      each === field
        ? 0
        : finiteOrZero(evaluator(model.initials[each][0] ?? model.initials[field][0]).at(model.window, 0).re),
    ),
  };
  const rate = -coefficientAt(relation, field, 0, 0, point).div(coefficientAt(relation, field, 0, 1, point)).re;
  return finiteOrZero(rate);
}

/** How much an error made there grows by the end. */
function amplificationOf(model: Model, field: number): number {
  const growth = growthRateOf(model, field) * (model.scope.isSteady ? Infinity : model.time) || 0;
  return clamp(Math.exp(growth) / 100, 1, MOST_AMPLIFICATION);
}

function foldedRequest(model: Model, request: Request): Request {
  const [fold, { scales, reached, conditions }] = [model.fold as Fold, request];
  return {
    ...request,
    scales: fold.twins.map((twin, own) => scales[Math.min(own, twin)]),
    reached: reached && fold.twins.map((twin, own) => reached[Math.min(own, twin)]),
    conditions: conditions.map((each) =>
      each.valueIn ? each : { ...each, relation: foldedExpr(each.relation, fold, false) },
    ),
  };
}

export function planOf(model: Model, survey: Survey, request: Request): Plan {
  if (survey.folded) return planOf(foldedOf(model), survey.folded(), foldedRequest(foldedOf(model), request));
  const { window, equations } = model;
  const sizes = widened(survey.sizes, request.scales);
  const transports =
    survey.sizes.some(({ isGuess }) => isGuess) && typeof model.split === "string"
      ? transportsAt(model, sizes, window)
      : survey.transports;
  const fineness = (request.tolerance / 1e-6) ** (1 / 8);
  // V8 gives a literal that starts with a spread a new shape each time, which slows every function that reads it.
  return {
    model,
    survey,
    sizes,
    transports,
    reach: survey.hardest === "dispersive" || equations.some(({ order }) => order > 2) ? LEAST_REACH + 1 : LEAST_REACH,
    fineness,
    domain: domainOf(model, farBufferOf(model, survey, transports, fineness, request)),
    amplifications: listOf(equations, (_, field) => amplificationOf(model, field)),
    stay: model.outlet ? (planning.stay * model.outlet.start) / model.outlet.speed : model.time,
    jumpWidth: planning.jump * Math.sqrt(request.tolerance) * window,
    ...request,
  };
}

/** The fastest speed of the first-order terms. */
export function speedOf({ transports, model }: Plan): number {
  // In a system the leading term is that of the fastest characteristic, and the couplings are no speeds.
  const varyingOf = ({ order, varying }: Transport, field: number): number =>
    order === 1 && model.equations[field].block.length > 1 ? 0 : (varying[1] ?? 0);
  return Math.max(...transports.map((each, field) => (each.linear[1]?.abs() ?? 0) + varyingOf(each, field)));
}

/** A kink changes a field by no more than this many tolerances across the cell or the rounding that holds it. */
export const KINK_TOLERANCES = 30;

/** The width over which the kink in a wave may be spread, when its rate jumps by `jump`. The error is in proportion to it. */
export function kinkWidthOf(plan: Plan, scale: number, jump: number): number {
  return (KINK_TOLERANCES * plan.tolerance * scale * speedOf(plan)) / jump || Infinity;
}

/** The largest spread of a growth rate over the range of the fields. */
export function reactionRateOf({ transports }: Plan): number {
  return Math.max(...transports.map(({ varying }) => varying[0]));
}
