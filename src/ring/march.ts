import { quickSizeFrom } from "../kernels/fourier.js";
import { EDGE_GAP } from "../problem/pieces.js";
import { StepControl } from "../splitting/control.js";
import { clamp, listOf } from "../support/arrays.js";
import { addCounts, type Counts, type Ending, type Watch } from "../support/output.js";
import { SAME_TIME, stepLimiter, stretchesOf, type Timeline } from "../survey/timeline.js";
import { Ring, type Modes } from "./ring.js";
import type { RingStepper, TimeReading } from "./stepper.js";

/** The tail of a spectrum is this top part of its wavenumbers. */
export const TAIL_SHARE = 0.25;

const marching = {
  /** When the tail of the spectrum passes its goal, there are this many times the nodes. */
  more: 1.25,
  /** The tail and the size of the solution are looked at after so many steps of `adams`, or this part of the time. */
  look: { work: 8, time: 0.01 },
  /** Parts of the time: the longest step at a tolerance of 1, and the first. */
  longest: 0.25,
  first: 1e-4,
  /** With a fixed step, a history is started with steps this much shorter, and each is a quarter of the time so far at most. */
  ramp: { first: 2 ** -7, part: 0.25 },
  /** Steps at the rounding limit of t that may be forced through before the solution counts as singular. */
  mostForced: 40,
  /** Growth past this many times the data's size ends a run before it overflows. */
  runaway: 1e100,
  /** The work of a step: at a node, in steps of the even mesh, and its fixed part, in nodes. */
  work: { node: 1, overhead: 40 },
};

/** What one run on a ring is asked for. */
export interface RingRequest {
  time: number;
  timeline: Timeline;
  /** The error allowed in a step, or else its fixed length. */
  tolerance: number;
  dt?: number;
  /** Nodes are added when the tail of the spectrum passes this part of a field. */
  tailGoal: number;
  mostNodes: number;
  ringOf(size: number): Ring;
  stepperOn(ring: Ring, timeAt: TimeReading): RingStepper;
}

/** One run on a ring. */
export class RingMarch {
  readonly times: number[] = [];
  readonly stored: Modes[] = [];
  /** The largest value of each field so far. */
  readonly peaks: number[];
  steps = 0;
  rejectedSteps = 0;
  work = 0;
  t = 0;
  ring!: Ring;
  private stepper!: RingStepper;
  private earlier: Counts = { evaluations: 0, solves: 0 };
  private readonly scales: number[];
  private q = 0;
  private next = 0;
  private scratch = 0;
  /** The stretch of smooth data that the run is in. */
  private from = 0;
  private to = 0;
  private workOfStep = 0;
  private sinceLook = 0;
  private lookedAt = 0;

  constructor(
    private readonly request: RingRequest,
    private readonly watch: Watch,
    size: number,
    initial: (ring: Ring, out: number) => void,
  ) {
    [this.scales, this.peaks] = [[...watch.scales], listOf(watch.scales, () => 0)];
    this.lay(size);
    initial(this.ring, this.q);
  }

  get counts(): Counts {
    return addCounts(this.earlier, this.stepper.counts);
  }

  get growth(): number {
    return Math.max(...this.peaks.map((peak, field) => peak / this.watch.scales[field]));
  }

  private get nextTime(): number {
    const { times } = this.watch;
    return this.times.length < times.length ? times[this.times.length] : Infinity;
  }

  private lay(size: number): void {
    const { request } = this;
    const gap = EDGE_GAP * request.time;
    const { vectors } = (this.ring = request.ringOf(size));
    this.stepper = request.stepperOn(this.ring, (t) => clamp(t, this.from > 0 ? this.from + gap : 0, this.to - gap));
    [this.q, this.next, this.scratch] = [vectors.create(), vectors.create(), vectors.create()];
    this.workOfStep = this.stepper.cost * (marching.work.node * size * vectors.planeCount + marching.work.overhead);
  }

  private store(modes: number, t: number = this.nextTime): void {
    this.stored.push(this.ring.read(modes));
    this.times.push(t);
  }

  /** Takes in the size of the state, and adds modes if it needs them. */
  private look(mayGrow: boolean): Ending | undefined {
    const { ring, stepper, q, scales, peaks, request } = this;
    [this.sinceLook, this.lookedAt] = [0, this.t];
    ring.allToNodes(this.scratch, q);
    let tail = 0;
    for (let field = 0; field < scales.length; field++) {
      const peak = ring.vectors.largest(this.scratch, field, 0, ring.size);
      if (!(peak < marching.runaway * this.watch.scales[field])) return "singular";
      peaks[field] = Math.max(peaks[field], peak);
      scales[field] = Math.max(scales[field], peak);
      if (mayGrow) tail = Math.max(tail, ring.tailOf(q, field, TAIL_SHARE) / scales[field]);
    }
    if (tail > request.tailGoal) {
      const size = quickSizeFrom(marching.more * ring.size);
      if (size > request.mostNodes) return "exhausted";
      this.earlier = this.counts;
      this.lay(size);
      this.ring.write(this.q, ring.read(q));
      this.stepper.takeOver(stepper);
    }
    if (this.watch.shouldStop?.(this.t)) return "cancelled";
    return this.work > this.watch.maxWork ? "exhausted" : undefined;
  }

