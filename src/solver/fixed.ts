import { splitFor, splitOnAnyDomain } from "../problem/model.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { surveyData, type Survey } from "../survey/survey.js";
import { roughTimeline } from "../survey/timeline.js";
import { Call } from "./call.js";
import { engineFor, refineAutomatically } from "./choice.js";
import { relativeDifference } from "./estimate.js";
import { runOnEvenMesh } from "./evenRun.js";
import { blowUp, unstable } from "./failures.js";
import type { Settings } from "./options.js";
import { runOnRing } from "./ringRun.js";
import type { Run } from "./run.js";
import { linearModelOf, runSemiDiscrete } from "./transformed.js";

// What the user fixed is never changed, only judged.

const judging = {
  /** A run with a fixed step that grows this far past its data is checked against a controlled one. */
  suspiciousGrowth: 100,
  /** That one has this tolerance, and this part of the limit on work. */
  tolerance: 1e-2,
  work: 0.05,
  /** A run has reached a blow-up at this part of its time, and is unstable at this many times the controlled one's size. */
  reached: 0.9,
  tooLarge: 10,
  /** A reference run has steps for this part of the tolerance, down to rounding, and may take this many times the work. */
  reference: { share: 0.01, rounding: 1e-14, work: 4 },
};

const AUTOMATIC = { linearStep: "resummed", dt: undefined, order: undefined } as const;

/** Solves again with everything automatic, to tell a blow-up of the equation from an instability of the user's step. */
export function checkFixedStep(call: Call, run: Run): void {
  const { model, settings } = call;
  if (run.ending !== "singular" && !(run.growth > judging.suspiciousGrowth)) return;
  const loose: Settings = {
    ...settings,
    ...AUTOMATIC,
    ...{
      method: "auto",
      h: undefined,
      length: undefined,
      stencil: undefined,
      closure: "matched",
      onProgress: undefined,
    },
    tolerance: judging.tolerance,
    times: [model.time],
    maxWork: judging.work * LIMITS.work,
  };
  let peaks: readonly number[] | undefined;
  try {
    peaks = refineAutomatically(new Call(model, loose), surveyData(model, loose.times, loose.tolerance)).run
      .latticePeaks;
  } catch (error) {
    // Any other refusal concerns the automatic run alone, which reads the data further out than the user's.
    if (!(error instanceof HalflineError)) throw error;
    if (error.code === "cancelled") call.cancel(run);
    const time = (error.time ?? 0) - model.scope.origin.time;
    if (error.code === "blow-up" && run.time > judging.reached * time - (settings.dt ?? 0)) blowUp(call, run, time);
  }
  if (
    run.ending === "singular" ||
    run.windowPeaks.some((peak, field) => peaks && peak > judging.tooLarge * peaks[field])
  )
    unstable(call, run);
}

/** One run on an even mesh, with nothing left to choose. It needs no survey. */
export function runAsGiven(call: Call, h: number): Run {
  const { model, settings } = call;
  const watch = {
    times: settings.times,
    scales: call.sizes.map(({ scale }) => scale),
    maxWork: Infinity,
    shouldStop: call.beginRun(),
  };
  const layout = (): Parameters<typeof runOnEvenMesh>[3] => ({
    length: settings.length ?? model.window,
    rough: [],
    timeline: roughTimeline(model),
  });
  const resolution = { h, stepTolerance: 0, buffer: 0 };
  const run =
    settings.method === "sd-utm"
      ? runSemiDiscrete(linearModelOf(model, "sd-utm"), settings, h, [], watch)
      : model.scope.domain === "periodic"
        ? runOnRing(
            splitOnAnyDomain("A Fourier step", model),
            settings,
            resolution,
            { timeline: layout().timeline, tailGoal: Infinity },
            watch,
          )
        : runOnEvenMesh(splitFor("An even mesh", model), settings, resolution, layout(), watch);
  if (run.ending === "cancelled") call.cancel(run);
  checkFixedStep(call, run);
  return run;
}

/** The error due to what the user fixed, from one more run in which it is freed or refined. */
export function errorOfFixedChoices(call: Call, survey: Survey, run: Run): number {
  const { settings } = call;
  const { h, length = 0, tolerance, maxWork, method } = settings;
  const freed: Settings = {
    ...settings,
    ...AUTOMATIC,
    method: typeof method === "object" ? "adams" : method,
    h: h && h / 2,
    length: undefined,
  };
  const engine = engineFor(call, freed, { ...survey, length: Math.max(survey.length, length) }, true);
  engine.learnFrom?.(run);
  const { share, rounding, work } = judging.reference;
  const resolution = {
    h: freed.h ?? run.resolution.h,
    stepTolerance: Math.max(rounding, share * tolerance),
    buffer: Math.max(run.resolution.buffer, length / 2),
  };
  const finished = call.finished;
  const reference = call.run(
    engine,
    resolution,
    run.scales.map((scale, field) => scale || survey.sizes[field].scale),
    Math.max(maxWork, work * run.work),
  );
  call.finished = finished;
  if (reference.ending !== "done") return Infinity;
  const order = survey.isRough ? 1 : Math.min(2, engine.order);
  return Math.max(rounding, relativeDifference(run, reference) / (h === undefined ? 1 : 1 - 2 ** -order));
}
