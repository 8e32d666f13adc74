import type { Expr } from "../expression/tree.js";
import { evaluator } from "../expression/evaluate.js";
import { curvesOf } from "../problem/curves.js";
import type { Model } from "../problem/model.js";
import { coefficientAt } from "../problem/symbol.js";
import { clamp, evenPoints, listOf } from "../support/arrays.js";
import { finiteOrZero, levelJet, widened, type Size } from "../survey/sizes.js";
import type { Survey } from "../survey/survey.js";
import { characterOf, reachOf, transportsAt, type Transport } from "../survey/transport.js";

/** What one run is asked for. */
export interface Request {
  /** The errors allowed in a step and in the mesh, relative to the size of each field. */
  stepTolerance: number;
  meshTolerance: number;
  /** How far beyond the data that matter errors still count. */
  room: number;
  /** Steps to each row of a long table that are always enough. */
  rowSteps: number;
  /** For each unknown, a size that its errors are measured against until it grows past it. */
  scales: readonly number[];
  /** True if the solution may have an edge at which it is not smooth. */
  mayHaveEdge: boolean;
  /** What the user fixed. */
  h?: number;
  dt?: number;
  length?: number;
  /** The run ends when this, in readings of the fields, changes sign; with a `sense`, when it has that sign. */
  until?: { relation: Expr; sense: number };
}

/** A request, with all that follows from it and the survey. */
export interface Plan extends Request {
  model: Model;
  survey: Survey;
  sizes: Size[];
  transports: Transport[];
  /** Of the stencils. */
  reach: number;
  /** (meshTolerance/10⁻⁶)^(1/8). Every length of the mesh's layout scales with it, so that runs differ everywhere. */
  fineness: number;
  /** Errors count fully up to `start`, and fade over `room`. The lattice ends at `end`. */
  far: { start: number; room: number; end: number; leastWeight: number };
  /** The room at a time. Dispersive waves lengthen as they age, and only a room of several lengths absorbs them. */
  roomAt(t: number): number;
  /** For each unknown: how many times more an error may count where the value is small. */
  sensitivities: number[];
  /** The width that a travelling jump is given. */
  jumpWidth: number;
}

/** That of stencils of order 8. Dispersion and derivatives above the second take one node more. */
export const LEAST_REACH = 4;

const planning = {
  /** Without waves a feature beyond the window must stay roughly resolved, since nothing absorbs it. */
  farWeight: 1e-3,
  /** The lattice goes on for this many rooms. */
  rooms: 4,
  /** A tail is level where it changes by fewer tolerances than this, between so many samples. */
  tail: { level: 3, samples: 32 },
  /** At a fineness of 1, the room for dispersive waves is this many times (|c|·t)^(1/N). */
  waveRoom: 13,
  /** An unstable state amplifies errors, but not without end before it saturates. */
  mostAmplification: 1e10,
  /** A jump's width is this part of the window, times the root of the tolerance. */
  jump: 0.03,
};

/** How much an error made where a field is zero grows by the end, as it does ahead of Fisher's front. */
function amplificationOf(model: Model, field: number): number {
  const { relation, timeOrder, isUniform } = model.equations[field];
  if (timeOrder !== 1 || isUniform || model.isComplex) return 1;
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
  return clamp(Math.exp(finiteOrZero(rate) * model.time) / 100, 1, planning.mostAmplification);
}

/** How far past the data that matter the initial data go on changing, up to `most`. */
function tailOf(model: Model, { length, sizes }: Survey, most: number, tolerance: number): number {
  const distances = evenPoints(0, most, planning.tail.samples);
  const ends = curvesOf(model).initial.map(({ expr, field }) => {
    const values = distances.map((distance) => evaluator(expr).at(length + distance, 0));
    const level = planning.tail.level * tolerance * sizes[field].scale;
    return distances.findLast((_, j) => j > 0 && values[j].sub(values[j - 1]).abs() > level) ?? 0;
  });
  return Math.max(0, ...ends);
}

export function planOf(model: Model, survey: Survey, request: Request): Plan {
  const { window, time, hasRightEnd, equations } = model;
  const sizes = widened(survey.sizes, request.scales);
  const transports =
    survey.sizes.some(({ isGuess }) => isGuess) && typeof model.split === "string"
      ? transportsAt(model, sizes, window)
      : survey.transports;
  const isDispersive = survey.character === "dispersive";
  const both = [...transports, ...survey.transports];
  const [inward, outward] = (["inward", "either"] as const).map((way) =>
    reachOf(both, time, isDispersive ? survey.smoothWavenumber : 0, way),
  );
  const { room } = request;
  const fineness = (request.meshTolerance / 1e-6) ** (1 / 8);
  const dispersive = transports.filter((each) => characterOf(each) === "dispersive");
  const forWavesAt = (t: number): number =>
    Math.max(
      0,
      ...dispersive.map(
        ({ order, linear }) => (planning.waveRoom / Math.sqrt(fineness)) * (linear[order].abs() * t) ** (1 / order),
      ),
    );
  // To absorb a tail would disturb what it belongs to. Short waves are dear to carry, so for them the room covers it instead.
  const tail = isDispersive && !hasRightEnd ? tailOf(model, survey, forWavesAt(time), request.meshTolerance) : 0;
  const roomAt = (t: number): number => Math.max(room, tail, forWavesAt(t));
  const hasShortWaves =
    !survey.isSmooth && dispersive.some(({ order, linear }) => order % 2 === 0 || linear[order].re > 0);
  const beyond = isDispersive ? survey.length + (hasShortWaves ? 0 : tail) : window + inward.carried;
  const start = hasRightEnd ? Infinity : Math.max(survey.length, beyond);
  const end = hasRightEnd
    ? window
    : (request.length ?? start + planning.rooms * roomAt(time) + outward.carried + outward.spread);
  // V8 gives a literal that starts with a spread a new shape each time, which slows every function that reads it.
  return {
    model,
    survey,
    sizes,
    transports,
    reach: isDispersive || equations.some(({ order }) => order > 2) ? LEAST_REACH + 1 : LEAST_REACH,
    fineness,
    roomAt,
    far: {
      start,
      room,
      end,
      leastWeight: survey.character === "dissipative" ? planning.farWeight : Number.MIN_VALUE,
    },
    sensitivities: listOf(equations, (_, field) => amplificationOf(model, field)),
    jumpWidth: planning.jump * Math.sqrt(request.meshTolerance) * window,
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

/** The largest spread of a growth rate over the range of the fields. */
export function reactionRateOf({ transports }: Plan): number {
  return Math.max(...transports.map(({ varying }) => varying[0]));
}
