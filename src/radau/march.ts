import type { Kernels } from "../kernels/kernels.js";
import { nodeCount, type Mesh } from "../mesh/mesh.js";
import type { Ending, Watch } from "../splitting/recorder.js";
import { clamp, lastAtOrBelow } from "../support/arrays.js";
import { SAME_TIME, stepLimiter, stretchesOf } from "../survey/timeline.js";
import { StepControl } from "./control.js";
import { dependentConditions, diagnose, hasNegativeRoot, illPosednessAt, type Fault } from "./diagnosis.js";
import { Edges } from "./edges.js";
import { Event } from "./event.js";
import { formOf, type Form } from "./form.js";
import { Gauge } from "./gauge.js";
import { interfacesOf } from "./interfaces.js";
import { Mover } from "./motion.js";
import { Opening } from "./opening.js";
import type { Plan } from "./plan.js";
import { frameOf } from "./reading.js";
import { jumpsIn, viscosityFor, type Jump } from "./shocks.js";
import { sidesOf, type Side } from "./sides.js";
import type { Runners } from "./site.js";
import { Softener } from "./softening.js";
import { Start } from "./start.js";
import { stateOn, type State } from "./state.js";
import { Stepper, type Step, type StepErrors } from "./stepper.js";
import { PROBE } from "./tableau.js";
import { Zoning } from "./zoning.js";

const marching = {
  /** A step whose end passes the mesh's goal by this factor is taken again on a finer mesh. */
  overload: 40,
  /** Each further try at one step refines by this much more. */
  insistence: 0.7,
  /** No step takes more than this part of the time, at a fineness of 1. */
  longestStep: 0.2,
  /** Steps below this part of the time since the data changed, or this many failures in a row, mean a singularity. */
  shortestStep: 1e-13,
  mostFailures: 60,
  /** The onset of ill-posedness is located to this part of that time. */
  located: 1e-5,
  /** Growth by this factor, in steps below this part of the time, is a singularity too. */
  runaway: { growth: 1e9, step: 1e-10 },
  /** The error that a row of a long table causes dies away within a few more, so it may be this much larger.
   * In a linear problem it is checked only now and then, while it stays below the `routine` part of that. */
  rows: { least: 100, forgiven: 3000, ahead: 3, routine: 0.5 },
  /** A mesh at rest is checked for nodes to spare once in this many steps. */
  thrift: 8,
  /** It is assessed once in so many steps, if they are below this part of the time since the data changed. */
  assessing: { every: 4, shortStep: 0.01 },
  /** The work of one solve at a node, in steps of the even mesh; the fixed part of it, in nodes;
   * and what moving and rezoning take, in solves. */
  work: { solve: 2.2, overhead: 60, moving: 5, rezoning: 12 },
  /** In waves, this part of the errors of all steps add up, to at most this many times that of one. */
  accumulating: { part: 0.05, most: 50 },
  mostUnknowns: 400_000,
  settlings: 12,
};

/** One run on a mesh that follows the solution. */
export class March {
  readonly times: number[] = [];
  readonly frames: { x: Float64Array; values: Float64Array }[] = [];
  /** For each stored time. */
  readonly jumps: Jump[][] = [];
  readonly gauge: Gauge;
  steps = 0;
  rejectedSteps = 0;
  nodes = 0;
  work = 0;
  time = 0;
  hasMetEvent = false;
  /** Set if the problem itself cannot go on. */
  fault?: Fault;
  viscosity = 0;
  /** How many of their own widths the features that the mesh followed have moved. */
  travel = 0;

  private readonly form: Form;
  private readonly sides: Side[];
  private readonly start: Start;
  private readonly zoning: Zoning;
  private readonly mover: Mover;
  private readonly control: StepControl;
  private readonly event?: Event;
  private readonly runners: Runners;
  private readonly keptBytes: number;
  private readonly limit: (t: number, tau: number) => number;
  private state!: State;
  private stepper!: Stepper;
  private opening!: Opening;
  private elapsed = 0;
  private lastExcess = Infinity;
  private assessed = { steps: 0, elapsed: 0 };
  private hasLastingJump: boolean;

