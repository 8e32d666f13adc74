import { spacingAt, type Mesh } from "../mesh/mesh.js";
import { clamp, doubles, lastAtOrBelow } from "../support/arrays.js";
import { FAR_SHARE } from "../survey/farField.js";
import type { Plan } from "./plan.js";
import type { State } from "./state.js";

/** Of a large value beyond the window, this part is expected to arrive in it. */
export const ARRIVING = 0.01;

const gauging = {
  /** Where small values matter, one this many times below the scale is held to the tolerance relative to itself. */
  slack: 100,
  /** A value counts as the largest among this many nodes on each side, so that a zero crossing asks for nothing. */
  envelope: 4,
  /** The room may lag by this factor. */
  cramped: 1.2,
};

/** What an error counts for: relative to its field's size, less far beyond the window, and more where small values matter. */
export class Gauge {
  /** For each of the model's unknowns: the size that errors are measured against now. */
  readonly scales: number[];
  /** The largest values so far: those that the tolerance refers to, those in the window, and those anywhere. */
  readonly peaks: number[];
  readonly windowPeaks: number[];
  readonly latticePeaks: number[];
  /** For each of them, at each point; 0 at the ghosts. */
  weights: Float64Array[] = [];
  /** The part of the weights that depends on the place alone. */
  nearness: Float64Array = new Float64Array(0);
  /** The last point in the window. */
  windowEnd = 0;
  /** An error in a cell narrower than `spacing` counts for less in proportion, down to `weight`. */
  relief = { spacing: 0, weight: 1 };
  /** The time whose room the next mesh is to have. */
  time = 0;
  room = 0;
  private mesh?: Mesh;

  constructor(
    private readonly plan: Plan,
    private readonly parts: number,
  ) {
    this.scales = [...plan.scales];
    [this.peaks, this.windowPeaks, this.latticePeaks] = [0, 0, 0].map(() => plan.scales.map(() => 0));
  }

  /** How many times its expected size the solution has become. */
  get growth(): number {
    return Math.max(...this.latticePeaks.map((peak, field) => peak / this.plan.scales[field]));
  }

  /** True if the waves have outgrown the room of the mesh. */
  get isCramped(): boolean {
    return !this.plan.model.hasRightEnd && this.plan.roomAt(this.time) > gauging.cramped * this.room;
  }

  private sizesOf(values: readonly Float64Array[], field: number): Float64Array {
    const [re, im] = [values[this.parts * field], values[this.parts * field + this.parts - 1]];
    const sizes = doubles(re.length);
    for (let p = 0; p < re.length; p++)
      sizes[p] = re === im ? Math.abs(re[p]) : Math.sqrt(re[p] * re[p] + im[p] * im[p]);
    return sizes;
  }

  private place(mesh: Mesh): void {
    const { x, segments } = mesh;
    const { far, model } = this.plan;
    const room = (this.room = this.plan.roomAt(this.time));
    this.mesh = mesh;
    this.nearness = doubles(x.length);
    for (const { first, last } of segments) {
      for (let p = first; p <= last; p++)
        this.nearness[p] =
          x[p] <= far.start ? 1 : Math.max(far.leastWeight, Math.exp(-4 * ((x[p] - far.start) / room) ** 2));
      if (x[first] <= model.window) this.windowEnd = first + lastAtOrBelow(x.subarray(first, last + 1), model.window);
    }
  }

  /** Takes in a state, and weighs the errors of the step from it. */
  observe({ mesh, values }: State): void {
    if (mesh !== this.mesh) this.place(mesh);
    const { nearness, windowEnd, plan, relief } = this;
    this.weights = this.scales.map((_, field) => {
      const sizes = this.sizesOf(values, field);
      let [near, beyond] = [0, 0];
      for (let p = 0; p < sizes.length; p++) {
        if (nearness[p] === 0) sizes[p] = 0;
        else if (p <= windowEnd) near = Math.max(near, sizes[p]);
        else if (mesh.x[p] <= plan.far.start) beyond = Math.max(beyond, sizes[p]);
      }
      this.windowPeaks[field] = Math.max(this.windowPeaks[field], near);
      this.latticePeaks[field] = Math.max(this.latticePeaks[field], near, beyond);
      this.peaks[field] = Math.max(this.peaks[field], near, FAR_SHARE * beyond);
      const scale = (this.scales[field] = Math.max(this.scales[field], near, ARRIVING * beyond));
      const weights = doubles(sizes.length);
      const most = plan.sensitivities[field];
      for (let p = 0; p < sizes.length; p++) {
        weights[p] =
          sizes[p] * ARRIVING > scale * nearness[p]
            ? Math.min(nearness[p], scale / (sizes[p] * ARRIVING))
            : nearness[p];
        if (relief.weight < 1 && weights[p] > 0)
          weights[p] *= clamp(spacingAt(mesh.x, p) / relief.spacing, relief.weight, 1);
        if (most === 1 || nearness[p] < 0.5) continue;
        let local = 0;
        for (let n = Math.max(0, p - gauging.envelope); n <= p + gauging.envelope && n < sizes.length; n++)
          local = Math.max(local, sizes[n]);
        weights[p] *= clamp(scale / (gauging.slack * local), 1, most);
      }
      return weights;
    });
  }
}
