import { mostCellsFor } from "../dae/discretizer.js";
import { withKernels } from "../kernels/pool.js";
import { MONITORED_ORDER } from "../mesh/differences.js";
import { planOf, type Plan, type Until } from "../plan/plan.js";
import { canShock, makesKink, mayDryOut, mayHaveEdge } from "../plan/regularization.js";
import type { StartPolicy } from "../policies/policy.js";
import { SELF_SIMILAR } from "../policies/selfSimilar.js";
import { polesIn } from "../problem/curves.js";
import { HIGHEST_ORDER } from "../problem/equation.js";
import { hasThirdOrderEnd, type Model } from "../problem/model.js";
import { EDGE_GAP } from "../problem/pieces.js";
import { Integration } from "../run/integration.js";
import { wholeStateIn, withoutTwins } from "../run/unfold.js";
import { framesOn } from "../solution/frames.js";
import type { Found } from "../steady/search.js";
import { clamp } from "../support/arrays.js";
import { HalflineError, type ErrorCode } from "../support/errors.js";
import type { Ending, Watch } from "../support/output.js";
import { brief } from "../support/wording.js";
import type { Survey } from "../survey/survey.js";
import { reachOf } from "../survey/transport.js";
import { checkStorage } from "./evenRun.js";
import { GROWN } from "./failures.js";
import type { Settings } from "./options.js";
import { followsOwnError, globalErrorOf } from "./selfCheck.js";
import { hasJumps, type Engine, type Posed, type Resolution, type Run } from "./run.js";
import { trueStateOf, vanishingOf } from "./shown.js";

/** Errors scatter about their tolerance, so two runs can agree by chance to within this many of the finer one's. */
export const SHARED_ERROR = 2;

const following = {
  /** The first run aims at this many tolerances, within these bounds, so that the second is likely the last. */
  first: {
    share: { dissipative: 1.5, hyperbolic: 0.5, dispersive: 2 },
    // One that follows its own error is likely the last itself.
    alone: 0.6,
    // A kink that travels is rounded by some 15 of a run's tolerances.
    withKinks: 0.1,
    least: 1e-10,
    // Beyond this the layout of a mesh errs more than its spacing does. That of dispersive waves is finer to begin with.
    most: { dissipative: 2e-5, hyperbolic: 2e-5, dispersive: 2e-4 },
  },
  /** Step errors below this drown in rounding. */
  leastTolerance: 2e-14,
  leastGain: 10,
  mostGain: 300,
  /** When the first run is too much work, the next is this much coarser. */
  coarser: 30,
  /** Errors follow their tolerances less closely than an even mesh follows its order. */
  caution: { assumed: 0.7, leastShare: 0.35 },
  /** The first buffer is this part of the length, or of how far diffusion spreads; each run has this much more. */
  buffer: { length: 0.25, spread: 0.25, widen: 1.3 },
  /** Nodes and steps both grow as about the eighth root of the gain. */
  workPower: 0.3,
  /** A finer run that takes this many times the steps that it should has found a wave between the walls. */
  dropped: 4,
  /** At an edge the solution is a root, and so errors fall as one. */
  atEdge: 0.5,
  /**
   * In a system the viscosity of a shock acts on the fans too. Errors at their corners fall only as this `power`. Within them
   * they fall as the root, so the second run goes straight to this part of the square of the tolerance.
   */
  fans: { power: 0.25, ofSquare: 0.25 },
  /** A kink is rounded over the root of the tolerance, so errors there fall no faster than that. */
  atKink: 0.4,
  rounding: 1e-13,
  lostAtPole: 1.5,
  /** A small error in a front's speed adds this many tolerances to that for each of its widths that it moves, up to a limit. */
  sharedByWidth: 0.03,
  /** Errors that follow no order add this many: those of a narrow peak, a flow that turns, or a fourth derivative on uneven nodes. */
  sharedIfErratic: 20,
  /** So does the floor under a diffusivity that vanishes. */
  sharedAtEdge: 10,
  mostShared: 50,
  /** A smooth pulse is damped while it is followed, and that error falls only as the root. It counts as this much scatter. */
  pulse: { byWidth: 0.1, most: 7 },
};

/** The engine whose mesh grades, moves and is remeshed, stepped by Radau IIA. */
export class MovingMesh implements Engine {
  readonly order = MONITORED_ORDER;
  readonly leastGain = following.leastGain;
  readonly boldGain = following.leastGain;
  readonly caution: Engine["caution"];
  readonly triesBuffer = false;
  private mayHaveEdge: boolean;
  private wetsFilms = false;
  private hasFans = false;
  private reached?: readonly number[];
  private firstResolution?: Resolution;
  private policy: StartPolicy | undefined = SELF_SIMILAR;
  private followsError: boolean;

