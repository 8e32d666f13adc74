import type { Weighing } from "../dae/dae.js";
import { spacingAt, type Mesh } from "../mesh/mesh.js";
import type { State } from "../mesh/state.js";
import type { Plan } from "../plan/plan.js";
import { clamp, doubles, lastAtOrBelow, listOf } from "../support/arrays.js";
import { FAR_SHARE } from "../survey/farField.js";

/** Of a large value beyond the window, this part is expected to arrive in it. */
export const ARRIVING = 0.01;

/** An error in a cell narrower than its field's spacing counts for less in proportion, down to `weight`. */
export interface Dilution {
  spacings: readonly number[];
  weight: number;
  /** In cells narrower than this `spacing`, the error of a step may be so many `times` larger still. */
  forgiven?: { spacing: number; times: number };
}

const weighing = {
  /** Where small values matter, one this many times below the scale is held to the tolerance relative to itself. */
  slack: 100,
  /** A value counts as the largest among this many nodes on each side, so that a zero crossing asks for nothing. */
  envelope: 4,
  /** The buffer may lag by this factor. */
  cramped: 1.2,
};

/** What an error counts for: relative to its field's size, less far beyond the window, and more where small values matter. */
export class ErrorWeights implements Weighing {
  /** For each of the model's unknowns: the size that errors are measured against now. */
  readonly scales: number[];
  /** The largest values so far: those that the tolerance refers to, those in the window, and those anywhere. */
  readonly peaks: number[];
  readonly windowPeaks: number[];
  readonly latticePeaks: number[];
  /** For each of them, at each point; 0 at the ghosts. */
  weights: Float64Array[] = [];
  /** The same, for the errors of a step alone. */
  stepWeights: Float64Array[] = [];
  /** The part of the weights that depends on the place alone. */
  nearness: Float64Array = new Float64Array(0);
  /** The last point in the window. */
  windowEnd = 0;
  private dilution: Dilution = { spacings: [], weight: 1 };
  /** The time whose buffer the next mesh is to have. */
  private time = 0;
  bufferWidth = 0;
  private mesh?: Mesh;

  constructor(
    private readonly plan: Plan,
    private readonly parts: number,
  ) {
    this.scales = [...plan.scales];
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

  /** The largest size of a field in the window, beyond it where errors count fully, and anywhere. */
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
      else far = size > far ? size : far;
    }
    return [near, beyond, Math.max(near, beyond, far)];
  }

  private weightsOf({ x }: Mesh, sizes: Float64Array, field: number): Float64Array {
    const { nearness } = this;
    const [spacing = 0, least] = [this.dilution.spacings[field], this.dilution.weight];
    const scale = this.scales[field];
    const most = this.plan.sensitivities[field];
    const weights = doubles(sizes.length);
    for (let p = 0; p < sizes.length; p++) {
      if (nearness[p] === 0) continue;
      const arriving = ARRIVING * Math.abs(sizes[p]);
      weights[p] = nearness[p] * arriving > scale ? scale / arriving : nearness[p];
      if (least < 1 && spacingAt(x, p) < spacing) weights[p] *= Math.max(least, spacingAt(x, p) / spacing);
      if (most === 1 || nearness[p] < 0.5) continue;
      let local = 0;
      for (let n = Math.max(0, p - weighing.envelope); n <= p + weighing.envelope && n < sizes.length; n++)
        if (nearness[n] > 0) local = Math.max(local, Math.abs(sizes[n]));
      weights[p] *= clamp(scale / (weighing.slack * local), 1, most);
    }
    return weights;
  }

  private withForgiven(weights: Float64Array, { x }: Mesh): Float64Array {
    const { forgiven } = this.dilution;
    if (!forgiven) return weights;
    const eased = doubles(x.length);
    for (let p = 1; p < x.length - 1; p++)
      eased[p] = weights[p] / (spacingAt(x, p) < forgiven.spacing ? forgiven.times : 1);
    return eased;
  }

  /** Sets the time of the states to come, and how their errors will be diluted. */
  setTime(time: number, dilution: Dilution): void {
    [this.time, this.dilution] = [time, dilution];
  }

  /** Takes in a state, and weighs the errors of the step from it. */
  observe(state: State): void {
    if (state.mesh !== this.mesh) this.place(state.mesh);
    this.weights = listOf(this.scales, (_, field) => {
      const sizes = this.signedSizesOf(state.values, field);
      const [near, beyond, anywhere] = this.peaksOf(state.mesh, sizes);
      this.windowPeaks[field] = Math.max(this.windowPeaks[field], near);
      this.latticePeaks[field] = Math.max(this.latticePeaks[field], near, beyond);
      this.peaks[field] = Math.max(this.peaks[field], near, FAR_SHARE * beyond);
      this.scales[field] = Math.max(this.scales[field], near, ARRIVING * beyond);
      const isPlain =
        this.dilution.weight === 1 && this.plan.sensitivities[field] === 1 && ARRIVING * anywhere <= this.scales[field];
      return isPlain ? this.nearness : this.weightsOf(state.mesh, sizes, field);
    });
    this.stepWeights = listOf(this.weights, (own) => this.withForgiven(own, state.mesh));
  }
}
