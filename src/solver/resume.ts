import { modelOf, type Model } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import { SNAPSHOT_FORMAT, snapshotIn, type Outlook, type Snapshot } from "../problem/snapshot.js";
import { isRecord } from "../support/checks.js";
import { HalflineError } from "../support/errors.js";
import { followedBy, leftAfter, outlookOf, steadyOutlook, windowOutlook } from "../survey/outlook.js";
import { surveyData } from "../survey/survey.js";
import type { Inheritance } from "./call.js";
import { Course } from "./course.js";
import { outlookOver } from "./farState.js";
import { settingsOf, type Options } from "./options.js";
import { checkedStages, heardIn } from "./stages.js";

/** A problem that is ready to be solved, with what it takes over from a solution in `initial`. */
export interface Resumed {
  model: Model;
  /** What its own last state is to be good for. */
  outlook?: Outlook;
  /** True if that is more than it needs itself, which only the moving mesh can keep. */
  keepsFarState?: boolean;
  inherited?: Inheritance;
}

const PARTIAL = 'The solution in "initial" had kept nothing beyond its window';

/** The state of a snapshot, found again so that it serves an outlook. Undefined if its problem cannot be solved again. */
function foundAgain(snapshot: Snapshot, outlook: Outlook | undefined, options: Options): Snapshot | undefined {
  const { tolerance, kernel, maxWork, signal } = options;
  try {
    const stages = checkedStages(snapshot.history);
    const first = modelOf(stages[0].problem as Problem);
    const settings = settingsOf({ tolerance, kernel, maxWork, signal }, first);
    const entries = stages.map((stage) => ({ stage, times: stage.duration > 0 ? [stage.duration] : [] }));
    const course = new Course(entries, settings, () => ({ model: first }), outlook);
    if (course.settle().length > 0) return undefined;
    const state = course.lastState()();
    const goodFor = state.goodFor && (outlook ?? windowOutlook(course.leg.model));
    return { format: SNAPSHOT_FORMAT, origin: snapshot.origin, ...state, goodFor, history: snapshot.history };
  } catch (error) {
    if (error instanceof HalflineError) return undefined;
    throw error;
  }
}

/** The best state that has been found for a snapshot, so that many runs from one solution find it once. */
const improved = new WeakMap<Snapshot, { tolerance?: number; snapshot: Snapshot }>();

/** How far a problem hears; one that goes on for ever, as far as a steady state looks. */
function hearingOf(model: Model, tolerance: number): Outlook {
  if (model.scope.isSteady) return steadyOutlook(model);
  return outlookOf(model, surveyData(model, [model.time], tolerance), model.time);
}

/**
 * Compiles a problem. If it starts from a solution that has not resolved the half-line as far as this problem and a `later`
 * one hear, that solution's state is first found again.
 */
export function resume(problem: Problem, options: Options, later?: Outlook): Resumed {
  const given = isRecord(problem) ? snapshotIn(problem.initial) : undefined;
  if (!given) return { model: modelOf(problem) };
  const known = improved.get(given);
  const whole = given.isPartial ? foundAgain(given, undefined, options) : given;
  let snapshot = known && known.tolerance === options.tolerance ? known.snapshot : (whole ?? given);
  const from = (initial: Snapshot): Model => modelOf({ ...problem, initial });
  let model = from(snapshot);
  const { tolerance } = settingsOf(options, model);
  const warnings = given.isPartial && whole ? [`${PARTIAL}, so its problem was solved again to find the rest.`] : [];
  // A state that is right everywhere serves any problem.
  const hears = given.goodFor || snapshot.goodFor ? hearingOf(model, tolerance) : windowOutlook(model);
  // On the whole line, a window that begins further left hears as much further.
  if (model.scope.domain === "line") hears.carried += Math.max(0, given.origin - model.scope.origin.space);
  const needed = later ? followedBy(hears, later) : hears;
  const isChain = snapshot.history?.length > 1;
  if (snapshot.goodFor && !leftAfter(snapshot.goodFor, needed)) {
    const better = foundAgain(snapshot, isChain ? heardIn(snapshot.history, needed) : needed, options);
    if (better) [snapshot, model] = [better, from(better)];
  }
  improved.set(given, { tolerance: options.tolerance, snapshot });

  const { goodFor, isPartial, hasRightEnd, error } = snapshot;
  const scales = model.scope.fields.map((name) => (model.scope.isSteady ? 0 : Number(snapshot.scales?.[name]) || 0));
  const common = { scales, hears, isWhole: !goodFor };
  const spare = goodFor && leftAfter(goodFor, hears);
  if (isPartial || (goodFor && !spare)) {
    const cause = isPartial
      ? `${PARTIAL}, and its problem cannot be solved again.${hasRightEnd ? "" : " The state is taken to be level beyond it."}`
      : 'The solution in "initial" has not resolved the half-line as far as this problem hears, and its own problem cannot be solved again.';
    const cure = `Solve that problem anew${hasRightEnd ? "" : ", with a wider window"}.`;
    return { model, inherited: { error: hasRightEnd ? error : Infinity, warnings: [`${cause} ${cure}`], ...common } };
  }
  const outlook = goodFor ? (isChain ? spare : undefined) : outlookOver(snapshot, snapshot.origin, model, tolerance);
  return { model, outlook, keepsFarState: isChain && goodFor !== undefined, inherited: { error, warnings, ...common } };
}