  /** With `mayFollowError`, runs estimate their own errors where that can be trusted. */
  constructor(
    protected readonly model: Model,
    protected readonly settings: Settings,
    protected readonly survey: Survey,
    mayFollowError: boolean = false,
  ) {
    if (model.equations.some(({ order }) => order > HIGHEST_ORDER)) {
      const message = `radau, which also finds events and steady states, takes derivatives up to the order ${HIGHEST_ORDER}. Solve to an end time with method: "auto".`;
      throw new HalflineError("unsuitable-method", message, { key: "method" });
    }
    this.mayHaveEdge = mayHaveEdge(model, survey.sizes);
    this.followsError = mayFollowError && !this.mayHaveEdge && followsOwnError({ model, settings }, survey);
    this.caution = { ...following.caution, ...(makesKink(model) && { assumed: following.atKink }) };
  }

  /** Hands on what this engine has learnt. */
  protected teach<Other extends MovingMesh>(other: Other): Other {
    [other.wetsFilms, other.policy, other.firstResolution] = [this.wetsFilms, this.policy, this.first()];
    [other.reached, other.followsError] = [this.reached, this.followsError];
    other.mayHaveEdge ||= this.wetsFilms;
    return other;
  }

  alike({ model, settings }: Posed, survey: Survey): MovingMesh {
    return this.teach(new MovingMesh(model, settings, survey));
  }

  hasDroppedWave(coarse: Run, fine: Run): boolean {
    const expected = this.gainBetween(coarse.resolution, fine.resolution) ** (following.workPower / 2);
    return this.survey.turning > 0 && fine.steps > following.dropped * expected * coarse.steps;
  }

  learnFrom(run: Run): boolean {
    const { model } = this;
    this.reached = run.latticePeaks;
    this.hasFans =
      hasJumps(run) && model.equations.some(({ block }, field) => block.length > 1 && canShock(model, field));
    return false;
  }

  get expected(): number | undefined {
    return this.hasFans ? following.fans.power : this.mayHaveEdge ? following.atEdge : undefined;
  }

  private resolutionFor(tolerance: number, buffer: number): Resolution {
    const stepTolerance = Math.max(following.leastTolerance, tolerance);
    return { h: stepTolerance ** (1 / this.order), stepTolerance, buffer };
  }

  first(): Resolution {
    return (this.firstResolution ??= this.firstGuess());
  }

  private firstGuess(): Resolution {
    const { transports, length, hardest, outlook, isSmooth } = this.survey;
    const { share, alone, withKinks, least, most } = following.first;
    const aim = this.followsError ? alone : hardest === "hyperbolic" && !isSmooth ? withKinks : share[hardest];
    const spread =
      hardest === "dissipative"
        ? Math.hypot(reachOf(transports, this.model.time, 0, "either").spread, outlook.spread)
        : 0;
    return this.resolutionFor(
      // An edge may put the tolerance out of reach, so then runs start coarse, and go on as far as the work allows.
      this.mayHaveEdge ? most[hardest] : clamp(aim * this.settings.tolerance, least, most[hardest]),
      Math.max(following.buffer.length * length, following.buffer.spread * spread),
    );
  }

  finer({ stepTolerance, buffer }: Resolution, gain: number, meshGain: number): Resolution {
    const forFans = this.hasFans ? stepTolerance / (following.fans.ofSquare * this.settings.tolerance ** 2) : 1;
    const factor = Math.min(following.mostGain, Math.max(forFans, Math.sqrt(gain * meshGain)));
    return this.resolutionFor(stepTolerance / factor, following.buffer.widen * buffer);
  }

  coarser({ stepTolerance, buffer }: Resolution): Resolution {
    return this.resolutionFor(following.coarser * stepTolerance, buffer);
  }

  gainBetween(coarse: Resolution, fine: Resolution): number {
    return Math.max(2, coarse.stepTolerance / fine.stepTolerance);
  }

  workFor(resolution: Resolution, from: Run): number {
    const gain = from.resolution.stepTolerance / resolution.stepTolerance;
    return gain === 1 ? Infinity : from.work * Math.max(1, gain) ** following.workPower;
  }

  /** A film that undershoots zero gets a floor. A run that broke down after a jump, for no known cause, gets plain steps. */
  recover({ fault, growth }: Run): boolean {
    if (fault?.code === "ill-posed" && !this.wetsFilms && mayDryOut(this.model, this.survey.sizes))
      return (this.wetsFilms = this.mayHaveEdge = true);
    if (!this.policy || fault || growth > GROWN || this.survey.dataJumps.length === 0) return false;
    this.policy = undefined;
    return true;
  }

  isOwnBreakdown(code: ErrorCode, isConfirmed: boolean): boolean {
    // A coarser run has met the conditions to the end. An undershoot at an edge makes a diffusivity negative.
    return (
      code === "unstable" ||
      code === "boundary-conditions" ||
      (code === "blow-up" && isConfirmed) ||
      (code === "ill-posed" && this.mayHaveEdge)
    );
  }

  roundingAt(): number {
    // What data put in between a pole and the nearest time that can be told from it is lost.
    const lost = polesIn(this.model).map(({ power }) => (following.lostAtPole * EDGE_GAP ** (1 + power)) / (1 + power));
    return Math.max(following.rounding, ...lost);
  }