  constructor(
    private readonly plan: Plan,
    private readonly watch: Watch,
    private readonly kernels: Kernels,
  ) {
    const { model, far } = plan;
    const softener = new Softener(model, plan.sizes, plan.meshTolerance);
    const form = (this.form = formOf(model, softener, plan.reach));
    const edges = new Edges(softener.edges, form.parts);
    const interfaces = interfacesOf(model, Math.min(far.end, far.start + 2 * far.room));
    this.sides = sidesOf(model, form, interfaces);
    this.start = new Start(plan, form, [0, ...interfaces, far.end], this.waitFrom(0));
    this.hasLastingJump = this.start.hasLastingJump;
    this.gauge = new Gauge(plan, form.parts);
    this.zoning = new Zoning(plan, this.gauge, edges, form.parts);
    this.mover = new Mover(plan, this.gauge, edges, this.zoning.grading.passes);
    this.control = new StepControl(plan.stepTolerance);
    this.event = plan.until && new Event(plan.until, form.parts);
    this.runners = { stages: kernels.pointwise(form.bulk.stages), probe: kernels.pointwise(form.bulk.probe) };
    this.keptBytes = kernels.heap.bytesInUse;
    this.limit = stepLimiter(plan.survey.timeline);
  }

  private get mostCells(): number {
    return marching.mostUnknowns / (this.form.parts * this.form.unknowns.length) ** 1.5;
  }

  private get nextTime(): number {
    return this.watch.times[this.times.length] ?? Infinity;
  }

  private waitFrom(t: number): number {
    const { time } = this.plan.model;
    return (this.watch.times[lastAtOrBelow(this.watch.times, t + SAME_TIME * time) + 1] ?? time) - t;
  }

  private store(state: State, t: number): void {
    const { plan, gauge, form } = this;
    this.times.push(t);
    this.frames.push(frameOf(state, form.parts * gauge.scales.length, plan.model.window));
    this.jumps.push(this.hasLastingJump || this.viscosity > 0 ? jumpsIn(plan, state, gauge.scales, form.parts) : []);
  }

  private adopt(state: State): void {
    this.kernels.heap.clear(this.keptBytes);
    this.state = state;
    this.stepper = new Stepper(this.plan, this.form, this.sides, this.gauge, state, this.kernels, this.runners);
    this.stepper.setViscosity(this.viscosity);
    this.gauge.observe(state);
    this.spend(marching.work.rezoning);
    this.nodes = Math.max(this.nodes, nodeCount(state.mesh));
  }

  /** Moves the state to the mesh last asked for. False if that is too large. */
  private rezone(factor: number = 1): boolean {
    const mesh: Mesh | undefined = this.zoning.rezone(this.state.mesh, factor, this.mostCells);
    const isUntouched = this.steps === 0 && this.plan.model.equations.every(({ timeOrder }) => timeOrder > 0);
    if (mesh) this.adopt(isUntouched ? this.start.stateOn(mesh) : stateOn(mesh, this.state));
    return mesh !== undefined;
  }

  private attempt(step: Step): StepErrors | undefined {
    const { stepper } = this;
    stepper.absorb(this.time + step.tau);
    const errors = stepper.attempt(this.state, step);
    this.spend(stepper.effort + (step.velocity ? marching.work.moving : 0));
    stepper.effort = 0;
    return errors;
  }

  private spend(solves: number): void {
    const { size, planeCount } = this.stepper.system;
    this.work += marching.work.solve * solves * (size * planeCount ** 1.5 + marching.work.overhead);
  }

  /** Solves for the fields without a time derivative, in a step too short to change the others. */
  private settle(): Ending | undefined {
    const step = { elapsed: 0, tau: this.opening.ramp / 100, timeAt: this.opening.timeAt, isPatient: true };
    for (let pass = 0; pass < marching.settlings; pass++) {
      if (!this.attempt(step)) return "singular";
      this.state = this.stepper.stateAt(this.state, step, 1);
      this.stepper.forget();
      this.gauge.observe(this.state);
      if (this.plan.h !== undefined || !this.zoning.isOverloaded(this.zoning.assess(this.state, this.time))) break;
      if (!this.rezone()) return "exhausted";
    }
    return undefined;
  }

