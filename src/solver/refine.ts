import { LIMITS } from "../support/limits.js";
import { estimateError, farActivity, relativeDifference, type Estimate, type Obstacle } from "./estimate.js";
import type { Resolution, Run } from "./run.js";
import type { Runner } from "./runner.js";

/** A run, with its estimated error and, in case that misses the tolerance, the reason. */
export interface Result {
  run: Run;
  error: number;
  obstacle: Obstacle;
}

const refining = {
  /** No estimate claims less than rounding, or than this part of the tolerance: two runs share errors that small. */
  rounding: 1e-13,
  leastClaim: 0.005,
  mostRuns: 40,
  /** What runs may share is brought this factor below the tolerance. */
  margin: 1.5,
  /** The first run may take this part of the work, and a later one this many times what is left. */
  firstShare: 0.25,
  overdraft: 1.5,
  /** A run that takes this many times its expected work is taken to be unresolved, and a finer one is tried. */
  runaway: 30,
  /** The room grows by this factor while the far end matters, and shrinks by that one while nothing has reached it. */
  widen: 1.5,
  narrow: 0.75,
  /** A refinement by this many least gains is not expected to be the last: it leaves the room alone, and work for this many. */
  bold: { gains: 20, runs: 4 },
  /** The tolerance is out of reach if it is this many times finer a mesh away, once a run has taken this part of the work. */
  hopeless: { ratio: 100, work: 0.08 },
  /** Below this part of the promised order, the far end is suspected; and no less than that part is planned for. */
  delivered: { suspicious: 0.6, least: 0.25 },
  /** More room that changes a run by this part of its likely error was the cause of that error. */
  roomShare: 0.01,
  /** Refinement stops at this part of the error that the user's fixed choices leave. */
  floorShare: 0.1,
};

/** The next resolution: one with the gain wanted if the work allows, else the least step up, else none. */
function nextResolution(
  runner: Runner,
  run: Run,
  tolerance: number,
  gain: number,
  meshGain: number,
): Resolution | undefined {
  const { engine, workLeft } = runner;
  const widen = runner.isRoomOpen(run, tolerance)
    ? refining.widen
    : runner.roomError === undefined
      ? refining.narrow
      : 1;
  const bold = engine.finer(
    run.resolution,
    gain,
    meshGain,
    gain > refining.bold.gains * engine.leastGain ? Math.min(1, widen) : widen,
  );
  if (refining.bold.runs * engine.workFor(bold, run) <= workLeft) return bold;
  const modest = engine.finer(run.resolution, engine.leastGain, engine.leastGain, widen);
  return engine.workFor(modest, run) <= workLeft ? modest : undefined;
}

function finerRun(runner: Runner, resolution: Resolution, coarse: Run, allowed: number): Run {
  const { engine } = runner;
  const expected = refining.runaway * engine.workFor(resolution, coarse);
  const run = runner.run(resolution, Math.min(allowed, expected));
  const isUnresolved = run.ending === "exhausted" && 2 * expected < allowed;
  return isUnresolved
    ? runner.run(engine.finer(resolution, engine.leastGain, engine.boldGain, 1), allowed - expected)
    : run;
}

/** Rounding has the upper hand, or at the observed rate the tolerance is too far away. */
function isHopeless(
  { engine, budget }: Runner,
  { obstacle, stalls, rounding, delivered, likely }: Estimate,
  run: Run,
  tolerance: number,
): boolean {
  if (obstacle === "rounding" && (stalls > 1 || rounding > tolerance / 2)) return true;
  const isFar = delivered !== undefined && likely / tolerance > refining.hopeless.ratio ** (delivered * engine.order);
  return isFar && run.work > refining.hopeless.work * budget;
}

/**
 * Meets a tolerance by comparing runs. Each is finer than the last in mesh, step and, if it matters, room, so their
 * difference measures the coarser one's whole error. How that difference falls gives the finer one's.
 * There is no estimate without two runs, so they may take the `assured` work whatever the budget.
 * `floorOf` measures the error that the user's fixed choices leave; refining far below that would be wasted.
 */
export function refine(
  runner: Runner,
  asked: number,
  assured: number = LIMITS.work,
  floorOf?: (run: Run) => number,
): Result {
  const { engine, call } = runner;
  const { leastGain } = engine;
  const generous = Math.max(runner.budget, assured);
  let tolerance = Math.max(asked, 10 * refining.rounding);
  let coarse = runner.first(tolerance, refining.firstShare * generous);
  if (!call.isChecked) return { run: coarse, error: tolerance, obstacle: "work" };
  let [best, before]: [Result?, Estimate?] = [];
  const leastGainFrom = ({ shared = 0 }: Run): number => Math.max(leastGain, (refining.margin * shared) / tolerance);
  let resolution: Resolution | undefined =
    nextResolution(runner, coarse, tolerance, leastGainFrom(coarse), leastGainFrom(coarse)) ??
    engine.finer(coarse.resolution, leastGain, leastGain, refining.widen);
  while (resolution && call.runs < refining.mostRuns) {
    const fine = finerRun(runner, resolution, coarse, best ? refining.overdraft * runner.workLeft : generous);
    if (fine.ending === "exhausted") break;
    const estimate = estimateError(engine, coarse, fine, runner.isRoomOpen(fine, tolerance), before);
    const error = Math.max(
      refining.rounding,
      refining.leastClaim * tolerance,
      estimate.bound + (runner.roomError ?? 0),
    );
    const floor = floorOf && !best && error > tolerance ? floorOf(fine) : 0;
    if (floor < Infinity) tolerance = Math.max(tolerance, refining.floorShare * floor);
    best = { run: fine, error, obstacle: error <= tolerance ? "rounding" : estimate.obstacle };
    if (error <= tolerance || isHopeless(runner, estimate, fine, tolerance)) break;

    const { difference, delivered = 0, likely } = estimate;
    const suspectsRoom =
      runner.isRoomOpen(fine, tolerance) &&
      delivered < refining.delivered.suspicious &&
      farActivity(fine) > difference / 2;
    coarse = suspectsRoom ? runner.lengthen(fine, tolerance, difference) : fine;
    // If the room was the cause, the difference says nothing of the mesh or the step.
    before = coarse !== fine && relativeDifference(fine, coarse) > refining.roomShare * likely ? undefined : estimate;
    const gain = before ? Math.max(leastGainFrom(fine), likely / tolerance) : leastGain;
    resolution = nextResolution(
      runner,
      coarse,
      tolerance,
      gain,
      gain ** (1 / Math.max(refining.delivered.least, before?.delivered ?? 1)),
    );
  }
  return best ?? { run: coarse, error: Infinity, obstacle: "work" };
}
