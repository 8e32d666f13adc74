import type { Adaptor } from "../adapt/adaptor.js";
import type { MeshDae } from "../dae/dae.js";
import { fillGhosts } from "../dae/ghosts.js";
import type { Radau, Step, StepErrors } from "../integrator/radau.js";
import { transferred, type Mesh, type Segment } from "../mesh/mesh.js";
import type { State } from "../mesh/state.js";
import { doubles, lastAtOrBelow, listOf } from "../support/arrays.js";
import { interpolationErrors, resample } from "../support/interpolation.js";

/** Errors go to a new mesh by polynomials through so many nodes. They are noisy, and a high degree would magnify that. */
const POINTS = 6;
/**
 * Errors that cancel are known no better than their parts. So this part of an error is taken to linger until the next stored
 * time, fading as 1/t from the restart. After a similarity start other walls are coarse at first, and what one field loses
 * there another may keep, so in a system it fades as 1/√t.
 */
const LINGERING = 0.4;
/** The error within a step is estimated where it is largest. At a stored time it is about this part of that. */
const WITHIN = 0.6;
/**
 * A defect that was small by chance lets the next step leap, to an error within it that is so many `times` the last.
 * No order holds in such a step, and it may end with this `part` of that error.
 */
const LEAP = { times: 100, part: 0.1 };

/** The middles of the cells, up to the first beyond a place. */
function middlesOf({ x, segments, reach }: Mesh, upTo: number): Mesh {
  const middles = doubles(x.length);
  for (let p = 1; p < x.length; p++) middles[p - 1] = (x[p - 1] + x[p]) / 2;
  const cut = ({ first, last }: Segment): Segment => ({
    first,
    last: first + Math.max(0, lastAtOrBelow(x.subarray(first, last), upTo)),
  });
  return { x: middles, segments: listOf(segments, cut), reach };
}

/** A step that has been accepted, with the integrator that still holds it. */
export interface Taken {
  step: Step;
  errors: StepErrors;
  start: State;
  end: State;
  integrator: Radau;
  dae: MeshDae;
}

/** Follows the error of a run at its nodes. The defects of each step, in time and in space, force the error equation. */
export class GlobalError {
  /** For each field, the largest error in the window at a stored time. It is infinite if the errors have been lost. */
  readonly largest: number[];
  private errors: Float64Array[] = [];
  /** The state that has these errors. */
  private state?: State;
  private hasRestarted = false;
  private delay = 0;
  private lastDense = Infinity;

  constructor(
    private readonly adaptor: Adaptor,
    private readonly parts: number,
    private readonly window: number,
  ) {
    this.largest = listOf(adaptor.weights.scales, () => 0);
  }

  /** What a restart does to the state is no error, except that it may put the solution behind by a `delay`. */
  restart(delay: number): void {
    [this.hasRestarted, this.delay] = [true, Math.max(this.delay, delay)];
  }

  /** The errors of the state that a step starts from, which may have been carried to a new mesh. */
  private errorsOf({ mesh, values, rates }: State, { stages }: MeshDae): Float64Array[] {
    const { state, errors } = this;
    if (!state) return listOf(values, ({ length }) => doubles(length));
    if (state.mesh === mesh) return errors;
    const carried = listOf(errors, (own, plane) => {
      const out = transferred(state.mesh, own, mesh, (x, from, places, to) => resample(x, from, places, to, 0, POINTS));
      if (this.hasRestarted) return out;
      const lost = transferred(state.mesh, state.values[plane], mesh, interpolationErrors);
      for (let p = 0; p < out.length; p++) out[p] += lost[p];
      return out;
    });
    fillGhosts({ mesh, values: carried, rates }, stages);
    return carried;
  }

  /** For each field, the largest size of its planes up to a place. */
  private sizesOf({ x, segments }: Mesh, planes: readonly Float64Array[], upTo: number = this.window): number[] {
    return listOf(this.largest, (_, field) => {
      const [re, im] = [planes[this.parts * field], planes[this.parts * (field + 1) - 1]];
      let most = 0;
      for (const { first, last } of segments)
        for (let p = first; p <= last && x[Math.max(first, p - 1)] < upTo; p++)
          most = Math.max(most, re === im ? Math.abs(re[p]) : Math.hypot(re[p], im[p]));
      return most;
    });
  }

  /** For each field, the largest error of the last state on all of its mesh. */
  get atLast(): number[] {
    return this.state ? this.sizesOf(this.state.mesh, this.errors, Infinity) : [];
  }

  /** Goes on to the end of a step. The next stored time is `stored` after the restart, and may lie within the step. */
  pass({ step, errors: local, start, end, integrator, dae }: Taken, stored: number, margin: number): void {
    if (this.largest[0] === Infinity) return;
    const [errors, reached] = [this.errorsOf(start, dae), step.elapsed + step.tau];
    const isWithin = stored < reached - margin;
    const before = isWithin ? this.sizesOf(start.mesh, errors) : undefined;
    if (!integrator.carry(errors, end.values, step)) this.largest.fill(Infinity);
    [this.state, this.errors, this.hasRestarted] = [end, errors, false];
    const [after, { scales }] = [this.sizesOf(end.mesh, errors), this.adaptor.norm];
    if (local.dense > LEAP.times * this.lastDense) this.note((field) => LEAP.part * local.dense * scales[field]);
    this.lastDense = local.dense;
    const fading = (reached / stored) ** (this.delay > 0 && after.length > 1 ? 1 / 2 : 1);
    if (stored > reached + margin) return this.note((field) => LINGERING * fading * after[field]);
    const rates = this.sizesOf(end.mesh, end.rates);
    const middles = middlesOf(end.mesh, this.window);
    const between = this.sizesOf(
      middles,
      listOf(end.values, (plane) => transferred(end.mesh, plane, middles, interpolationErrors)),
    );
    this.note((field) => {
      const atNodes = Math.max(before?.[field] ?? 0, after[field]) + this.delay * rates[field];
      return atNodes + Math.max(between[field], isWithin ? WITHIN * local.dense * scales[field] : 0);
    });
  }

  private note(errorOf: (field: number) => number): void {
    this.largest.forEach((most, field) => (this.largest[field] = Math.max(most, errorOf(field))));
  }
}