  private open(from: number, to: number): Ending | undefined {
    const { plan, zoning, gauge } = this;
    const opening = (this.opening = new Opening(plan, from, to, this.waitFrom(from)));
    [this.elapsed, this.assessed.elapsed, zoning.floor] = [0, 0, opening.floors.spacing];
    if (from === 0) {
      const state =
        plan.h === undefined
          ? this.start.resolved(zoning, gauge, this.mostCells)
          : this.start.stateOn(this.start.evenMesh(plan.h));
      if (!state) return "exhausted";
      this.adopt(state);
      zoning.leaveStart();
    }
    this.state.rates = this.state.rates.map((rates) => rates.map(() => 0));

    const inspect = (): void =>
      this.stepper.inspect(this.state, { elapsed: 0, tau: opening.ramp, timeAt: opening.timeAt });
    inspect();
    opening.spreadJumps(this.stepper.system, gauge);
    gauge.relief = opening.reliefAt(0);
    gauge.observe(this.state);
    this.stepper.forget();
    this.fault = dependentConditions(plan, this.stepper.system, this.sides, gauge.scales, from);
    this.hasLastingJump ||= opening.hasLastingJump;
    this.control.restart(opening.firstStep);
    if (this.fault) return "singular";
    if (opening.layers.length > 0 && plan.h === undefined) {
      zoning.assess(this.state, opening.timeAt(0));
      for (const { point, spacing } of opening.layers) zoning.insist(point, Math.max(spacing, opening.floors.spacing));
      zoning.remember(1);
      if (!this.rezone()) return "exhausted";
    }
    return plan.model.equations.some(({ timeOrder }) => timeOrder === 0) ? this.settle() : undefined;
  }

  /** The next step toward a landing, both counted from the opening. */
  private nextStep(landing: number, shortest: number, row: number): Step & { end: number } {
    const { plan, control, elapsed, opening } = this;
    const motion = this.mover.next(this.state, this.stepper.system, opening.timeAt(elapsed));
    const [velocity, { timeAt }] = [motion?.velocity, opening];
    if (plan.dt !== undefined) {
      const onGrid = plan.dt * (Math.floor(this.time / plan.dt + 1e-9) + 1) - opening.from;
      const end = onGrid > landing - 1e-9 * plan.dt ? landing : onGrid;
      return { elapsed, velocity, timeAt, tau: end - elapsed, end, isPatient: true, isUnchecked: false };
    }
    const longest = Math.min(motion?.longest ?? Infinity, marching.longestStep * plan.fineness * plan.model.time);
    let wanted = Math.min(longest, Math.max(shortest, this.limit(this.time, control.tau)));
    const stored = this.nextTime - opening.from;
    // A stored time is read off the stage polynomial if that takes fewer steps than landing on it.
    if (stored < landing - SAME_TIME * plan.model.time) {
      const following = (this.watch.times[this.times.length + 1] ?? Infinity) - this.nextTime;
      if (Math.min(wanted, control.denseTau) < 1.2 * following) landing = stored;
      else if (elapsed + wanted > stored) wanted = Math.min(wanted, control.denseTau);
    }
    const tau = control.toward(landing - elapsed, wanted);
    const end = tau === landing - elapsed ? landing : elapsed + tau;
    // A step at the floor is accepted whatever its error, which is needed only to see when it could be longer.
    const isAtFloor = tau <= 1.01 * shortest && end < landing;
    const isRoutine =
      this.isForgiven(tau, row) &&
      this.lastExcess < marching.rows.routine * marching.rows.forgiven &&
      this.stepper.isLinear &&
      !this.event;
    const isUnchecked = (isAtFloor || isRoutine) && this.steps % marching.thrift > 0;
    return { elapsed, velocity, timeAt, tau, end, isPatient: false, isUnchecked };
  }

  /** Whether a step lies in a row of a long table, far enough from the next stored time for its error to die away. */
  private isForgiven(tau: number, row: number): boolean {
    return tau * this.plan.rowSteps <= row * (1 + 1e-6) && this.nextTime - this.time > marching.rows.ahead * row;
  }

