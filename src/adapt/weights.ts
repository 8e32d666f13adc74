import type { Weighing } from "../dae/dae.js";
import { spacingAt, type Mesh } from "../mesh/mesh.js";
import type { State } from "../mesh/state.js";
import { growthRateOf, type Plan } from "../plan/plan.js";
import { shareWithTwins } from "../problem/fold.js";
import { clamp, copyOf, doubles, lastAtOrBelow, listOf } from "../support/arrays.js";
import { FAR_SHARE } from "../survey/farField.js";
import { diffusivityOf } from "../survey/transport.js";

/** Of a large value beyond the window, this part is expected to arrive in it. */
export const ARRIVING = 0.01;

/** Diffusion will dilute the errors in thin cells before they are seen. */
export interface Dilution {
  /** An error in a cell narrower than its field's spacing counts for less in proportion, down to `weight`. */
  spacings: readonly number[];
  weight: number;
  /** In cells narrower than this `spacing`, it counts so many `times` less still. */
  forgiven?: { spacing: number; times: number };
}

const weighing = {
  /** Where small values matter, one this many times below the scale is held to the tolerance relative to itself. */
  slack: 100,
  /** A value counts as the largest among this many nodes on each side, so that a zero crossing asks for nothing. */
  envelope: 4,
  /** A tail matters until it is this many times steeper than that of an invading front. */
  steeper: 2,
  /** A field is measured against no less than this part of its size in the far buffer, or no step there would do. */
  far: 1e-3,
  /** The far buffer may be narrower than it should be by this factor. */
  cramped: 1.2,
};

/**
 * What an error counts for, by field and by place. Newton's method, the step controller and the monitor all use
 *
 *     weight = nearness × dilution × amplification,
 *
 * and divide by the size of the field.
 */
export class ErrorWeights implements Weighing {
  /** For each of the model's unknowns: the size that errors are measured against now. */
  readonly scales: number[];
  /** The largest values so far: those that the tolerance refers to, those in the window, and those where errors count fully. */
  readonly peaks: number[];
  readonly windowPeaks: number[];
  readonly latticePeaks: number[];
  /** For each of them, at each point; 0 at the ghosts. */
  weights: Float64Array[] = [];
  /** The factor that depends on the place alone: 1 up to the far buffer, and fading within it. */
  nearness: Float64Array = new Float64Array(0);
  /** The last point in the window. */
  windowEnd = 0;
  bufferWidth = 0;
  private dilution: Dilution = { spacings: [], weight: 1 };
  private time = 0;
  private mesh?: Mesh;
  /** For each unstable field, the rate of decay in x of the steepest tail that matters. */
  private readonly steepest: number[];

  constructor(
    private readonly plan: Plan,
    private readonly parts: number,
  ) {
    this.scales = [...plan.scales];
    this.steepest = listOf(plan.amplifications, (most, field) =>
      most > 1
        ? weighing.steeper * Math.sqrt(growthRateOf(plan.model, field) / diffusivityOf(plan.transports[field]))
        : 0,
    );
    [this.peaks, this.windowPeaks, this.latticePeaks] = [0, 0, 0].map(() => listOf(plan.scales, () => 0));
  }

  /** How many times its expected size the solution has become. */
  get growth(): number {
    return Math.max(...this.latticePeaks.map((peak, field) => peak / this.plan.scales[field]));
  }

  /** True if the waves have outgrown the buffer of the mesh. */
  get isCramped(): boolean {
    return (
      !this.plan.model.hasRightEnd && this.plan.domain.far.widthAt(this.time) > weighing.cramped * this.bufferWidth
    );
  }

  /** The size of a field at each point, up to its sign. */
  private signedSizesOf(values: readonly Float64Array[], field: number): Float64Array {
    if (this.parts === 1) return values[field];
    const [re, im] = [values[2 * field], values[2 * field + 1]];
    const sizes = doubles(re.length);
    for (let p = 0; p < re.length; p++) sizes[p] = Math.sqrt(re[p] * re[p] + im[p] * im[p]);
    return sizes;
  }

  private place(mesh: Mesh): void {
    const { x, segments } = mesh;
    const [{ model }, { far }] = [this.plan, this.plan.domain];
    const buffer = (this.bufferWidth = this.plan.domain.far.widthAt(this.time));
    this.mesh = mesh;
    this.nearness = doubles(x.length);
    for (const { first, last } of segments) {
      for (let p = first, nearness = 1; p <= last; p++) {
        const buffers = (x[p] - far.start) / buffer;
        if (buffers > 0 && nearness > far.leastWeight)
          nearness = Math.max(far.leastWeight, Math.exp(-4 * buffers * buffers));
        this.nearness[p] = nearness;
      }
      if (x[first] <= model.window) this.windowEnd = first + lastAtOrBelow(x.subarray(first, last + 1), model.window);
    }
  }

