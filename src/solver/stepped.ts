import type { Solution } from "../solution/solution.js";
import { roughTimeline } from "../splitting/timeline.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { cornerWarnings } from "./corners.js";
import { blowUp, unstable } from "./failures.js";
import type { Settings } from "./options.js";
import { outlineOf, type Outline } from "./outline.js";
import { Planner } from "./planner.js";
import { Refinement, relativeDifference } from "./refine.js";
import type { Run } from "./run.js";
import { sizesOf } from "./sizes.js";
import { Solving } from "./solving.js";

/** A run with a fixed step that grows this far past its data is checked against a controlled one. */
const SUSPICIOUS_GROWTH = 100;

const AUTOMATIC = { method: "adams", linearStep: "resummed", dt: undefined, order: undefined } as const;

/** Solves again with everything automatic, to tell a blow-up of the equation from an instability of the user's step. */
function checkFixedStep(solving: Solving, run: Run): void {
  const { model, settings } = solving;
  const loose: Settings = {
    ...settings,
    ...AUTOMATIC,
    h: undefined,
    length: undefined,
    stencil: undefined,
    closure: "matched",
    tolerance: 1e-2,
    times: [model.time],
    maxWork: LIMITS.work / 20,
    onProgress: undefined,
  };
  let peaks: readonly number[] | undefined;
  try {
    const outline = outlineOf(model, loose.times, loose.tolerance);
    const refinement = new Refinement(new Solving(model, loose), loose, outline, (failed) => unstable(solving, failed));
    peaks = refinement.refine().run.latticePeaks;
  } catch (error) {
    // Any other refusal concerns the automatic run alone, which reads the data further out than the user's.
    if (!(error instanceof HalflineError)) throw error;
    if (error.code === "cancelled") solving.cancel(run, run.time);
    const time = error.time ?? 0;
    const hasReachedIt = run.time > 0.9 * time - (settings.dt ?? 0);
    if (error.code === "blow-up" && hasReachedIt) blowUp(solving, run, time, run.growth > 10);
  }
  const isTooLarge = run.windowPeaks.some((peak, field) => peaks && peak > 10 * peaks[field]);
  if (run.ending === "singular" || isTooLarge) unstable(solving, run);
}

function solveAsGiven(solving: Solving, h: number): Solution {
  const { model, settings } = solving;
  const sizes = sizesOf(model);
  solving.warnings.push(...cornerWarnings(model, sizes, settings.tolerance));
  const plan = {
    h,
    dt: settings.dt,
    length: settings.length ?? model.window,
    stepTolerance: 0,
    rough: [],
    timeline: roughTimeline(model),
  };
  const run = solving.run(
    plan,
    sizes.map(({ scale }) => scale),
    Infinity,
  );
  if (run.ending === "singular" || run.growth > SUSPICIOUS_GROWTH) checkFixedStep(solving, run);
  return solving.solution(run);
}

/** The error due to what the user fixed, from one more run in which it is freed or refined. */
function errorOfFixedChoices(solving: Solving, outline: Outline, run: Run): number {
  const { model, settings } = solving;
  const freed: Settings = { ...settings, ...AUTOMATIC, h: settings.h && settings.h / 2, length: undefined };
  const planner = new Planner(model, freed, { ...outline, length: Math.max(outline.length, run.plan.length) });
  planner.learnFrom(run);
  const room = Math.max(run.plan.layer?.thickness ?? 0, settings.length === undefined ? 0 : settings.length / 2);
  const stepTolerance = Math.max(1e-14, settings.tolerance / 100);
  const plan = { ...planner.plan({ h: freed.h ?? run.plan.h, stepTolerance, room }), rough: outline.rough };
  const reference = solving.run(
    plan,
    run.scales.map((scale, field) => scale || outline.sizes[field].scale),
    Math.max(settings.maxWork, 4 * run.work),
    freed,
  );
  if (reference.ending !== "done") return Infinity;
  const order = outline.isRough ? 1 : Math.min(2, planner.spaceOrder);
  return relativeDifference(run, reference) / (settings.h === undefined ? 1 : 1 - 2 ** -order);
}

/** Solves by time stepping. */
export function solveStepped(solving: Solving): Solution {
  const { model, settings } = solving;
  const { h, dt, length, tolerance, isToleranceGiven } = settings;
  const isMethodFixed = h !== undefined && dt !== undefined && !isToleranceGiven;
  if (isMethodFixed && (length !== undefined || model.hasRightEnd)) return solveAsGiven(solving, h);

  solving.share = 1 / 3;
  const outline = outlineOf(model, settings.times, tolerance);
  solving.warnings.push(...outline.warnings);
  const explain = (failed: Run): never => {
    checkFixedStep(solving, failed);
    return unstable(solving, failed);
  };
  const fixed = (["h", "dt", "length"] as const).filter(
    (key) => settings[key] !== undefined && !(key === "length" && model.hasRightEnd),
  );
  const floorOf = fixed.length > 0 ? (each: Run): number => errorOfFixedChoices(solving, outline, each) : undefined;
  const { run, estimate, obstacle } = new Refinement(solving, settings, outline, explain).refine(floorOf);
  if (dt !== undefined && run.windowPeaks.some((peak, field) => peak > SUSPICIOUS_GROWTH * outline.sizes[field].scale))
    checkFixedStep(solving, run);
  if (isMethodFixed) return solving.solution(run);

  const ofFixed = floorOf?.(run) ?? 0;
  const total = Math.max(estimate, ofFixed, 1e-14);
  solving.warnOfShortfall(total, ofFixed > Math.min(estimate, tolerance) ? fixed : obstacle);
  return solving.solution(run, total < Infinity ? total : undefined);
}
