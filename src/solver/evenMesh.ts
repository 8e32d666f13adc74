import { discretize } from "../lattice/discretization.js";
import { meshSize } from "../lattice/mesh.js";
import { foldedOf } from "../problem/fold.js";
import { splitOnAnyDomain, type Fold, type Model } from "../problem/model.js";
import type { SplitModel } from "../problem/split.js";
import { clamp, sortedDistinct } from "../support/arrays.js";
import { LIMITS } from "../support/limits.js";
import type { Watch } from "../support/output.js";
import { widened } from "../survey/sizes.js";
import type { Survey } from "../survey/survey.js";
import { transportsAt, travelOf, type Transport } from "../survey/transport.js";
import { allowsDamping, runOnEvenMesh, spatialMethodOf, type Layout } from "./evenRun.js";
import type { Settings } from "./options.js";
import type { Engine, Posed, Resolution, Run } from "./run.js";
import { thinLayerError } from "./thinLayer.js";

const first = {
  /** (kh)^p is this many times the tolerance, which the stencils' small error constants allow, up to this kh. */
  meshError: 100,
  mostPhase: 0.45,
  /** Between walls the error in phase adds up, so it is at most this many times the tolerance over the angle turned. */
  turning: 2e4,
  /** Two runs that both lose the phase of a faint ripple differ by no more than its height, so it gets at most this kh. */
  ripplePhase: 0.7,
  /** It aims at no less than this; a third derivative, whose phase error builds up faster, at this part. */
  leastAim: 1e-9,
  thirdOrder: 0.15,
  /** On a plain problem it aims this many times higher: its defects will vouch for the order, and diffusion forgets errors. */
  boldness: {
    dissipative: { mesh: 10, step: 4 },
    dispersive: { mesh: 2, step: 2 },
    hyperbolic: { mesh: 1, step: 1 },
  },
  /** Cells in the window, on an interval and on the half-line; and the most nodes, over at most so many windows. */
  leastCells: { interval: 16, halfLine: 8 },
  mostNodes: 1500,
  mostWindows: 20,
  /** A scheme of low order aims at this part of the tolerance, within these bounds. */
  step: { share: 0.1, least: 1e-7, most: 1e-4 },
};

const even = {
  /** The absorbing layer has at least this many nodes, and this part of the length. */
  layer: { nodes: 24, share: 0.1 },
  /** The most that one refinement divides h by, and the most gain that it asks of the step. */
  mostMeshRatio: 2.5,
  mostStepGain: 1000,
  /** Step errors below this drown in rounding. */
  leastStepTolerance: 3e-14,
  /** Past this part of the tolerance the error is likely the mesh's, so the step follows only as fast as the comparison needs. */
  ampleStep: 1e-3,
  /** When the first run is too much work: what h and the step's tolerance are multiplied by, and the latter's bound. */
  coarser: { mesh: 3, step: 100, mostStep: 1e-3 },
  /** Of `adams` when its order adapts, and of the resummed step. */
  orders: { adams: 6, resummed: 7, high: 4 },
  leastGain: { highOrder: 10, lowOrder: 4 },
  assumed: { smooth: 0.45, rough: 0.2 },
  leastShare: 0.3,
  /** Peaks beyond the window count up to this many times those in it; damping that grows by this factor is notable. */
  farPeak: 10,
  notable: 1.1,
  /** A shock is widened to this cell Péclet number. */
  peclet: 3,
  /**
   * Rounding in A acts as a steady source of this many units in the last place, for as long as so many windows remember it.
   * The weights of a fourth derivative are larger, and round by more.
   */
  rounding: { units: 6, ofFourthOrder: 30, windows: 4 },
  /** A run may take this part of the limits on nodes and stored values. */
  storage: 0.25,
};

/** The paper's engine: one even mesh for a whole run, stepped by `adams` or a splitting scheme. */
export class EvenMesh implements Engine {
  readonly order: number;
  readonly leastGain: number;
  readonly boldGain: number;
  readonly triesBuffer: boolean;
  /** Set if another engine waits to take over from runs that lose the solution. */
  mostDefect?: number;
  private readonly timeOrder: number;
  /** True for smooth data, with the mesh, the step and their orders all left to the engine. */
  private readonly isPlain: boolean;
  private readonly split: SplitModel;
  private transports: Transport[];
  /** Set once a run has broken down: from then on, shocks too thin for the mesh are widened to fit it. */
  private widensShocks = false;
  private hasWidenedShocks = false;

