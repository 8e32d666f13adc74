import { LIMITS } from "../support/limits.js";
import { UnfinishedError } from "./call.js";
import { agreedUntil, haveParted, isChaotic, timesToSee } from "./chaos.js";
import { estimateError, farActivity, relativeDifference, type Estimate, type Obstacle } from "./estimate.js";
import { hasJumps, type Resolution, type Run } from "./run.js";
import type { Runner } from "./runner.js";

/** A run, with its estimated error and, in case that misses the tolerance, the reason. */
export interface Result {
  run: Run;
  /** The run that it was compared with. */
  other?: Run;
  error: number;
  obstacle: Obstacle;
  /** If it misses the tolerance only later, the last time at which it is known to meet it. */
  holdsUntil?: number;
}

const refining = {
  /** No estimate claims less than rounding, or than this part of the tolerance: two runs share errors that small. */
  rounding: 1e-13,
  leastClaim: 0.02,
  mostRuns: 40,
  /** Runs that reach the end and agree to this rule out a blow-up. */
  confirmed: 1e-3,
  /** Two runs may agree by chance. If the finer one finds its own error to be this many tolerances, one more is made. */
  doubted: 4,
  /** What runs may share is brought this factor below the tolerance. */
  margin: 1.5,
  /** The first run may take this part of the work, and a later one this many times what is left. */
  firstShare: 0.25,
  overdraft: 1.5,
  /** A run that takes this many times its expected work is taken to be unresolved, and a finer one is tried. */
  runaway: 30,
  /** On the moving mesh work is harder to foresee, so a run always gets this part of the budget. */
  patience: 0.1,
  /** The buffer grows by this factor while the far end matters, and shrinks by that one while nothing has reached it. */
  widen: 1.5,
  narrow: 0.75,
  /** A refinement is not expected to be the last, and leaves work for this many like it. */
  runsLeft: 4,
  /** The tolerance is out of reach if it is this many times finer a mesh away, once a run has taken this part of the work. */
  hopeless: { ratio: 100, work: 0.08 },
  /** The moving mesh has no such ratio. For it, a run that would take this many budgets is out of reach; with a shock, or an edge that needs several more runs, fewer. */
  outOfReach: { budgets: 1, withJumps: 0.1, work: 0.005, leastPower: 0.3 },
  /** After a first run that aimed this many times above the tolerance, the second only shows how errors fall. */
  farOff: 5,
  /** Below this part of the promised order, the far end is suspected; and no less than that part is planned for. */
  delivered: { suspicious: 0.6, least: 0.25 },
  /** More buffer that changes a run by this part of its likely error was the cause of that error. */
  bufferShare: 0.01,
  /** Once chaos is known, one more run is made if all so far took less than this part of the work. */
  chaosWork: 0.1,
  /** Refinement stops at this part of the error that the user's fixed choices leave. */
  floorShare: 0.1,
};

/** No estimate claims less. */
export const leastEstimate = (tolerance: number): number =>
  Math.max(refining.rounding, refining.leastClaim * tolerance);

/** The error that a run has found by itself; Infinity if it has not followed it. */
function claimOf({ globalError }: Run, tolerance: number): number {
  return globalError ? Math.max(leastEstimate(tolerance), globalError.inWindow + refining.rounding) : Infinity;
}

/**
 * The finer run's own estimate stands unless the difference shows that the coarser one claimed too little. It also sees errors
 * that both share, but it may overstate them, so alone it makes no warning.
 */
function errorOfFiner(
  { bufferError = 0 }: Runner,
  { difference, bound }: Estimate,
  [coarse, fine]: Run[],
  tolerance: number,
): number {
  const least = Math.max(leastEstimate(tolerance), Math.min(fine.globalError?.inWindow ?? 0, tolerance));
  const claim = difference <= claimOf(coarse, tolerance) ? claimOf(fine, tolerance) : Infinity;
  return Math.min(claim, Math.max(least, bound + bufferError));
}