  /** Accepts a step, and stores what it has passed. */
  private advance(step: Step & { end: number }, end: State, event: number | undefined): Ending | undefined {
    const { plan, stepper, opening, gauge } = this;
    const before = this.time;
    const reached = event === undefined ? opening.from + step.end : before + event * step.tau;
    while (
      this.nextTime <=
      reached + (event === undefined ? SAME_TIME * Math.min(plan.model.time, 100 * reached) : -SAME_TIME * reached)
    ) {
      const theta = (this.nextTime - opening.from - step.elapsed) / step.tau;
      this.store(theta > 1 - 1e-12 ? end : stepper.stateAt(this.state, step, theta), this.nextTime);
    }
    if (event !== undefined) end = stepper.stateAt(this.state, step, event);
    stepper.accept(end, step);
    if (step.velocity) {
      this.zoning.stretch(this.state.mesh, end.mesh);
      this.travel += step.tau * this.mover.fastest;
    }
    [this.state, this.elapsed, this.time] = [end, step.end, reached];
    this.steps++;
    [gauge.relief, gauge.time] = [opening.reliefAt(step.end), reached];
    gauge.observe(end);
    if (event !== undefined) return this.meetEvent();
    const isRunaway = step.tau < marching.runaway.step * step.end && gauge.growth > marching.runaway.growth;
    if (isRunaway || hasNegativeRoot(stepper.system, gauge)) return "singular";
    if (plan.survey.character === "hyperbolic" && this.viscosity === 0)
      stepper.setViscosity((this.viscosity = viscosityFor(plan, end, gauge.scales)));
    return undefined;
  }

  /** In steps that are short beside the time since the data changed, a mesh at rest need not be assessed each time. */
  private isAssessmentDue({ velocity, elapsed, tau }: Step): boolean {
    const { every, shortStep } = marching.assessing;
    return (
      velocity !== undefined ||
      tau > shortStep * elapsed ||
      this.steps >= this.assessed.steps + every ||
      this.nextTime <= this.time + 1.01 * tau
    );
  }

  /** Lays a new mesh if the assessment of the last step asks for one. */
  private followWithMesh(step: Step, excess: number): Ending | undefined {
    const { zoning, assessed, steps, elapsed } = this;
    const { mesh } = this.state;
    zoning.remember(assessed.elapsed > 0 ? elapsed / assessed.elapsed : 1, steps - assessed.steps);
    const isThriftDue = Math.floor(steps / marching.thrift) > Math.floor(assessed.steps / marching.thrift);
    const mayWaste = step.velocity !== undefined || isThriftDue || elapsed > 1.5 * step.elapsed;
    this.assessed = { steps, elapsed };
    const isDue =
      zoning.isOverloaded(excess) ||
      this.gauge.isCramped ||
      (step.velocity && zoning.isDistorted(mesh)) ||
      (mayWaste && zoning.isWasteful(mesh));
    return isDue && !this.rezone() ? "exhausted" : undefined;
  }

  private meetEvent(): Ending {
    this.hasMetEvent = true;
    if (this.times.at(-1) !== this.time) this.store(this.state, this.time);
    return "done";
  }

  /** A step into ill-posedness is not taken, since its noise would draw ever finer meshes. */
  private illPosednessIn(step: Step): Fault | undefined {
    const { suspect } = this.stepper.damping;
    if (suspect < 0) return undefined;
    const state = this.stepper.stateAt(this.state, step, PROBE);
    return illPosednessAt(this.plan, state, this.form.parts, [suspect], this.time + PROBE * step.tau);
  }

  /** How many times its own size the error of a step comes to, where waves carry it and those of its like along. */
  private accumulation({ elapsed, tau }: Step): number {
    const { part, most } = marching.accumulating;
    return this.plan.survey.character === "dissipative"
      ? 1
      : clamp(part * Math.min(this.steps, elapsed / tau), 1, most);
  }