  /** With `averages`, data are averaged across their jumps even on a mesh that the user fixed. */
  constructor(
    private readonly model: Model,
    private readonly settings: Settings,
    private readonly survey: Survey,
    private readonly averages: boolean = settings.h === undefined,
  ) {
    const { h, dt, length, method, order, closure, terms, linearStep, correction } = settings;
    const { fields } = (this.split = splitOnAnyDomain("An even mesh", model));
    const accuracy = Math.min(
      ...fields.map((field, index) => discretize(field, index, spatialMethodOf(settings)).accuracy),
    );
    const hasFlux = fields.some(({ conditions }) =>
      [...conditions.boundary, ...conditions.right].some(({ weights }) => weights.length > 1),
    );
    this.order = closure === "paper" ? Math.min(accuracy, hasFlux ? 1 : 2) : accuracy;
    const ofScheme = typeof method === "object" ? (correction ? method.order : 1) : (order ?? even.orders.adams);
    this.timeOrder = Math.min(ofScheme, linearStep === "series" ? terms : even.orders.resummed);
    const isHighOrder = (h !== undefined || this.order > 2) && (dt !== undefined || this.timeOrder > 2);
    this.leastGain = isHighOrder ? even.leastGain.highOrder : even.leastGain.lowOrder;
    const isFree = [h, dt, order, settings.stencil].every((choice) => choice === undefined);
    this.isPlain =
      survey.isSmooth && isFree && closure === "matched" && typeof method !== "object" && linearStep === "resummed";
    this.boldGain = 2 ** this.order;
    this.triesBuffer = length === undefined && !model.hasRightEnd;
    this.transports = transportsAt(model, survey.sizes, survey.length);
  }

  get caution(): Engine["caution"] {
    return {
      assumed: this.hasWidenedShocks ? 0 : even.assumed[this.survey.isRough ? "rough" : "smooth"],
      leastShare: even.leastShare,
    };
  }

  /** Scales the damping to the solution that a run found. */
  learnFrom({ latticePeaks, windowPeaks }: Run): boolean {
    const { sizes, length } = this.survey;
    const before = this.transports.flatMap(({ varying }) => varying);
    const peaks = windowPeaks.map((peak, index) =>
      Math.min(latticePeaks[index], even.farPeak * Math.max(peak, sizes[index].scale)),
    );
    this.transports = transportsAt(this.model, widened(sizes, peaks), length);
    return this.transports.flatMap(({ varying }) => varying).some((rate, j) => rate > even.notable * before[j]);
  }

  alike({ model, settings }: Posed, survey: Survey): Engine {
    const other = new EvenMesh(model, settings, survey, this.averages);
    [other.transports, other.widensShocks] = [this.transports, this.widensShocks];
    return other;
  }

  recover({ resolution }: Run): boolean {
    const mayBeShock = !this.widensShocks && this.viscositiesAt(resolution.h).some(Boolean);
    this.widensShocks = true;
    return mayBeShock;
  }

  /** The largest spacing up to h that puts a node on the edge of the window. */
  private fitted(h: number): number {
    return this.settings.h ?? this.model.window / Math.ceil(this.model.window / h - 1e-9);
  }

  first(): Resolution {
    const { window, hasRightEnd, fields } = this.split;
    const { wavenumber, length } = this.survey;
    const aim =
      Math.max(this.settings.tolerance, first.leastAim) *
      (fields.some(({ order }) => order === 3) ? first.thirdOrder : 1);
    const { mesh, step } = this.isPlain ? first.boldness[this.survey.hardest] : { mesh: 1, step: 1 };
    const allowed = Math.min(first.meshError * mesh, first.turning / this.survey.turning);
    const phase = Math.min(first.mostPhase, (allowed * aim) ** (1 / this.order));
    const finest = Math.min(length, first.mostWindows * window) / first.mostNodes;
    const needed = Math.min(phase / wavenumber, first.ripplePhase / this.survey.ripple);
    const h = this.fitted(
      Math.min(window / first.leastCells[hasRightEnd ? "interval" : "halfLine"], Math.max(needed, finest)),
    );
    const isAdams = typeof this.settings.method !== "object" && this.timeOrder > even.orders.high;
    return {
      h,
      stepTolerance: isAdams
        ? Math.min(first.step.most, step * aim)
        : clamp(first.step.share * aim, first.step.least, first.step.most),
      buffer: Math.max(even.layer.nodes * h, even.layer.share * length),
    };
  }

  finer({ h, stepTolerance, buffer }: Resolution, gain: number, meshGain: number, widen: number): Resolution {
    const stepGain = Math.min(gain, even.mostStepGain) ** (1 + 1 / this.timeOrder);
    const ample =
      even.ampleStep * this.settings.tolerance ** (this.timeOrder > even.orders.high ? 1 : 1 + 1 / this.timeOrder);
    const ratio = Math.min(
      Math.max(even.mostMeshRatio, this.leastGain ** (1 / this.order)),
      meshGain ** (1 / this.order),
    );
    return {
      h: this.fitted(h / ratio),
      stepTolerance: Math.max(
        even.leastStepTolerance,
        stepTolerance / stepGain,
        Math.min(ample, stepTolerance / this.leastGain),
      ),
      buffer: Math.max(buffer * widen, even.layer.share * this.survey.length),
    };
  }

