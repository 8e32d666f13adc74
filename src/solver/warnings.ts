import { JUMPS } from "../expression/functions.js";
import { located } from "../expression/scope.js";
import { branches, USES } from "../expression/tree.js";
import { canAverageAt, jumpsOf } from "../lattice/profiles.js";
import { canShock, isInFluxForm } from "../plan/regularization.js";
import { typedOf, type Model } from "../problem/model.js";
import type { Field } from "../problem/split.js";
import { termsOf } from "../problem/symbol.js";
import { largestMagnitude } from "../support/arrays.js";
import { brief, shortfall } from "../support/wording.js";
import { cornerWarning, suddenConditions } from "../survey/corners.js";
import { featuresIn } from "../survey/features.js";
import type { Call } from "./call.js";
import type { Obstacle } from "./estimate.js";
import type { Run } from "./run.js";

/** Rounding in the transform's integrals is named above this part of the solution. */
const CANCELLING = 1e-9;

/** A value has a correct digit if it is this many times its error. */
const DIGIT = 10;

export const UNTIL_MISSED = 'The condition of "until" did not hold';

const OBSTACLES: Record<Obstacle, string> = {
  rounding: "Rounding errors are larger than that. Ask for a larger tolerance.",
  roughness:
    'The error falls slowly as the mesh is refined, as at a shock, a jump, a kink or a collapse. Smooth the data, add diffusion, store later times, or raise "maxWork".',
  chaos:
    "The solution is chaotic: small errors grow exponentially, so no run can follow it to the end. Later values show how it behaves, but are not its true course.",
  work: 'A finer run would pass the limit on work. Raise "maxWork", or ask for a larger tolerance.',
};

/** A sudden start is the likely cause of a large error, so it is named wherever the error is not known to be small. */
export function cornerWarnings({ model, settings, sizes }: Call): string[] {
  return suddenConditions(model, sizes, settings.tolerance).map((condition) => cornerWarning(model, condition));
}

/** Averaging keeps the order at a jump in a coefficient, unless that moves, is near an end, or is in the speed of a first-order equation. */
export function coefficientWarnings({ model: { split, scope } }: Call, { frames, length }: Run): string[] {
  const losesOrder = ({ rest, order }: Field): boolean => {
    const speeds = termsOf(rest).flatMap(({ leaf, slope }) => (order < 2 && leaf.dx > 0 ? branches(slope) : []));
    return branches(rest).some((part) => {
      if (part.kind !== "call" || !JUMPS.includes(part.name) || part.uses & USES.field) return false;
      const jumps = part.uses === USES.space ? jumpsOf(part, length) : [];
      const isLost = (x: number): boolean =>
        speeds.includes(part) || !(frames.isSpectral || canAverageAt(x, frames.h, length));
      return part.uses === (USES.space | USES.time) || jumps.some(isLost);
    });
  };
  if (typeof split === "string" || frames.meshes || !split.fields.some(losesOrder)) return [];
  return [
    `A coefficient jumps in ${scope.coordinates.space} where the even mesh cannot average it, so the error falls only in proportion to h. Give a "tolerance" to have it measured, or use method: "radau".`,
  ];
}

/** Only the moving mesh follows a narrow feature in the fields. Every run on an even one may step over it. */
function featureWarnings({ model }: Call, { frames, latticePeaks }: Run): string[] {
  const box = { values: latticePeaks, slopes: latticePeaks.map((peak) => peak / frames.h) };
  if (frames.meshes || featuresIn(model, box).length === 0) return [];
  return [
    'A formula has a peak or a step that is narrow in the fields, and this method may have stepped over it. Use method: "auto" or "radau", and leave out h and dt.',
  ];
}

/** The cause is an obstacle, or the options that the user fixed. */
export function shortfallWarnings(
  call: Call,
  error: number,
  cause: Obstacle | readonly string[],
  holdsUntil?: number,
): string[] {
  const { tolerance } = call.settings;
  if (error <= tolerance) return [];
  const held =
    holdsUntil && typeof cause === "string"
      ? `It holds up to ${located(call.model.scope, "time", holdsUntil, 4)}. `
      : "";
  const reason =
    typeof cause === "string"
      ? OBSTACLES[cause]
      : `The given ${cause.join(" or ")} limits the accuracy. Refine it, or leave it out.`;
  return [
    ...(cause === "rounding" || cause === "chaos" || call.finished?.frames.meshes ? [] : cornerWarnings(call)),
    shortfall(tolerance, error, `${held}${reason}`),
  ];
}

