import { withKernels } from "../kernels/pool.js";
import { nodesWithin } from "../lattice/mesh.js";
import { MONITORED_ORDER } from "../mesh/differences.js";
import { planOf } from "../plan/plan.js";
import { mayHaveEdge } from "../plan/regularization.js";
import { SELF_SIMILAR } from "../policies/selfSimilar.js";
import { polesIn } from "../problem/curves.js";
import type { Model } from "../problem/model.js";
import { EDGE_GAP } from "../problem/pieces.js";
import { Integration } from "../run/integration.js";
import { drawingIntervals } from "../solution/frames.js";
import type { Ending, Watch } from "../splitting/recorder.js";
import { clamp } from "../support/arrays.js";
import type { ErrorCode } from "../support/errors.js";
import type { Survey } from "../survey/survey.js";
import { reachOf } from "../survey/transport.js";
import { checkStorage } from "./evenRun.js";
import type { Settings } from "./options.js";
import type { Engine, Resolution, Run } from "./run.js";

const following = {
  /** The first run aims at this many tolerances, within these bounds, so that the second is likely the last. */
  first: {
    share: { dissipative: 1.5, hyperbolic: 1, dispersive: 2 },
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
  caution: { assumed: 0.7, leastShare: 0.35, shareFalls: 0.5 },
  /** Those of waves that travel for ever follow them least. */
  travellingShare: 0.7,
  /** The first buffer is this part of the length, or of how far diffusion spreads; each run has this much more. */
  buffer: { length: 0.25, spread: 0.25, widen: 1.3 },
  /** Nodes and steps both grow as about the eighth root of the gain. */
  workPower: 0.3,
  rounding: 1e-13,
  lostAtPole: 1.5,
  /** Errors scatter about their tolerance, so two runs can agree by chance to within this many of the finer one's. */
  shared: 2,
  /** A small error in a front's speed adds this many more for each of its widths that it moves, up to a limit. */
  sharedByWidth: 0.03,
  mostShared: 50,
};

/** The engine whose mesh grades, moves and is remeshed, stepped by Radau IIA. */
export class MovingMesh implements Engine {
  readonly order = MONITORED_ORDER;
  readonly leastGain = following.leastGain;
  readonly boldGain = following.leastGain;
  readonly caution: Engine["caution"];
  readonly triesBuffer = false;
  private readonly mayHaveEdge: boolean;
  private firstResolution?: Resolution;

  constructor(
    private readonly model: Model,
    private readonly settings: Settings,
    private readonly survey: Survey,
  ) {
    this.mayHaveEdge = mayHaveEdge(model, survey.sizes);
    this.caution = {
      ...following.caution,
      ...(survey.character === "hyperbolic" && { leastShare: following.travellingShare }),
    };
  }

  private resolutionFor(tolerance: number, buffer: number): Resolution {
    const stepTolerance = Math.max(following.leastTolerance, tolerance);
    return { h: stepTolerance ** (1 / this.order), stepTolerance, buffer };
  }

  first(): Resolution {
    return (this.firstResolution ??= this.firstGuess());
  }

  private firstGuess(): Resolution {
    const { transports, length, character } = this.survey;
    const { share, least, most } = following.first;
    const spread = character === "dissipative" ? reachOf(transports, this.model.time, 0, "either").spread : 0;
    return this.resolutionFor(
      // An edge may put the tolerance out of reach, so then runs start coarse, and go on as far as the work allows.
      this.mayHaveEdge ? most[character] : clamp(share[character] * this.settings.tolerance, least, most[character]),
      Math.max(following.buffer.length * length, following.buffer.spread * spread),
    );
  }

  finer({ stepTolerance, buffer }: Resolution, gain: number, meshGain: number): Resolution {
    const factor = Math.min(following.mostGain, Math.sqrt(gain * meshGain));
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

  isOwnBreakdown(code: ErrorCode, isConfirmed: boolean): boolean {
    // An undershoot at an edge makes a diffusivity negative.
    return code === "unstable" || (code === "blow-up" && isConfirmed) || (code === "ill-posed" && this.mayHaveEdge);
  }

  roundingAt(): number {
    // What data put in between a pole and the nearest time that can be told from it is lost.
    const lost = polesIn(this.model).map(({ power }) => (following.lostAtPole * EDGE_GAP ** (1 + power)) / (1 + power));
    return Math.max(following.rounding, ...lost);
  }

  run(resolution: Resolution, watch: Watch): Run {
    const { model, settings, survey } = this;
    const { stepTolerance, buffer } = resolution;
    const { h, dt, until, length } = settings;
    const rowSteps =
      1 + Math.max(0, Math.round(Math.log(this.first().stepTolerance / stepTolerance) / Math.log(following.leastGain)));
    const plan = planOf(model, survey, {
      tolerance: stepTolerance,
      buffer,
      rowSteps,
      mayHaveEdge: this.mayHaveEdge,
      scales: watch.scales,
      h,
      dt,
      length,
      until,
    });
    if (h !== undefined) checkStorage(model, watch.times.length, model.window / h);
    return withKernels(settings.kernel, (kernels) => {
      const integration = new Integration(plan, watch, kernels, SELF_SIMILAR);
      let ending: Ending | undefined;
      while (!ending) ending = integration.advance();
      const { steps, rejectedSteps, time, hasMetEvent, fault, adaptor } = integration;
      const [{ times, frames, jumps }, { nodes, work }] = [integration.output, integration.discretizer];
      const meshes = frames.map(({ x }) => x);
      const spacing = h ?? model.window / drawingIntervals(meshes, times, model.window);
      const windowSize = nodesWithin(model.window, spacing);
      return {
        time: ending === "done" && !hasMetEvent ? model.time : time,
        frames: {
          h: spacing,
          size: windowSize,
          windowSize,
          parts: model.isComplex ? 2 : 1,
          times,
          meshes,
          frame: (index) => frames[index].values,
        },
        shared:
          Math.min(following.mostShared, following.shared + following.sharedByWidth * adaptor.travel) * stepTolerance,
        length: plan.domain.far.end,
        kernel: kernels.name,
        scales: adaptor.weights.peaks,
        windowPeaks: adaptor.weights.windowPeaks,
        latticePeaks: adaptor.weights.latticePeaks,
        growth: adaptor.weights.growth,
        ...{ resolution, ending, steps, rejectedSteps, nodes, work, jumps, hasMetEvent, fault },
      };
    });
  }
}
