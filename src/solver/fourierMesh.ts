import { quickSizeFrom } from "../kernels/fourier.js";
import { STENCILS } from "../lattice/stencils.js";
import { MONITORED_ORDER } from "../mesh/differences.js";
import { curvesOf } from "../problem/curves.js";
import { growthOfTerm } from "../problem/evolution.js";
import { splitOnAnyDomain, type Model } from "../problem/model.js";
import { sample, type Curve } from "../problem/pieces.js";
import type { SplitModel } from "../problem/split.js";
import { TAIL_SHARE } from "../ring/march.js";
import { jumpsAtSeam } from "../ring/profiles.js";
import { turnsAt } from "../ring/ring.js";
import { modesOfValues } from "../solution/periodic.js";
import { clamp, doubles, evenPoints, largestPart, range } from "../support/arrays.js";
import { LIMITS } from "../support/limits.js";
import type { Watch } from "../support/output.js";
import type { Survey } from "../survey/survey.js";
import type { Settings } from "./options.js";
import { MOST_RING_NODES, runOnRing } from "./ringRun.js";
import type { Engine, Posed, Resolution, Run } from "./run.js";

const resolving = {
  /** The first run aims at this many tolerances for a step of `adams`, and of a splitting scheme, within these bounds. */
  first: { adams: 1, splitting: 0.1, least: 1e-11, most: 1e-4 },
  /** The largest coefficient in the tail of the spectrum may be this many times the error that a run aims at. */
  tail: 1,
  leastTail: 2e-15,
  /** Unstable waves matter however faint they are, so the tail begins at this many times their wavenumber. */
  unstable: 2,
  leastTolerance: 1e-15,
  leastGain: 10,
  mostGain: 300,
  caution: { assumed: 0.7, leastShare: 0.35 },
  /** Nodes: the least, for each period of the data's waves at the start of the search, and for each of their longest wave. */
  nodes: { least: 24, byWave: 4, byLongest: 8 },
  /** Data whose spectrum has not died out on this many times the nodes of that start, or on so many, are rough. */
  rough: { factor: 8, nodes: 4096, tail: 1e-3, order: 4 },
  /** With a stencil, (kh)^p is this many times the tolerance, up to this kh. One refinement divides h by at most this. */
  stencil: { error: 30, mostPhase: 0.45, mostRatio: 2.5 },
  rounding: 1e-14,
};

/** The engine of a ring: its linear step is exact in Fourier space, and on smooth data it adds modes as it needs them. */
export class FourierMesh implements Engine {
  readonly order: number;
  readonly leastGain = resolving.leastGain;
  readonly boldGain = resolving.leastGain;
  readonly caution: Engine["caution"];
  readonly triesBuffer = false;
  /** True if the spectrum of the data dies out. */
  readonly isSmooth: boolean;
  private readonly split: SplitModel;
  private readonly timeOrder: number;
  private readonly addsModes: boolean;
  /** For each number of turns, the largest relative coefficient of the data from there on. */
  private tails: Float64Array = new Float64Array(0);
  private longest = 1;

  constructor(
    private readonly model: Model,
    private readonly settings: Settings,
    private readonly survey: Survey,
  ) {
    const { method, order, stencil, h } = settings;
    this.split = splitOnAnyDomain("A Fourier step", model);
    this.timeOrder = typeof method === "object" ? method.order : (order ?? 6);
    const { initial, space } = curvesOf(model);
    const curves = [...initial, ...space].filter(({ expr }) => expr.uses !== 0);
    this.isSmooth =
      survey.rough.length === 0 && curves.every((curve) => !jumpsAtSeam(curve, model.window)) && this.findTails(curves);
    const kind = stencil && stencil !== "fourier" ? STENCILS[stencil] : undefined;
    this.order = Math.min(kind?.accuracy ?? Infinity, this.isSmooth ? MONITORED_ORDER : resolving.rough.order);
    this.addsModes = this.isSmooth && !kind && h === undefined;
    this.caution = this.isSmooth ? resolving.caution : { ...resolving.caution, assumed: 0.3 };
  }

  private sizeFor(phase: number): number {
    return quickSizeFrom(
      clamp((this.survey.wavenumber * this.model.window) / phase, resolving.nodes.least, MOST_RING_NODES),
    );
  }

  /** Transforms the data on more and more nodes. False if their spectrum does not die out. */
  private findTails(curves: readonly (Curve & { field?: number })[]): boolean {
    const { nodes, rough } = resolving;
    const least = Math.max(4 * nodes.least, this.sizeFor((2 * Math.PI) / nodes.byWave));
    const goal = Math.max(resolving.leastTail, rough.tail * this.settings.tolerance);
    for (let size = least; size <= Math.max(rough.nodes, rough.factor * least); size *= 2) {
      const [places, tails] = [
        evenPoints(0, this.model.window, size).slice(0, -1),
        (this.tails = doubles(size / 2 + 1)),
      ];
      for (const curve of curves) {
        const values = sample(curve, places);
        const scale = Math.max(
          largestPart(values),
          curve.leastScale ?? 0,
          curve.field === undefined ? 0 : this.survey.sizes[curve.field].scale,
        );
        const modes = modesOfValues(values.re, values.im, size);
        for (let k = 0; k < size; k++) {
          const turns = Math.abs(turnsAt(modes, k));
          tails[turns] = Math.max(tails[turns], Math.hypot(modes.values[k], modes.values[size + k]) / scale || 0);
        }
      }
      this.longest = Math.max(
        1,
        tails.findIndex((tail, turns) => turns > 0 && tail > this.settings.tolerance),
      );
      for (let turns = size / 2; turns > 0; turns--) tails[turns - 1] = Math.max(tails[turns - 1], tails[turns]);
      if (tails[(3 * size) / 8] <= goal) return true;
    }
    // What is left of a faint kink, as at the seam of a pulse, is followed as far as the tolerance needs.
    return this.tails[this.tails.length >> 2] <= 100 * goal;
  }