function jumpWarnings(model: Model, { jumps = [], frames }: Run, error: number): string[] {
  const { scope, equations } = model;
  const last = jumps.findLastIndex((found) => found.length > 0);
  if (last < 0) return [];
  const [{ field, at, width }] = jumps[last];
  const isShock = canShock(model, field);
  const where = `${located(scope, "space", at)} when ${located(scope, "time", frames.times[last])}`;
  const spread = `It is spread over a width of ${brief(width, 2)}, and within a few such widths of it the tolerance is not met.${error < Infinity ? ` Elsewhere the error is estimated at ${brief(error, 2)}.` : ""}`;
  const others = jumps[last].length > 1 ? `, the steepest of ${jumps[last].length}` : "";
  const isAmbiguous = isShock && !equations[field].block.every((each) => isInFluxForm(equations[each].typed));
  const ambiguity = ` Its speed is ambiguous, because the equation is not in flux form. Write what is conserved, as in "u_t + diff(u^2/2, x) = 0".`;
  return [
    `${scope.fields[field]} has a ${isShock ? "shock" : "jump"} at ${where}${others}. ${spread}${isAmbiguous ? ambiguity : ""}`,
  ];
}

/** The tolerance is relative to a field's largest value, so one that has fallen below the error allowed has no sure digit. */
function smallnessWarnings({ model, settings }: Call, { frames, scales, windowPeaks }: Run): string[] {
  const { scope } = typedOf(model);
  return scope.fields.flatMap((name, field) => {
    const allowed = settings.tolerance * scales[field];
    if (settings.absoluteTolerances[field] > 0 || !(windowPeaks[field] > allowed)) return [];
    const last = frames.times.length - 1;
    const peakAt = (index: number): number => {
      const size = frames.parts * (frames.meshes?.[index].length ?? frames.size);
      return largestMagnitude(frames.frame(index).subarray(field * size, (field + 1) * size));
    };
    // Values may be small because nothing has arrived yet, or has all left again; only a field that is small whenever it is stored is named.
    if (peakAt(last) >= allowed) return [];
    const later = frames.times.flatMap((t, index) => (t > 0 ? [index] : []));
    if (later.length === 0 || later.some((index) => peakAt(index) >= allowed)) return [];
    const cure = `The tolerance is relative to its largest value, ${brief(scales[field], 2)}. Ask for a smaller tolerance if these values matter, or give "absoluteTolerance" if they do not.`;
    return [
      `From ${located(scope, "time", frames.times[later[0]])} on, ${name} is smaller than the error allowed, ${brief(allowed, 2)}, so it may have no correct digit. ${cure}`,
    ];
  });
}

/** A field that is far larger beyond the window is measured against a part of its size there, which may hide all its digits. */
function farScaleWarnings(
  { model, settings }: Call,
  { scales, windowPeaks, latticePeaks }: Run,
  error: number,
): string[] {
  // The peaks of a steady run on the lattice are those of its transient.
  if (model.scope.isSteady) return [];
  return typedOf(model).scope.fields.flatMap((name, field) => {
    const isFromBeyond = scales[field] > windowPeaks[field] && scales[field] <= latticePeaks[field];
    const isHidden = error < Infinity && windowPeaks[field] > 0 && windowPeaks[field] < DIGIT * error * scales[field];
    if (!isFromBeyond || !isHidden || settings.absoluteTolerances[field] > 0) return [];
    return [
      `${name} reaches ${brief(latticePeaks[field], 2)} beyond the window, and only ${brief(windowPeaks[field], 2)} in it, where it may have no correct digit. Ask for a smaller tolerance if these values matter, or give "absoluteTolerance" if they do not.`,
    ];
  });
}

/** What the user should know of a run, whatever its error. */
export function runWarnings(call: Call, run: Run, estimate: number = Infinity): string[] {
  const { until } = call.settings;
  const missed =
    until && run.met !== 0
      ? [
          `${UNTIL_MISSED} by the end, ${located(call.model.scope, "time", call.model.time)}. Raise "time" to find when it does.`,
        ]
      : [];
  if (until && run.met === 0 && run.time === 0)
    missed.push(`The condition of "until" already holds at the start, so the run has ended there.`);
  const { error = 0, peak = 0 } = run.cancellation ?? {};
  const cancelling =
    error > CANCELLING * peak
      ? [
          `The integrals cancel, and rounding may leave an error of ${brief(error, 2)}. Check the result with method: "auto".`,
        ]
      : [];
  return [
    ...cancelling,
    ...featureWarnings(call, run),
    ...jumpWarnings(call.model, run, estimate),
    ...smallnessWarnings(call, run),
    ...farScaleWarnings(call, run, estimate),
    ...missed,
  ];
}