  /** The largest size of a field in the window, beyond it where errors count fully, and as it counts in the far buffer. */
  private peaksOf({ x }: Mesh, sizes: Float64Array): number[] {
    const { nearness, windowEnd } = this;
    const { start } = this.plan.domain.far;
    let near = 0;
    let beyond = 0;
    let far = 0;
    for (let p = 0; p < sizes.length; p++) {
      if (nearness[p] === 0) continue;
      const size = Math.abs(sizes[p]);
      if (p <= windowEnd) near = size > near ? size : near;
      else if (x[p] <= start) beyond = size > beyond ? size : beyond;
      else far = Math.max(far, nearness[p] * size);
    }
    return [near, beyond, far];
  }

  private dilute(weights: Float64Array, { x }: Mesh, field: number): void {
    const { spacings, weight: least, forgiven } = this.dilution;
    const spacing = least < 1 ? (spacings[field] ?? 0) : 0;
    for (let p = 1; p < x.length - 1; p++) {
      const cell = spacingAt(x, p);
      if (weights[p] === 0) continue;
      if (cell < spacing) weights[p] *= Math.max(least, cell / spacing);
      if (forgiven && cell < forgiven.spacing) weights[p] /= forgiven.times;
    }
  }

  /** What will soon arrive at each point: a front invades by its tail exp(−√(r/D)·x), and overtakes any that is steeper. */
  private tailsOf(x: Float64Array, sizes: Float64Array, field: number): Float64Array {
    const [{ nearness }, tails] = [this, doubles(x.length)];
    for (const [from, step] of [
      [0, 1],
      [x.length - 1, -1],
    ]) {
      for (let p = from, tail = 0, last = x[from]; p >= 0 && p < x.length; p += step) {
        if (nearness[p] === 0) continue;
        tail = Math.max(Math.abs(sizes[p]), tail * Math.exp(-this.steepest[field] * Math.abs(x[p] - last)) || 0);
        tails[p] = Math.max(tails[p], tail);
        last = x[p];
      }
    }
    return tails;
  }

  /** Where a state is unstable, an error in a small value grows with that value. */
  private amplify(weights: Float64Array, { x }: Mesh, sizes: Float64Array, field: number): void {
    const [{ nearness }, scale, most] = [this, this.scales[field], this.plan.amplifications[field]];
    const tails = this.tailsOf(x, sizes, field);
    for (let p = 0; p < sizes.length; p++) {
      if (nearness[p] < 0.5) continue;
      let local = tails[p];
      for (let n = Math.max(0, p - weighing.envelope); n <= p + weighing.envelope && n < sizes.length; n++)
        if (nearness[n] > 0) local = Math.max(local, Math.abs(sizes[n]));
      weights[p] *= clamp(scale / (weighing.slack * local), 1, most);
    }
  }

  /** Sets the time of the states to come, and how their errors will be diluted. */
  setTime(time: number, dilution: Dilution): void {
    [this.time, this.dilution] = [time, dilution];
  }

  /** Takes in a state, and weighs the errors of the step from it. */
  observe(state: State): void {
    if (state.mesh !== this.mesh) this.place(state.mesh);
    const isDiluted = this.dilution.weight < 1 || this.dilution.forgiven !== undefined;
    const { model } = this.plan;
    const allSizes = listOf(this.scales, (_, field) => this.signedSizesOf(state.values, field));
    allSizes.forEach((sizes, field) => {
      const [near, beyond, far] = this.peaksOf(state.mesh, sizes);
      // The peak of a delta is no size of the solution, and is forgotten as it falls.
      if (model.impulses?.some((each) => each.field === field && this.time < each.until * (1 - 1e-9))) {
        this.scales[field] = Math.max(this.plan.scales[field], near, beyond);
        return;
      }
      this.windowPeaks[field] = Math.max(this.windowPeaks[field], near);
      this.latticePeaks[field] = Math.max(this.latticePeaks[field], near, beyond);
      this.peaks[field] = Math.max(this.peaks[field], near, FAR_SHARE * beyond);
      this.scales[field] = Math.max(this.scales[field], near, ARRIVING * beyond, weighing.far * far);
    });
    if (model.fold)
      for (const each of [this.windowPeaks, this.latticePeaks, this.peaks, this.scales]) shareWithTwins(model, each);
    this.weights = listOf(allSizes, (sizes, field) => {
      const isAmplified = this.plan.amplifications[field] > 1;
      const weights = isDiluted || isAmplified ? copyOf(this.nearness) : this.nearness;
      if (isDiluted) this.dilute(weights, state.mesh, field);
      if (isAmplified) this.amplify(weights, state.mesh, sizes, field);
      return weights;
    });
  }
}