  /** `row` is the length of the row of a long table that ends at the landing, or 0. */
  private marchTo(landing: number, row: number): Ending | undefined {
    const { plan, control, zoning, opening } = this;
    for (let [failures, refinements] = [0, 0]; this.elapsed < landing;) {
      if (this.watch.shouldStop?.(this.time)) return "cancelled";
      if (this.work > this.watch.maxWork) return "exhausted";
      const isOpening = this.elapsed < opening.floors.duration;
      zoning.floor = isOpening ? opening.floors.spacing : 0;
      const shortest = isOpening ? opening.floors.step : 0;
      const step = this.nextStep(landing, shortest, row);
      const errors = this.attempt(step);
      const { stepper, state } = this;
      const isStuck = ++failures > marching.mostFailures || step.tau < marching.shortestStep * this.elapsed;
      const fault = errors && this.illPosednessIn(step);
      if (!errors || fault) {
        const isLocated = fault && step.tau < marching.located * (this.elapsed || plan.model.time);
        if (isStuck || isLocated || plan.dt !== undefined) {
          this.fault = fault;
          return "singular";
        }
        control.failed(step.tau);
        opening.floors.step = Math.min(opening.floors.step, control.tau);
        this.rejectedSteps++;
        continue;
      }
      const event = this.event?.find(
        (theta) => stepper.stateAt(state, step, theta),
        (theta) => this.time + theta * step.tau,
      );
      const isReadWithin = event !== undefined || this.nextTime - opening.from < step.end - 1e-9 * step.tau;
      const isForgiven = this.isForgiven(step.tau, row) && event === undefined;
      const forgiven = isForgiven ? marching.rows.forgiven : 1;
      errors.end *= this.accumulation(step);
      const isAccurate =
        plan.dt !== undefined || step.tau <= 1.01 * shortest || control.excessOf(errors, isReadWithin) <= forgiven;
      if (!step.isUnchecked) this.lastExcess = control.excessOf(errors, false);
      const end = isAccurate ? stepper.stateAt(state, step, 1) : state;
      const isAssessed = isAccurate && plan.h === undefined && this.isAssessmentDue(step);
      const excess = isAssessed
        ? zoning.assess(end, opening.timeAt(step.end), zoning.loadOf(end, stepper.trialScales, stepper.damping.rates))
        : 0;
      if (excess <= marching.overload && !step.isUnchecked)
        control.update(step.tau, errors, stepper.iterations, isAccurate, forgiven);
      if (isAccurate && excess <= marching.overload) {
        if (isForgiven) control.tau = Math.min(control.tau, (row / plan.rowSteps) * (1 + 1e-6));
        const ending = this.advance(step, end, event) ?? (isAssessed ? this.followWithMesh(step, excess) : undefined);
        if (ending) return ending;
        failures = refinements = 0;
        continue;
      }
      this.rejectedSteps++;
      if (isStuck) return "singular";
      stepper.forget();
      if (!isAccurate && event !== undefined) control.tau = Math.min(control.tau, control.denseTau);
      if (!isAccurate) continue;
      zoning.remember(1);
      if (!this.rezone(marching.insistence ** Math.min(3, refinements++))) return "exhausted";
    }
    return undefined;
  }

  private marchThrough(): Ending {
    const { survey, model } = this.plan;
    const hasLongTable = survey.timeline.knots.length >= marching.rows.least && survey.character === "dissipative";
    for (const times of stretchesOf(survey.timeline, model.time)) {
      const [from] = times;
      let ending = this.open(from, times[times.length - 1]);
      if (from === 0 && this.state && this.nextTime === 0) this.store(this.state, 0);
      if (!ending && this.event?.holds(this.state, this.opening.timeAt(0))) return this.meetEvent();
      for (let j = 1; !ending && j < times.length; j++)
        ending = this.marchTo(times[j] - from, hasLongTable ? times[j] - times[j - 1] : 0);
      if (ending) return ending;
    }
    return "done";
  }

  /** Runs to the end, or as far as it can. An unfinished run also stores its last state. */
  run(): Ending {
    const ending = this.marchThrough();
    if (ending === "done" || !this.state) return ending;
    if (this.time > (this.times.at(-1) ?? -1)) this.store(this.state, this.time);
    if (ending !== "cancelled")
      this.fault ??= diagnose(this.plan, this.stepper.system, this.sides, this.gauge, this.state, this.time);
    return ending;
  }
}