  private firstTolerance(): number {
    const { adams, splitting, least, most } = resolving.first;
    return clamp((typeof this.settings.method === "object" ? splitting : adams) * this.settings.tolerance, least, most);
  }

  /** The factor by which the error of the steps falls from one of their tolerances to another. */
  private gainOfSteps(coarse: number, fine: number): number {
    return (coarse / fine) ** (this.timeOrder / (this.timeOrder + 1));
  }

  private tailGoalFor(stepTolerance: number): number {
    const aim = clamp(this.settings.tolerance, resolving.first.least, resolving.first.most);
    return Math.max(
      resolving.leastTail,
      (resolving.tail * aim) / this.gainOfSteps(this.firstTolerance(), stepTolerance),
    );
  }

  /** The turns of the shortest wave that the linear part amplifies faster than a level state. */
  private get unstableTurns(): number {
    const ofFields = this.split.fields.flatMap(({ linear }) => {
      const top = linear.findLastIndex((_, d) => growthOfTerm(linear, d) !== 0);
      return range(1, top).map(
        (d) => Math.max(0, -growthOfTerm(linear, d) / growthOfTerm(linear, top)) ** (1 / (top - d)),
      );
    });
    return (Math.max(0, ...ofFields) * this.model.window) / (2 * Math.PI);
  }

  /** The nodes that hold the data with their tail below its goal. Their harmonics must be close enough to show in that tail. */
  private startingSize(stepTolerance: number): number {
    const [{ least, byLongest }, goal] = [resolving.nodes, this.tailGoalFor(stepTolerance)];
    const turns = Math.max(
      this.tails.findLastIndex((tail) => tail > goal) + 1,
      resolving.unstable * this.unstableTurns,
    );
    return quickSizeFrom(Math.max(least, (2 * turns) / (1 - TAIL_SHARE), byLongest * this.longest));
  }

  first(): Resolution {
    const [stepTolerance, { error, mostPhase }] = [this.firstTolerance(), resolving.stencil];
    const phase = Math.min(mostPhase, (error * this.settings.tolerance) ** (1 / this.order));
    const size = this.addsModes
      ? this.startingSize(stepTolerance)
      : this.sizeFor(this.settings.stencil && this.settings.stencil !== "fourier" ? phase : 1);
    return { h: this.settings.h ?? this.model.window / size, stepTolerance, buffer: 0 };
  }

  finer({ h, stepTolerance }: Resolution, gain: number, meshGain: number): Resolution {
    const { window } = this.model;
    const finer = Math.max(
      resolving.leastTolerance,
      stepTolerance / Math.min(gain, resolving.mostGain) ** (1 + 1 / this.timeOrder),
    );
    const ratio = Math.min(
      Math.max(resolving.stencil.mostRatio, this.leastGain ** (1 / this.order)),
      meshGain ** (1 / this.order),
    );
    // Two runs on the same nodes would share their aliasing.
    const size = this.addsModes
      ? Math.max(this.startingSize(finer), quickSizeFrom(window / h + 1))
      : quickSizeFrom((ratio * window) / h);
    return { h: this.settings.h ?? window / size, stepTolerance: finer, buffer: 0 };
  }

  coarser({ h, stepTolerance }: Resolution): Resolution {
    const size = quickSizeFrom(this.model.window / h / (this.addsModes ? 1 : 2));
    return {
      h: this.settings.h ?? this.model.window / size,
      stepTolerance: Math.min(1e-3, 100 * stepTolerance),
      buffer: 0,
    };
  }

  gainBetween(coarse: Resolution, fine: Resolution): number {
    const ofSteps = Math.max(2, this.gainOfSteps(coarse.stepTolerance, fine.stepTolerance));
    return this.addsModes || this.settings.h !== undefined
      ? ofSteps
      : Math.min(ofSteps, (coarse.h / fine.h) ** this.order);
  }

  workFor(resolution: Resolution, from: Run): number {
    const gain = from.resolution.stepTolerance / resolution.stepTolerance;
    const nodes = this.addsModes ? gain ** (1 / 16) : from.resolution.h / resolution.h;
    const stored = nodes * from.nodes * this.settings.times.length * this.split.fields.length;
    if (gain === 1 || nodes * from.nodes > MOST_RING_NODES || 8 * stored > LIMITS.storedValues) return Infinity;
    return from.work * nodes * (this.settings.dt === undefined ? gain ** (1 / (this.timeOrder + 1)) : 1);
  }

  alike({ model, settings }: Posed, survey: Survey): Engine {
    return new FourierMesh(model, settings, survey);
  }

  roundingAt(): number {
    return resolving.rounding;
  }

  run(resolution: Resolution, watch: Watch): Run {
    const tailGoal = this.addsModes ? this.tailGoalFor(resolution.stepTolerance) : Infinity;
    const run = runOnRing(this.split, this.settings, resolution, { timeline: this.survey.timeline, tailGoal }, watch);
    // The errors of steps scatter about their tolerance, so two runs can agree by chance to within the finer one's.
    return { shared: this.settings.dt === undefined ? resolution.stepTolerance : 0, ...run };
  }
}
