import { WINDOW_MARGIN } from "../lattice/mesh.js";
import { dampingStencil } from "../lattice/stencils.js";
import type { System } from "../steps/system.js";
import { doubles } from "../support/arrays.js";
import { DenseOutput, type Ending, type Watch } from "../support/output.js";
import { derivativeWeights } from "../support/polynomials.js";
import { FAR_SHARE } from "../survey/farField.js";
import type { History } from "./history.js";
import type { Norm } from "./stepper.js";

/** What is left of a recorder after its run, apart from the frames. */
export type Tally = Pick<
  Recorder,
  "steps" | "rejectedSteps" | "time" | "work" | "growth" | "scales" | "latticePeaks" | "windowPeaks" | "farVariations"
> & { defects?: Defects; isLost?: boolean };

/** What a run sees of its own errors. Their sizes say little, but between two runs they fall as the errors do. */
export interface Defects {
  /** For each field, the largest eighth difference in x so far. */
  mesh: number[];
  /** The sum of the steps' error estimates. */
  steps: number;
}

/** Errors in the absorbing layer matter little, but an instability there must still be seen. */
const LAYER_WEIGHT = 0.01;
/** The fixed cost of a step, in nodes. */
const STEP_OVERHEAD = 60;
/** The cost of building, factoring and comparing a lattice, in steps. */
const SET_UP_STEPS = 100;
/** The far end and the roughness change slowly, and are looked at once in so many steps. */
const STEPS_BETWEEN_LOOKS = 4;
const EIGHTH_DIFFERENCE = Float64Array.from(dampingStencil(4).weights);

/** Keeps the stored frames and the sizes of the solution, and counts the work. */
export class Recorder {
  readonly times: number[] = [];
  /** Each holds the planes of a state back to back, on the first `frameSize` nodes. */
  readonly frames: Float64Array[] = [];
  readonly frameSize: number;
  /** The last of them, on the whole lattice. */
  last?: Float64Array;
  readonly dense?: DenseOutput;
  private readonly kept = new Map<number, Float64Array>();
  /** For each field: the largest value so far in the window, and on the whole lattice. */
  readonly windowPeaks: number[];
  readonly latticePeaks: number[];
  /** For each field: the size that the tolerance is relative to. */
  readonly scales: number[];
  /** For each field: how far the far end of the lattice has been from uniform. */
  readonly farVariations: number[];
  /** How many times its expected size the solution has become. */
  growth = 0;
  steps = 0;
  rejectedSteps = 0;
  time = 0;
  private defects?: Defects;
  private isLost = false;
  private readonly sources = new Int32Array(EIGHTH_DIFFERENCE.length);

  constructor(
    private readonly system: System,
    private readonly watch: Watch,
    private readonly stepCost: number,
  ) {
    const { mesh } = system.lattice;
    this.dense = watch.isDense ? new DenseOutput() : undefined;
    this.frameSize = Math.min(mesh.uniformSize - mesh.origin, mesh.windowSize + WINDOW_MARGIN);
    [this.windowPeaks, this.latticePeaks, this.scales, this.farVariations] = [0, 0, 0, 0].map(() =>
      watch.scales.map(() => 0),
    );
  }

  get work(): number {
    const { size, planeCount } = this.system.vectors;
    return (SET_UP_STEPS + this.stepCost * (this.steps + this.rejectedSteps)) * (size * planeCount + STEP_OVERHEAD);
  }

  /** The next time to store; Infinity when there is none. */
  get nextTime(): number {
    return this.watch.times[this.times.length] ?? Infinity;
  }

  private frameOf(q: number, size: number): Float64Array {
    const { vectors, lattice } = this.system;
    const frame = doubles(vectors.planeCount * size);
    vectors.pack(frame, size < vectors.size ? q + lattice.mesh.origin : q, size);
    // A real problem is complex only for the sake of the scheme.
    const isWidened = vectors.parts === 2 && !lattice.model.isComplex;
    return isWidened ? frame.filter((_, j) => Math.floor(j / size) % 2 === 0) : frame;
  }

  /** Stores the next time; or with t, the time at which an unfinished run stopped. */
  store(q: number, t?: number): void {
    const frame = this.frameOf(q, this.frameSize);
    this.frames.push(frame);
    this.times.push(t ?? this.nextTime);
    const { size } = this.system.vectors;
    if (t !== undefined || this.nextTime === Infinity)
      this.last = size === this.frameSize ? frame : this.frameOf(q, size);
  }

  /** Keeps the polynomial through a history of states, whose newest is at the end of a step or at a restart. */
  keep(states: History): void {
    const { dense, kept } = this;
    if (!dense) return;
    const times = states.times.slice(0, states.count);
    kept.set(times[0], this.frameOf(states.values[0], this.frameSize));
    if (times.length === 1) return void dense.restarts.push(times[0]);
    const frames = times.map((t) => kept.get(t) as Float64Array);
    dense.add(times[0], frames[0].length, (t) => {
      const weights = derivativeWeights(times, t, 0);
      return { values: frames[0].map((_, n) => frames.reduce((total, frame, j) => total + weights[j] * frame[n], 0)) };
    });
  }