/** The next resolution: one with the gain wanted if the work allows, else the least step up, else none. */
function nextResolution(
  runner: Runner,
  run: Run,
  tolerance: number,
  gain: number,
  meshGain: number,
): Resolution | undefined {
  const { engine, workLeft } = runner;
  const widen = runner.isBufferOpen(run, tolerance)
    ? refining.widen
    : runner.bufferError === undefined
      ? refining.narrow
      : 1;
  const bold = engine.finer(run.resolution, gain, meshGain, widen);
  if (refining.runsLeft * engine.workFor(bold, run) <= workLeft) return bold;
  const modest = engine.finer(run.resolution, engine.leastGain, engine.leastGain, widen);
  return engine.workFor(modest, run) <= workLeft ? modest : undefined;
}

/** Undefined if it runs out of work, or breaks down through the engine's own fault. The coarser run may be confirmed by another. */
function finerRun(
  runner: Runner,
  resolution: Resolution,
  coarse: Run,
  allowed: number,
  isConfirmed: boolean = false,
): Run | undefined {
  const { engine } = runner;
  const expected = Math.max(
    refining.runaway * engine.workFor(resolution, coarse),
    engine.triesBuffer ? 0 : refining.patience * runner.budget,
  );
  try {
    const first = runner.run(resolution, Math.min(allowed, expected));
    const isUnresolved = first.ending === "exhausted" && 2 * expected < allowed && engine.triesBuffer;
    const run = isUnresolved
      ? runner.run(engine.finer(resolution, engine.leastGain, engine.boldGain, 1), allowed - expected)
      : first;
    return run.ending === "done" ? run : undefined;
  } catch (error) {
    if (!(error instanceof UnfinishedError)) throw error;
    // The coarser run has shown that the equation can start.
    const isRuledOut = isConfirmed || error.time === runner.call.model.scope.origin.time;
    if (engine.isOwnBreakdown?.(error.code, isRuledOut)) return undefined;
    throw error;
  }
}

/** The result when no run finer than the first could be made: a coarser one measures its error. */
function againstCoarser(runner: Runner, run: Run, allowed: number): Result {
  const coarser = finerRun(runner, runner.engine.coarser(run.resolution), run, allowed);
  return { run, error: coarser ? estimateError(runner.engine, coarser, run, false).bound : Infinity, obstacle: "work" };
}

/** Rounding has the upper hand, or at the observed rate the tolerance is too far away. */
function isHopeless(
  { engine, budget }: Runner,
  { obstacle, stalls, rounding, delivered, difference, likely, promised }: Estimate,
  [coarse, run]: Run[],
  tolerance: number,
): boolean {
  if (obstacle === "rounding" && (stalls > 1 || rounding > tolerance / 2)) return true;
  if (!engine.triesBuffer) {
    const { budgets, withJumps, work } = refining.outOfReach;
    const power = Math.max(refining.delivered.least, delivered ?? engine.expected ?? 1);
    const gain = Math.max(engine.leastGain, (difference / tolerance) ** (1 / power) / promised);
    const needed =
      run.work *
      gain **
        Math.max(
          engine.expected ? refining.outOfReach.leastPower : 0,
          Math.log(run.work / coarse.work) / Math.log(promised),
        );
    const isSlow = hasJumps(run) || (engine.expected !== undefined && gain > engine.leastGain);
    return run.work > work * budget && needed > (isSlow ? withJumps : budgets) * budget;
  }
  const isFar = delivered !== undefined && likely / tolerance > refining.hopeless.ratio ** (delivered * engine.order);
  return isFar && run.work > refining.hopeless.work * budget;
}

/**
 * Meets a tolerance by one run that has followed its own error, or else by comparing runs. Each is finer than the last in
 * mesh, step and, if it matters, buffer, so their difference measures the coarser one's whole error. How that difference
 * falls gives the finer one's.
 * There may be no estimate without two runs, so they may take the `assured` work whatever the budget.
 * `floorOf` measures the error that the user's fixed choices leave; refining far below that would be wasted.
 */