  /** Moves on to the `end` of the step just tried. Gives the factor by which a change of order scales its error. */
  private accept(tau: number, end: number, slack: number): number {
    const { stepper, q, next, t } = this;
    while (this.nextTime < end - slack) {
      stepper.within(this.scratch, q, t, tau, (this.nextTime - t) / tau);
      this.store(this.scratch);
    }
    [this.q, this.next, this.t] = [next, q, end];
    while (this.nextTime <= end + slack) this.store(next);
    this.sinceLook += stepper.cost;
    return stepper.accept(next, end, this.scales);
  }

  private lookIfDue(): Ending | undefined {
    const { work, time } = marching.look;
    const isDue = this.sinceLook >= work || this.t - this.lookedAt >= time * this.request.time;
    return isDue ? this.look(this.request.tailGoal < Infinity) : undefined;
  }

  private marchFixed(landing: number, dt: number): Ending | undefined {
    const slack = 1e-9 * Math.min(dt, this.request.time) + 1e-15 * this.request.time;
    for (let length = this.stepper.hasHistory ? marching.ramp.first * dt : dt; this.t < landing;) {
      const { t } = this;
      while (length < dt && 2 * length <= marching.ramp.part * (t - this.from) + slack) length *= 2;
      const onGrid = dt * (Math.floor((t + slack) / dt) + 1);
      const stop = onGrid > landing - slack ? landing : onGrid;
      const end = t + length < stop - slack ? t + length : stop;
      const tau = Math.abs(end - t - length) <= slack ? length : end - t;
      this.work += this.workOfStep;
      if (Number.isNaN(this.stepper.step(this.next, this.q, t, tau, this.scales))) return "singular";
      this.accept(tau, end, slack);
      if (end === stop) this.steps++;
      const ending = this.lookIfDue();
      if (ending) return ending;
    }
    return undefined;
  }

  private marchAdaptive(
    landing: number,
    control: StepControl,
    limit: (t: number, tau: number) => number,
  ): Ending | undefined {
    const { time, tolerance } = this.request;
    for (let forced = 0; this.t < landing;) {
      const { t, stepper } = this;
      const shortest = 1e-14 * t + 1e-24 * time;
      control.moveTo(Math.max(shortest, limit(t, control.tau)));
      const left = landing - t;
      const tau = left <= 1.05 * control.tau ? left : left < 1.7 * control.tau ? left / 2 : control.tau;
      this.work += this.workOfStep;
      const error = stepper.step(this.next, this.q, t, tau, this.scales) / tolerance;
      if (!(error <= 1)) {
        if (tau > shortest) {
          this.rejectedSteps++;
          control.rejected(tau, StepControl.ratio(error, stepper.order + 1));
          continue;
        }
        if (Number.isNaN(error) || ++forced > marching.mostForced) return "singular";
      }
      const change = this.accept(tau, tau === left ? landing : t + tau, tau === left ? SAME_TIME * time : 0);
      this.steps++;
      control.accepted(tau, StepControl.ratio(change * error, stepper.order + 1), stepper.mostGrowth);
      const ending = this.lookIfDue() ?? (tau < 1e-10 * t && this.growth > 1e9 ? "singular" : undefined);
      if (ending) return ending;
    }
    return undefined;
  }

  private marchToEnd(): Ending | undefined {
    const { time, timeline, tolerance, dt } = this.request;
    // The ladder hangs lower for a smaller tolerance, so that two runs never share their steps, and with them an error.
    const [control, limit] = [new StepControl(marching.longest * time * tolerance ** (1 / 10)), stepLimiter(timeline)];
    if (this.nextTime === 0) this.store(this.q);
    for (const [from, ...landings] of stretchesOf(timeline, time)) {
      [this.from, this.to] = [from, landings[landings.length - 1]];
      this.stepper.restart(this.q, from);
      if (dt === undefined) control.restart(marching.first * (this.to - from));
      for (const landing of landings) {
        const ending = dt === undefined ? this.marchAdaptive(landing, control, limit) : this.marchFixed(landing, dt);
        if (ending) return ending;
      }
    }
    return this.look(false) === "singular" ? "singular" : undefined;
  }

  run(): Ending {
    const ending = this.look(false) ?? this.marchToEnd();
    if (!ending) return "done";
    // A state that has overflowed may have been stored before it was looked at.
    while (this.stored.at(-1)?.values.some((value) => !Number.isFinite(value)))
      this.stored.length = --this.times.length;
    const last = this.ring.read(this.q);
    if (this.t > (this.times.at(-1) ?? -1) && last.values.every(Number.isFinite)) this.store(this.q, this.t);
    return ending;
  }
}