  coarser({ h, stepTolerance, buffer }: Resolution): Resolution {
    const { mesh, step, mostStep } = even.coarser;
    const widest = Math.max(h, this.model.window / first.leastCells.interval);
    return {
      h: this.fitted(Math.min(mesh * h, widest)),
      stepTolerance: Math.min(mostStep, step * stepTolerance),
      buffer,
    };
  }

  roundingAt({ h }: Resolution): number {
    const { fields, window, time } = this.split;
    const { units, ofFourthOrder, windows } = even.rounding;
    const ofField = fields.map(({ order, linear }) => {
      const remembered = Math.min(linear[order].abs() * time, (windows * window) ** order);
      return ((order < 4 ? units : ofFourthOrder) * remembered) / h ** order;
    });
    return Number.EPSILON * Math.max(...ofField);
  }

  gainBetween(coarse: Resolution, fine: Resolution): number {
    if (this.settings.h === undefined) return (coarse.h / fine.h) ** this.order;
    return Math.max(2, (coarse.stepTolerance / fine.stepTolerance) ** (this.timeOrder / (this.timeOrder + 1)));
  }

  seenGain({ defects: coarse }: Run, { defects: fine }: Run): number {
    if (!coarse || !fine || !this.isPlain || this.hasWidenedShocks) return 1;
    return Math.min(...coarse.mesh.map((defect, field) => defect / fine.mesh[field]), coarse.steps / fine.steps) || 1;
  }

  /** The diffusion that each field lacks to hold a shock. */
  private viscositiesAt(h: number): number[] {
    return this.transports.map(({ order, linear, varying }) =>
      order === 2 ? Math.max(0, ((varying[1] ?? 0) * h) / even.peclet - linear[2].abs()) : 0,
    );
  }

  private layoutOf({ h, buffer }: Resolution): Layout {
    const { model, settings, survey, transports } = this;
    const nonlinearRates = transports.map(({ varying }) => varying);
    const viscosities = this.widensShocks && settings.h === undefined ? this.viscositiesAt(h) : undefined;
    // The survey of the whole line counts its places from the fold, to both sides.
    const at = survey.folded && (foldedOf(model).fold as Fold).at;
    const rough = at === undefined ? survey.rough : sortedDistinct(survey.rough.flatMap((s) => [at - s, at + s]));
    const upTo = (length: number): Pick<Layout, "length" | "before"> =>
      at === undefined ? { length } : { length: at + length, before: Math.max(0, length - at) };
    const shared = { viscosities, timeline: survey.timeline, rough: this.averages ? rough : [] };
    if (!this.triesBuffer)
      return {
        length: settings.length ?? model.window,
        nonlinearRates: settings.h === undefined ? nonlinearRates : undefined,
        ...shared,
      };
    if (!allowsDamping(settings)) return { ...upTo(survey.length + 2 * buffer), ...shared };
    const layer = {
      thickness: Math.max(buffer, even.layer.nodes * h),
      reach: travelOf(transports, model.time, 0, "either") + survey.outlook.spread,
    };
    return { layer, nonlinearRates, ...upTo(survey.length), ...shared };
  }

  nodesAt(resolution: Resolution): number {
    const { length, layer, before } = this.layoutOf(resolution);
    return meshSize(resolution.h, length, layer, before);
  }

  workFor(resolution: Resolution, from: Run): number {
    const { fields, window, isComplex } = this.split;
    const nodes = this.nodesAt(resolution);
    const stored = (window / resolution.h + 1) * this.settings.times.length * fields.length * (isComplex ? 2 : 1);
    if (nodes * fields.length > even.storage * LIMITS.nodes || stored > even.storage * LIMITS.storedValues)
      return Infinity;
    const steps =
      this.settings.dt === undefined
        ? (from.resolution.stepTolerance / resolution.stepTolerance) ** (1 / (this.timeOrder + 1))
        : 1;
    return from.work * (nodes / from.nodes) * steps;
  }

  run(resolution: Resolution, watch: Watch): Run {
    const layout = this.layoutOf(resolution);
    this.hasWidenedShocks = layout.viscosities?.some(Boolean) ?? false;
    const run = runOnEvenMesh(this.split, this.settings, resolution, layout, { mostDefect: this.mostDefect, ...watch });
    // The errors of steps scatter about their tolerance, so two runs can agree by chance to within the finer one's.
    return this.isPlain ? { shared: Math.max(resolution.stepTolerance, thinLayerError(this.split, run)), ...run } : run;
  }
}
