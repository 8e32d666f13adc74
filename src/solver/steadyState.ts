import { located } from "../expression/scope.js";
import { withKernels } from "../kernels/pool.js";
import { growthRateOf, type Plan } from "../plan/plan.js";
import { SELF_SIMILAR } from "../policies/selfSimilar.js";
import { shareWithTwins } from "../problem/fold.js";
import type { Model } from "../problem/model.js";
import type { WholeState } from "../problem/snapshot.js";
import type { Fault } from "../run/diagnosis.js";
import { jumpsIn } from "../run/shocks.js";
import { frameIn, unfoldedJumps, wholeStateIn, withoutTwins } from "../run/unfold.js";
import { framesOn } from "../solution/frames.js";
import type { Solution } from "../solution/solution.js";
import { solveBoundaryValues } from "../steady/boundaryValues.js";
import { followToRest } from "../steady/rest.js";
import { peaksOf, steadyScales, type Found } from "../steady/search.js";
import type { Watch } from "../support/output.js";
import { steadyOutlook } from "../survey/outlook.js";
import { sizesOf } from "../survey/sizes.js";
import { surveyData, type Survey } from "../survey/survey.js";
import { transportsAt } from "../survey/transport.js";
import { UnfinishedError, type Call } from "./call.js";
import { measuresOf, MovingMesh, SHARED_ERROR } from "./movingMesh.js";
import { refine } from "./refine.js";
import { solutionOf } from "./result.js";
import type { Posed, Resolution, Run } from "./run.js";
import { Runner } from "./runner.js";
import { trueStateOf } from "./shown.js";

const steady = {
  /** A tail may fall as slowly as 1/x. So "for ever" is the time to spread over this many lengths, divided by the tolerance. */
  lengths: 10,
  leastTolerance: 1e-10,
  /** The lattice of a half-line is this many times as long as that. */
  lattice: 40,
  /** A solution that never comes to rest spends all that it may, so it gets this part of the limit on work. */
  work: 0.5,
};

/** The shortest time in which a term of the equations acts across the window. */
export function timeScaleOf(model: Model): number {
  const rates = transportsAt(model, sizesOf(model), model.window / Math.E).flatMap(({ linear, varying }) =>
    [linear.map((c) => c.abs()), varying].flatMap((sizes) => sizes.map((size, d) => size / model.window ** d)),
  );
  return 1 / (Math.max(...rates.filter(Number.isFinite)) || 1);
}

function explain({ scope, hasPseudoTime }: Model, { behaviour, time }: Pick<Found, "behaviour" | "time">): string {
  const at = located(scope, "time", time, 3);
  const follow = 'Give "time" an end time to watch it.';
  const what = {
    grows: `from the initial data the solution grows without bound, and was followed to ${at}. ${follow}`,
    changes: `at ${at} the solution is still changing, as an oscillation or a very slow process does. ${follow} If it only needs longer, raise "maxWork".`,
    "breaks down": `at ${at} the rate of change blows up, or the solver cannot follow it. ${follow}`,
    unsolved: `Newton's method does not converge from the first guess, even with continuation. There may be no solution; if there is one, give an "initial" nearer to it.`,
    undetermined: `the equations and conditions have no solution, or do not single one out, as when only slopes are given. Check the conditions${hasPseudoTime ? ", or add the time derivative, which keeps what is conserved" : ""}.`,
  }[behaviour ?? "changes"];
  return `No steady state was found: ${what}`;
}

/** The engine of the moving mesh, with runs that end at rest. */
class SteadyState extends MovingMesh {
  /** Why the last run did not end at rest. */
  excuse?: string;
  /** Whether the last state found would have been the same from nearby initial data. */
  isIsolated = false;

  override alike({ model, settings }: Posed, survey: Survey): MovingMesh {
    return this.teach(new SteadyState(model, settings, survey));
  }