  planFor(
    { stepTolerance, buffer }: Resolution,
    { scales, meshLog }: Pick<Watch, "scales" | "meshLog">,
    model: Model = this.model,
    length = this.settings.length,
    conditions: readonly Until[] = this.settings.until ? [this.settings.until] : [],
  ): Plan {
    const { h, dt } = this.settings;
    const gain = this.first().stepTolerance / stepTolerance;
    const rowSteps = 1 + Math.max(0, Math.round(Math.log(gain) / Math.log(following.leastGain)));
    const { mayHaveEdge, wetsFilms, reached, followsError } = this;
    return planOf(model, this.survey, {
      tolerance: stepTolerance,
      buffer,
      rowSteps,
      mayHaveEdge,
      wetsFilms,
      followsError,
      scales,
      meshLog,
      reached,
      h,
      dt,
      length,
      conditions: [...conditions, ...vanishingOf(model)],
    });
  }

  /** With `conditions`, the run ends when one of them holds. */
  run(resolution: Resolution, watch: Watch, conditions?: readonly Until[]): Run {
    const plan = this.planFor(resolution, watch, this.model, this.settings.length, conditions);
    if (plan.h !== undefined) checkFixedMesh(plan, plan.h, watch.times.length);
    return withKernels(this.settings.kernel, (kernels) => {
      const integration = new Integration(plan, watch, kernels, this.policy);
      let ending: Ending | undefined;
      while (!ending) ending = integration.advance();
      return runOf(integration, resolution, ending);
    });
  }
}

/** Refuses a fixed h that needs too many nodes, before any is laid. */
function checkFixedMesh({ model, domain: { far }, length }: Plan, h: number, times: number): void {
  const cells = (model.hasRightEnd || length !== undefined ? far.end : far.start + far.width) / h;
  const most = Math.floor(mostCellsFor((model.isComplex ? 2 : 1) * model.equations.length));
  if (cells > most) {
    const message = `With radau, h = ${h} needs ${brief(cells, 3)} nodes; the limit is ${most}. Use a larger h, or leave it out.`;
    throw new HalflineError("limit", message, { key: "h" });
  }
  checkStorage(model, times, model.window / h);
}

/** What an integration has come to, with its frames from the `first` on. */
export function runOf(integration: Integration, resolution: Resolution, ending: Ending, first: number = 0): Run {
  const { plan, output, discretizer, adaptor, rejectedSteps, time, met, fault } = integration;
  const hasMetEvent = met !== undefined;
  const [{ model }, { last }, { weights, travel }, { form }] = [plan, output, adaptor, discretizer];
  const isErratic =
    discretizer.features.hasPeak || integration.flow.hasTurned || model.equations.some(({ order }) => order === 4);
  const ofRoughness = (isErratic ? following.sharedIfErratic : 0) + (plan.mayHaveEdge ? following.sharedAtEdge : 0);
  const { byWidth, most } = following.pulse;
  const ofPulse = plan.survey.hardest === "hyperbolic" && plan.survey.isSmooth ? Math.min(most, byWidth * travel) : 0;
  return {
    time: ending === "done" && !hasMetEvent ? model.time : time,
    frames: framesOn(output.frames.slice(first), output.times.slice(first), model.fold?.whole ?? model, plan.h),
    jumps: output.jumps.slice(first),
    lastState:
      last &&
      (() =>
        trueStateOf(model.fold?.whole ?? model, wholeStateIn(plan, last, form), output.times[output.times.length - 1])),
    dense: plan.dt === undefined ? output.dense : undefined,
    shared:
      Math.min(following.mostShared, SHARED_ERROR + ofRoughness + following.sharedByWidth * travel) * plan.tolerance,
    globalError: isErratic ? undefined : globalErrorOf(integration),
    scatter: Math.max(isErratic ? following.sharedIfErratic : 0, ofPulse),
    rounding: hasThirdOrderEnd(model) ? Number.EPSILON * discretizer.nodes ** 3 : 0,
    scales: withoutTwins(plan, weights.peaks),
    windowPeaks: withoutTwins(plan, weights.windowPeaks),
    ...{ resolution, ending, rejectedSteps, hasMetEvent, met, fault },
    ...measuresOf(integration),
  };
}

/** What a run on the moving mesh has taken, and how large its solution has become. */
export function measuresOf({
  plan,
  discretizer: { kernels, nodes, work, counts },
  adaptor: { weights },
  steps,
}: Found["by"]): Pick<Run, "length" | "kernel" | "nodes" | "work" | "steps" | "latticePeaks" | "growth" | "counts"> {
  const [latticePeaks, { growth }] = [withoutTwins(plan, weights.latticePeaks), weights];
  return {
    length: plan.domain.far.end,
    kernel: kernels.name,
    nodes,
    work,
    steps,
    latticePeaks,
    growth,
    counts: { ...counts },
  };
}
