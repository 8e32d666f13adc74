import { foldedOf } from "../problem/fold.js";
import { typedOf, type Fold, type Model } from "../problem/model.js";
import type { LastState, Outlook, WholeState } from "../problem/snapshot.js";
import { gridSource } from "../problem/stateData.js";
import { largestMagnitude } from "../support/arrays.js";
import { hasUnseenData } from "../survey/farField.js";
import { followedBy, leftAfter, outlookOf, windowOutlook } from "../survey/outlook.js";
import { widened } from "../survey/sizes.js";
import { surveyData, type Survey } from "../survey/survey.js";
import { stronger, transportsAt } from "../survey/transport.js";
import type { Settings } from "./options.js";
import type { Run } from "./run.js";

// A run resolves the half-line only as far as its own window hears. A later run may hear further.

/** The finer of two runs errs by no more than this part of their difference. */
const SHARE = 1 / 3;

/** The largest difference between two states at the nodes of the second, relative to the `scales` of their fields. */
function differenceOf(
  coarse: WholeState,
  fine: WholeState,
  names: readonly string[],
  scales: readonly number[],
): number {
  const nodes = Float64Array.from(coarse.x);
  let largest = 0;
  names.forEach((name, field) => {
    const source = gridSource(name, nodes, coarse.values[name]);
    for (const part of ["re", "im"] as const) {
      fine.values[name][part]?.forEach((value, n) => {
        const difference = Math.abs(value - source.evaluate(fine.x[n], 0, part, 0));
        // A field may have two values at an interface.
        if (difference > 0 && fine.x[n] !== fine.x[n + 1]) largest = Math.max(largest, difference / scales[field]);
      });
    }
  });
  return largest;
}

/** `hasUnseenData`, which on the whole line looks both ways from its fold. */
function hasUnseen(model: Model, length: number, end: number, scales: readonly number[], tolerance: number): boolean {
  const onward = model.scope.domain ? foldedOf(model) : model;
  const both = onward.fold?.twins.map((twin, own) => scales[Math.min(own, twin)]) ?? scales;
  return hasUnseenData(onward, length, end, both, tolerance);
}

/** The error of a state, and what it is good for unless it is right on all of the domain. */
export type Judgement = Pick<LastState, "error" | "goodFor">;

/**
 * A state is right everywhere if its start was, its error is small on all of its mesh, and the data hold nothing that was missed.
 * It is the last of the `states`. Its error there is known as `far`, or is told by a coarser state before it.
 * `known` is what holds of it otherwise, with the sizes of its fields.
 */
export function judged(
  model: Model,
  { length }: Survey,
  states: readonly WholeState[] | undefined,
  known: {
    error: number;
    goodFor: Outlook;
    scales: readonly number[];
    tolerance: number;
    startsWhole: boolean;
    far?: number;
  },
): Judgement {
  const { error, goodFor, scales, tolerance } = known;
  if (model.hasRightEnd) return { error };
  if (!states || !known.startsWhole || model.outlet) return { error, goodFor };
  const fine = states[states.length - 1];
  const far =
    states.length > 1
      ? SHARE * differenceOf(states[0], fine, typedOf(model).scope.fields, scales)
      : (known.far ?? Infinity);
  const isRight =
    far <= tolerance &&
    !hasUnseen(
      model,
      length,
      fine.x[fine.x.length - 1] - (model.scope.domain ? (foldedOf(model).fold as Fold).at : 0),
      scales,
      tolerance,
    );
  return isRight ? { error: Math.max(error, far) } : { error, goodFor };
}

/** What keeps all of a state on the lattice of the next run, so that it stays right everywhere. */
export function outlookOver(
  { x, values, rates }: WholeState,
  origin: number,
  model: Model,
  tolerance: number,
): Outlook {
  const planes = [...Object.values(values), ...Object.values(rates)].flatMap(({ re, im }) => (im ? [re, im] : [re]));
  const levelFrom = planes.map((plane) => {
    const within = (tolerance / 10) * largestMagnitude(plane);
    const right = x[plane.findLastIndex((value) => Math.abs(value - plane[plane.length - 1]) > within) + 1];
    const left = x[Math.max(0, plane.findIndex((value) => Math.abs(value - plane[0]) > within) - 1)];
    // On the whole line, what lies before the window counts as lying as far past it.
    const isSpread = model.scope.domain === "line" && right > x[0];
    return isSpread ? Math.max(right, model.window + 2 * (model.scope.origin.space - origin) - left) : right;
  });
  const own = windowOutlook(model);
  return { ...own, spread: Math.max(0, origin + Math.max(...levelFrom) - own.window) };
}

const piecesIn = ({ pieces }: Survey): number => pieces.initial.length + pieces.coefficients.length;

/**
 * A survey takes speeds and diffusivities from the data. If a run has raised them, and there are fine data within its true
 * reach that it did not resolve, this gives the survey that holds them.
 */
export function widerSurvey(
  model: Model,
  survey: Survey,
  run: Run,
  { times, tolerance }: Settings,
): Survey | undefined {
  const sizes = widened(survey.sizes, run.latticePeaks);
  if (model.hasRightEnd || sizes === survey.sizes) return undefined;
  const transports = transportsAt(model, sizes, model.window).map((own, field) =>
    stronger(model.scope.domain ? { ...own, inward: own.varying[1] ?? 0 } : own, survey.transports[field]),
  );
  const [assumed, heard] = [survey, { ...survey, transports }].map((each) => outlookOf(model, each, model.time));
  if (leftAfter(assumed, heard) || !hasUnseen(model, survey.length, run.length, run.scales, tolerance))
    return undefined;
  const wider = surveyData(model, times, tolerance, followedBy(heard, survey.outlook));
  return piecesIn(wider) > piecesIn(survey) ? wider : undefined;
}