export function refine(
  runner: Runner,
  asked: number,
  assured: number = LIMITS.assuredWork,
  floorOf?: (run: Run) => number,
): Result {
  const { engine, call } = runner;
  const { leastGain } = engine;
  const generous = Math.max(runner.budget, assured);
  let tolerance = Math.max(asked, 10 * refining.rounding);
  let coarse = runner.first(tolerance, refining.firstShare * generous);
  if (!call.isChecked) return { run: coarse, error: tolerance, obstacle: "work" };
  const claim = claimOf(coarse, tolerance);
  if (claim <= tolerance) return { run: coarse, error: claim, obstacle: "rounding" };
  let [best, before]: [Result?, Estimate?] = [];
  let wasDoubted = false;
  const leastGainFrom = ({ shared = 0 }: Run): number => Math.max(leastGain, (refining.margin * shared) / tolerance);
  const firstGain = coarse.resolution.stepTolerance > refining.farOff * tolerance ? leastGain : leastGainFrom(coarse);
  let resolution: Resolution | undefined =
    nextResolution(runner, coarse, tolerance, firstGain, firstGain) ??
    engine.finer(coarse.resolution, leastGain, leastGain, refining.widen);
  while (resolution && call.runs < refining.mostRuns) {
    const share = hasJumps(coarse) ? refining.outOfReach.withJumps : refining.overdraft;
    const fine = finerRun(
      runner,
      resolution,
      coarse,
      best ? share * runner.workLeft : generous,
      best !== undefined && best.error < refining.confirmed,
    );
    if (!fine) break;
    const estimate = estimateError(engine, coarse, fine, runner.isBufferOpen(fine, tolerance), before);
    const error = errorOfFiner(runner, estimate, [coarse, fine], tolerance);
    const floor = floorOf && !best && error > tolerance ? floorOf(fine) : 0;
    if (floor < Infinity) tolerance = Math.max(tolerance, refining.floorShare * floor);
    const wasChaotic: boolean = best?.obstacle === "chaos";
    best = { run: fine, other: coarse, error, obstacle: error <= tolerance ? "rounding" : estimate.obstacle };
    const isDoubted: boolean = !wasDoubted && (fine.globalError?.inWindow ?? 0) > refining.doubted * tolerance;
    if (error <= tolerance && !isDoubted) break;
    wasDoubted ||= error <= tolerance;
    best.holdsUntil = hasJumps(fine) || fine.hasMetEvent ? undefined : agreedUntil(estimate, fine, tolerance);
    if (before && haveParted(call.model, before, estimate, fine)) {
      const times = call.hasLookedCloser ? [] : timesToSee(estimate, fine.frames.times);
      if (times.length > 0) {
        call.compareAlsoAt(times);
        call.hasLookedCloser = true;
        return refine(runner, asked, assured, floorOf);
      }
      if (!wasChaotic && isChaotic(before, estimate, fine, tolerance)) {
        best = { ...best, error: estimate.difference, obstacle: "chaos" };
        // A finer pair holds for longer, which is worth a little work.
        if (call.work > refining.chaosWork * runner.budget) break;
      }
    }
    if (wasChaotic && estimate.difference > refining.confirmed)
      return { ...best, error: estimate.difference, obstacle: "chaos" };
    if (error > runner.outclassedAt) break;
    if (best.obstacle !== "chaos" && isHopeless(runner, estimate, [coarse, fine], tolerance)) break;

    const { difference, delivered = 0, likely } = estimate;
    const suspectsBuffer =
      runner.isBufferOpen(fine, tolerance) &&
      delivered < refining.delivered.suspicious &&
      farActivity(fine) > difference / 2;
    coarse = suspectsBuffer ? runner.lengthen(fine, tolerance, difference) : fine;
    // If the buffer was the cause, the difference says nothing of the mesh or the step.
    before = coarse !== fine && relativeDifference(fine, coarse) > refining.bufferShare * likely ? undefined : estimate;
    // After a bold gain one more run is needed, whose estimate is only a share of the bold one's error.
    const kept = Math.min(1, refining.margin * engine.caution.leastShare);
    const gain = before ? Math.max(leastGainFrom(fine), (kept * likely) / tolerance) : leastGain;
    resolution = nextResolution(
      runner,
      coarse,
      tolerance,
      gain,
      gain ** (1 / Math.max(refining.delivered.least, before?.delivered ?? 1)),
    );
  }
  return (
    best ??
    (engine.triesBuffer ? { run: coarse, error: Infinity, obstacle: "work" } : againstCoarser(runner, coarse, generous))
  );
}