  private largestInLayer(vector: number, field: number): number {
    const { vectors, lattice } = this.system;
    const { uniformFrom, uniformSize, layer } = lattice.mesh;
    const right = layer ? vectors.largest(vector, field, uniformSize, vectors.size) : 0;
    return uniformFrom > 0 ? Math.max(right, vectors.largest(vector, field, 0, uniformFrom)) : right;
  }

  /** Takes in the state at t. False if it is not finite. */
  observe(q: number, t: number): boolean {
    const { vectors, lattice } = this.system;
    const { origin, windowSize, uniformFrom, uniformSize } = lattice.mesh;
    const inWindow = origin + Math.max(2, windowSize);
    for (let field = 0; field < vectors.fieldCount; field++) {
      const near = vectors.largest(q, field, origin, inWindow);
      const before = origin > 0 ? vectors.largest(q, field, uniformFrom, origin + 2) : 0;
      const beyond = Math.max(before, vectors.largest(q, field, inWindow - 2, uniformSize));
      const far = this.largestInLayer(q, field);
      if (Number.isNaN(near + beyond + far)) return false;
      this.windowPeaks[field] = Math.max(this.windowPeaks[field], near);
      this.latticePeaks[field] = Math.max(this.latticePeaks[field], near, beyond, far);
      this.growth = Math.max(this.growth, this.latticePeaks[field] / this.watch.scales[field]);
      this.scales[field] = Math.max(this.scales[field], near, FAR_SHARE * beyond);
      if (this.steps % STEPS_BETWEEN_LOOKS === 0 && !lattice.model.hasRightEnd)
        this.farVariations[field] = Math.max(this.farVariations[field], this.farVariation(q, field));
    }
    this.time = t;
    return true;
  }

  /** Takes in the error estimate of the step that led to q. `scratch` is overwritten. */
  noteDefects(q: number, stepError: number, scratch: number): void {
    const { vectors, lattice } = this.system;
    const { sources } = this;
    const defects = (this.defects ??= { mesh: this.scales.map(() => 0), steps: 0 });
    defects.steps += stepError;
    const { uniformFrom, uniformSize } = lattice.mesh;
    const count = uniformSize - uniformFrom - sources.length + 1;
    if (this.steps % STEPS_BETWEEN_LOOKS !== 0 || count < 2) return;
    for (let plane = 0; plane < vectors.planeCount; plane++) {
      const field = Math.floor(plane / vectors.parts);
      for (let j = 0; j < sources.length; j++) sources[j] = vectors.plane(q, plane) + uniformFrom + j;
      vectors.kernels.combine(scratch, count, sources, EIGHTH_DIFFERENCE, sources.length);
      defects.mesh[field] = Math.max(defects.mesh[field], vectors.kernels.largest(scratch, count));
      const scale = Math.max(this.scales[field], this.watch.scales[field]);
      this.isLost ||= defects.mesh[field] > (this.watch.mostDefect ?? Infinity) * scale;
    }
  }

  private farVariation(q: number, field: number): number {
    const { vectors, lattice } = this.system;
    const { data } = vectors.kernels.heap;
    const { origin, uniformSize, layer } = lattice.mesh;
    const from = layer ? Math.round(0.8 * uniformSize + 0.2 * vectors.size) : Math.floor(0.9 * vectors.size);
    let variation = 0;
    for (let part = 0; part < vectors.parts; part++) {
      const at = vectors.field(q, field) + part * vectors.stride;
      for (let n = from; n < vectors.size; n++)
        variation = Math.max(variation, Math.abs(data[at + n] - data[at + vectors.size - 1]));
      for (let n = 0; origin > 0 && n < vectors.size - from; n++)
        variation = Math.max(variation, Math.abs(data[at + n] - data[at]));
    }
    return variation;
  }

  readonly norm: Norm = (vector) => {
    const { vectors, lattice } = this.system;
    const { uniformFrom, uniformSize, layer } = lattice.mesh;
    let norm = 0;
    for (let field = 0; field < vectors.fieldCount; field++) {
      const scale = Math.max(this.watch.scales[field], this.scales[field]);
      norm = Math.max(norm, vectors.largest(vector, field, uniformFrom, uniformSize) / scale);
      if (layer)
        norm = Math.max(
          norm,
          (LAYER_WEIGHT * this.largestInLayer(vector, field)) / Math.max(scale, this.latticePeaks[field]),
        );
    }
    return norm;
  };

  tally(): Tally {
    return {
      steps: this.steps,
      rejectedSteps: this.rejectedSteps,
      time: this.time,
      work: this.work,
      growth: this.growth,
      scales: this.scales,
      latticePeaks: this.latticePeaks,
      windowPeaks: this.windowPeaks,
      farVariations: this.farVariations,
      defects: this.defects,
      isLost: this.isLost,
    };
  }

  /** Why the run must stop now, if it must. */
  interruption(): Ending | undefined {
    if (this.watch.shouldStop?.(this.time)) return "cancelled";
    return this.isLost || this.work > this.watch.maxWork ? "exhausted" : undefined;
  }
}