  override run(resolution: Resolution, watch: Watch): Run {
    const { model, settings, survey } = this;
    const distance = (steady.lengths * survey.length) / Math.max(resolution.stepTolerance, steady.leastTolerance);
    const times = survey.transports.map(({ order, linear }) =>
      order > 0 ? distance ** order / linear[order].abs() : NaN,
    );
    const fastest = Math.min(...times.filter(Number.isFinite));
    const endless = fastest < Infinity ? fastest : model.time * (distance / survey.length) ** 2;
    // A front that invades an unstable state never stops, so it is let out of a short lattice. Tails are exponential there.
    const decays = survey.transports
      .slice(0, model.equations.length)
      .map(({ order, linear }, field) =>
        order > 1 ? (linear[order].abs() / Math.max(0, growthRateOf(model, field))) ** (1 / order) : Infinity,
      );
    const invaded = survey.length - Math.log(resolution.stepTolerance) * Math.min(...decays.filter((each) => each > 0));
    const [length, isBounded] = [Math.min(invaded, steady.lattice * distance), model.hasRightEnd || invaded < Infinity];
    const planFor = (gain: number, scales: readonly number[]): Plan =>
      this.planFor(
        { ...resolution, stepTolerance: resolution.stepTolerance / gain },
        { ...watch, scales },
        model,
        length,
      );
    return withKernels(settings.kernel, (kernels) => {
      const search = { planFor, watch, kernels, endless, isBounded };
      const found = model.hasPseudoTime ? solveBoundaryValues(search) : followToRest(search, SELF_SIMILAR);
      const { ending, state, by } = found;
      const [{ form }, { weights }] = [by.discretizer, by.adaptor];
      const [solved, onTheWay] = [by.plan.model, withoutTwins(by.plan, weights.peaks)];
      const peaks = state
        ? withoutTwins(
            by.plan,
            shareWithTwins(solved, peaksOf(state, solved.equations.length, form.parts, solved.window)),
          )
        : onTheWay;
      this.excuse = ending === "done" ? undefined : explain(model, found);
      if (ending === "done") this.isIsolated = found.isIsolated === true;
      // What is conserved keeps every error made on the way. Their sum follows no order, so a difference counts in full.
      if (found.doubt !== undefined) this.caution.leastShare = 1;
      const fault: Fault = { code: "no-steady-state", message: this.excuse ?? "" };
      return {
        ...measuresOf(by),
        resolution,
        ending,
        time: ending === "done" ? model.time : found.time,
        frames: framesOn(state ? [frameIn(by.plan, state, form.parts)] : [], state ? [model.time] : [], model),
        jumps:
          state && found.hasJumps ? [unfoldedJumps(by.plan, jumpsIn(by.plan, state, weights.scales, form.parts))] : [],
        lastState: state && (() => atRest(trueStateOf(model, wholeStateIn(by.plan, state, form), 0))),
        shared: SHARED_ERROR * by.plan.tolerance + (found.doubt ?? 0),
        scales: steadyScales(peaks, onTheWay, by.plan.tolerance),
        windowPeaks: peaks,
        rejectedSteps: 0,
        fault: ending === "singular" ? (found.fault ?? fault) : undefined,
      };
    });
  }
}

/** A steady state has a rate for each unknown, so that any equation can start from it. */
function atRest({ x, values }: WholeState): WholeState {
  return { x, values, rates: Object.fromEntries(Object.keys(values).map((name) => [name, { re: x.map(() => 0) }])) };
}

export function solveSteady(call: Call): Solution {
  const { model, settings } = call;
  const survey = surveyData(model, settings.times, settings.tolerance, steadyOutlook(model));
  call.survey = survey;
  const [engine, budget] = [new SteadyState(model, settings, survey), steady.work * settings.maxWork];
  try {
    const result = refine(new Runner(call, engine, survey.sizes, budget), settings.tolerance, budget);
    if (engine.isIsolated && call.inherited) call.inherited = { ...call.inherited, error: undefined };
    return solutionOf(call, result);
  } catch (error) {
    if (!(error instanceof UnfinishedError) || (error.code !== "work-limit" && error.code !== "unstable")) throw error;
    const message = engine.excuse ?? explain(model, { behaviour: "undetermined", time: 0 });
    const whole = `${message} The error's "solution" holds the result so far.`;
    throw new UnfinishedError("no-steady-state", whole, error.time ?? 0, error.solution);
  }
}
