import type { Kernels, Pointwise } from "../kernels/kernels.js";
import { hasSamePoints, nodeCount, type Mesh } from "../mesh/mesh.js";
import type { Ending, Watch } from "../splitting/recorder.js";
import { doubles, listOf } from "../support/arrays.js";
import { SAME_TIME, stretchesOf } from "../survey/timeline.js";
import { clockFor } from "./clock.js";
import { dependentConditions, diagnose, hasNegativeRoot, illPosednessAt, type Fault } from "./diagnosis.js";
import { Edges } from "./edges.js";
import { Event } from "./event.js";
import { formOf, type Form } from "./form.js";
import { Gauge } from "./gauge.js";
import { interfacesOf } from "./interfaces.js";
import { Jacobian } from "./jacobian.js";
import { Leap } from "./leap.js";
import { mapProgramOf } from "./map.js";
import { Mover } from "./motion.js";
import { Opening } from "./opening.js";
import { Pace, type PlannedStep } from "./pace.js";
import type { Plan } from "./plan.js";
import { viscosityFor } from "./shocks.js";
import { sidesOf, type Side } from "./sides.js";
import type { Runners } from "./site.js";
import { Softener } from "./softening.js";
import { Start } from "./start.js";
import { fillGhosts, stateOn, type State } from "./state.js";
import { Stepper, type Step, type StepErrors } from "./stepper.js";
import { Store } from "./store.js";
import { System } from "./system.js";
import { PROBE } from "./tableau.js";
import { Zoning } from "./zoning.js";

const marching = {
  /** A step whose end passes the mesh's goal by this factor is taken again on a finer mesh. */
  overload: 40,
  /** Each further try at one step refines by this much more. */
  insistence: 0.7,
  /** The errors in a layer count for more with each step in log t, so an overloaded mesh is refined ahead by this factor. */
  foresight: 0.8,
  /** Steps below this part of the time since the data changed, or this many failures in a row, mean a singularity. */
  shortestStep: 1e-13,
  mostFailures: 60,
  /** The onset of ill-posedness is located to this part of that time. */
  located: 1e-5,
  /** Growth by this factor, in steps below this part of the time, is a singularity too. */
  runaway: { growth: 1e9, step: 1e-10 },
  /** A mesh at rest is checked for nodes to spare once in this many steps. */
  thrift: 8,
  /** It is assessed once in so many steps, if they are below this part of the time since the data changed. */
  assessing: { every: 4, shortStep: 0.01 },
  /** The work of one solve at a node, in steps of the even mesh; the fixed part of it, in nodes;
   * and what moving and rezoning take, in solves. */
  work: { solve: 2.2, overhead: 60, moving: 5, rezoning: 12 },
  /** So many fill some 500 MB. */
  mostUnknowns: 400_000,
  /** The most meshes tried for a field without a time derivative. */
  settlings: 12,
};

/** One run on a mesh that follows the solution. */
export class March {
  readonly store: Store;
  readonly gauge: Gauge;
  steps = 0;
  rejectedSteps = 0;
  nodes = 0;
  work = 0;
  time = 0;
  elapsed = 0;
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
  private readonly pace: Pace;
  private readonly event?: Event;
  private readonly runners: Runners & { map: Pointwise };
  private readonly keptBytes: number;
  private state!: State;
  private stepper!: Stepper;
  private opening!: Opening;
  private opened!: State;
  /** True if the mesh has spread with a layer since it was laid. */
  private hasSpread = false;
  private assessed = { steps: 0, elapsed: 0 };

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
    this.gauge = new Gauge(plan, form.parts);
    this.store = new Store(plan, watch.times, this.gauge.scales, form.parts);
    this.start = new Start(plan, form, [0, ...interfaces, far.end], this.store.waitFrom(0));
    this.store.mayHaveJumps = this.start.hasLastingJump;
    this.zoning = new Zoning(plan, this.gauge, edges, form.parts);
    this.mover = new Mover(plan, this.gauge, edges, this.zoning);
    this.pace = new Pace(plan, this.store, this);
    this.event = plan.until && new Event(plan.until, form.parts);
    this.runners = {
      stages: kernels.pointwise(form.bulk.stages),
      probe: kernels.pointwise(form.bulk.probe),
      map: kernels.pointwise(mapProgramOf(form)),
    };
    this.keptBytes = kernels.heap.bytesInUse;
  }

  private get mostCells(): number {
    return marching.mostUnknowns / (this.form.parts * this.form.unknowns.length) ** 1.5;
  }

  private moveTo(state: State): void {
    [this.state, this.hasSpread] = [state, false];
    this.gauge.observe(state);
  }

  /** Lays out the system on the mesh of the state. */
  private layOut(): Jacobian {
    const { plan, form, sides, gauge, kernels, stepper, state } = this;
    if (stepper) this.spend(0);
    if (stepper && hasSamePoints(stepper.system.mesh, state.mesh)) stepper.remesh(state.mesh);
    else {
      kernels.heap.clear(this.keptBytes);
      const system = new System(form, state.mesh, kernels, this.runners);
      this.stepper = new Stepper(plan, gauge, new Jacobian(plan, sides, gauge, system, stepper?.jacobian));
      this.stepper.jacobian.setViscosity(this.viscosity);
    }
    fillGhosts(state, this.stepper.system);
    this.spend(marching.work.rezoning);
    this.nodes = Math.max(this.nodes, nodeCount(state.mesh));
    return this.stepper.jacobian;
  }

  private adopt(state: State): void {
    this.moveTo(state);
    this.layOut();
  }

  /** Moves the state to the mesh last asked for. Undefined if that is too large. */
  private relay(factor: number = 1): State | undefined {
    const mesh: Mesh | undefined = this.zoning.rezone(this.state.mesh, factor, this.mostCells);
    const isUntouched = this.steps === 0 && this.plan.model.equations.every(({ timeOrder }) => timeOrder > 0);
    if (mesh) this.moveTo(isUntouched ? this.start.stateOn(mesh) : stateOn(mesh, this.state));
    return mesh && this.state;
  }

  /** The same, with a system for it. */
  private rezone(factor?: number): boolean {
    const isLaid = this.relay(factor) !== undefined;
    if (isLaid) this.layOut();
    return isLaid;
  }

  private attempt(step: Step): StepErrors | undefined {
    const { stepper } = this;
    stepper.jacobian.absorb(this.time + step.tau);
    const errors = stepper.attempt(this.state, step);
    this.spend(step.velocity ? marching.work.moving : 0);
    this.mover.note(step);
    return errors;
  }

  /** Counts the work of the solves made since the last count, and of `more`. */
  private spend(more: number): void {
    const { jacobian } = this.stepper;
    const [{ size, planeCount }, solves] = [jacobian.system, jacobian.effort + more];
    jacobian.effort = 0;
    this.work += marching.work.solve * solves * (size * planeCount ** 1.5 + marching.work.overhead);
  }

  private firstStepOf(tau: number): Step {
    return { elapsed: 0, tau, clock: clockFor(0, tau), timeAt: this.opening.timeAt };
  }

  /** Solves for the fields without a time derivative, in a step too short to change the others. */
  private settle(): Ending | undefined {
    const step = { isPatient: true, ...this.firstStepOf(this.opening.ramp / 100) };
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

  /** Crosses the first moments in one leap, if that can be done. The data are smooth for the time `smooth`. */
  private leap(smooth: number): boolean {
    const { opening, gauge, state } = this;
    const leap = new Leap(this.plan, opening, this.zoning, gauge);
    if (!leap.isPossible(this.stepper.system, smooth)) return false;
    opening.setRamps(false);
    const end = leap.take(state, { relay: () => this.relay(), jacobian: () => this.layOut() });
    if (!end) {
      opening.setRamps(true);
      gauge.relief = opening.reliefAt(0);
      this.zoning.forget();
      this.adopt(state);
      return false;
    }
    if (this.store.nextTime === 0) this.store.add(state, 0);
    [this.state, this.elapsed, this.time] = [end, leap.length, opening.from + leap.length];
    this.assessed = { steps: ++this.steps, elapsed: leap.length };
    opening.resumeAfter(leap.length);
    gauge.relief = opening.reliefAt(leap.length);
    gauge.observe(end);
    this.pace.restart(opening);
    return true;
  }

  /** Begins a stretch of smooth data, whose landings are at these `times`. */
  private open(times: readonly number[]): Ending | undefined {
    const { plan, zoning, gauge } = this;
    const [from, to] = [times[0], times[times.length - 1]];
    const opening = (this.opening = new Opening(plan, from, to, this.store.waitFrom(from)));
    [this.elapsed, this.assessed.elapsed, zoning.floor] = [0, 0, opening.floors.spacing];
    if (from === 0) {
      const state =
        plan.h === undefined
          ? this.start.resolved(zoning, gauge, this.mostCells)
          : this.start.stateOn(this.start.evenMesh(plan.h));
      if (!state) return "exhausted";
      this.adopt(state);
      zoning.leaveStart();
      opening.includeRounded(this.start.sources);
    }
    this.state.rates = listOf(this.state.rates, ({ length }) => doubles(length));

    this.stepper.inspect(this.state, this.firstStepOf(opening.ramp));
    opening.spreadJumps(this.stepper.system, gauge);
    gauge.relief = opening.reliefAt(0);
    gauge.observe(this.state);
    this.stepper.forget();
    this.fault = dependentConditions(plan, this.stepper.system, this.sides, gauge.scales, from);
    this.store.mayHaveJumps ||= opening.hasLastingJump;
    this.pace.restart(opening);
    this.mover.restart();
    if (this.fault) return "singular";
    if (this.leap(times[1] - from)) return undefined;
    if (opening.layers.length > 0 && plan.h === undefined) {
      zoning.assess(this.state, opening.timeAt(0));
      for (const { point, spacing } of opening.layers) zoning.insist(point, Math.max(spacing, opening.floors.spacing));
      zoning.remember(1);
      if (!this.rezone()) return "exhausted";
    }
    return plan.model.equations.some(({ timeOrder }) => timeOrder === 0) ? this.settle() : undefined;
  }

  /** Accepts a step, and stores what it has passed. */
  private advance(step: PlannedStep, end: State, event: number | undefined): Ending | undefined {
    const { plan, stepper, opening, gauge, store } = this;
    const reached = event === undefined ? opening.from + step.end : opening.from + step.clock.elapsedAt(event);
    const margin = SAME_TIME * (event === undefined ? Math.min(plan.model.time, 100 * reached) : -reached);
    while (store.nextTime <= reached + margin) {
      const theta = step.clock.partAt(store.nextTime - opening.from);
      store.add(theta > 1 - 1e-12 ? end : stepper.stateAt(this.state, step, theta), store.nextTime);
    }
    if (event !== undefined) end = stepper.stateAt(this.state, step, event);
    stepper.accept(end, step);
    if (step.velocity) {
      this.zoning.stretch(this.state.mesh, end.mesh);
      this.hasSpread ||= step.clock.span > 0;
      this.travel += step.clock.paceAt(0) * this.mover.fastest;
    }
    [this.state, this.elapsed, this.time] = [end, step.end, reached];
    this.steps++;
    [gauge.relief, gauge.time] = [opening.reliefAt(step.end), reached];
    gauge.observe(end);
    if (event !== undefined) return this.meetEvent();
    const isRunaway = step.tau < marching.runaway.step * step.end && gauge.growth > marching.runaway.growth;
    if (isRunaway || hasNegativeRoot(stepper.system, gauge)) return "singular";
    if (plan.survey.character === "hyperbolic" && this.viscosity === 0)
      stepper.jacobian.setViscosity((this.viscosity = viscosityFor(plan, end, gauge.scales, reached)));
    store.mayHaveJumps ||= this.viscosity > 0;
    return undefined;
  }

  /** In steps that are short beside the time since the data changed, a mesh at rest need not be assessed each time. */
  private isAssessmentDue({ velocity, elapsed, tau }: Step): boolean {
    const { every, shortStep } = marching.assessing;
    return (
      velocity !== undefined ||
      tau > shortStep * elapsed ||
      this.steps >= this.assessed.steps + every ||
      this.store.nextTime <= this.time + 1.01 * tau
    );
  }

  /** Lays a new mesh if the assessment of the last step asks for one. */
  private followWithMesh(step: Step, excess: number): Ending | undefined {
    const { zoning, assessed, steps, elapsed } = this;
    if (this.time >= this.plan.model.time) return undefined;
    const { mesh } = this.state;
    zoning.remember(assessed.elapsed > 0 ? elapsed / assessed.elapsed : 1, steps - assessed.steps);
    const isThriftDue = Math.floor(steps / marching.thrift) > Math.floor(assessed.steps / marching.thrift);
    const hasChanged = (step.velocity !== undefined && steps % 2 === 0) || elapsed > 1.5 * step.elapsed;
    // A layer that spreads takes its cells along, and leaves none to spare.
    const mayWaste = isThriftDue || (hasChanged && step.clock.span === 0);
    this.assessed = { steps, elapsed };
    const isDue =
      zoning.isOverloaded(excess) ||
      this.gauge.isCramped ||
      (step.velocity && zoning.isDistorted(mesh)) ||
      (mayWaste && zoning.isWasteful(mesh));
    return isDue && !this.rezone(step.clock.span > 0 ? marching.foresight : 1) ? "exhausted" : undefined;
  }

  private meetEvent(): Ending {
    this.hasMetEvent = true;
    this.store.add(this.state, this.time);
    return "done";
  }

  /** A jump in the data has made the condition hold, so the run ends with the state before it. */
  private meetEventAtJump(): Ending {
    [this.state, this.time] = [this.opened, this.opening.from];
    return this.meetEvent();
  }

  /** A step into ill-posedness is not taken, since its noise would draw ever finer meshes. */
  private illPosednessIn(step: Step): Fault | undefined {
    const { suspect } = this.stepper.jacobian.damping;
    if (suspect < 0) return undefined;
    const state = this.stepper.stateAt(this.state, step, PROBE);
    return illPosednessAt(
      this.plan,
      state,
      this.form.parts,
      [suspect],
      this.opening.from + step.clock.elapsedAt(PROBE),
    );
  }

  /** `landing` is counted from the opening, and is an `interval` past the one before. */
  private marchTo(landing: number, interval: number): Ending | undefined {
    const { plan, pace, zoning, opening } = this;
    for (let [failures, refinements] = [0, 0]; this.elapsed < landing;) {
      if (this.watch.shouldStop?.(this.time)) return "cancelled";
      if (this.work > this.watch.maxWork) return "exhausted";
      const { stepper, state } = this;
      zoning.floor = this.elapsed < opening.floors.duration ? opening.floors.spacing : 0;
      const motion = this.mover.next(state, stepper.system, opening, this.elapsed);
      // Spreading bends the map at the other end, whose formulas the layer is about to need.
      if (this.hasSpread && !motion?.power) {
        if (!this.rezone()) return "exhausted";
        continue;
      }
      const step = pace.next(landing, interval, motion, stepper.jacobian.isLinear);
      const errors = this.attempt(step);
      const isStuck = ++failures > marching.mostFailures || step.tau < marching.shortestStep * this.elapsed;
      const fault = errors && this.illPosednessIn(step);
      if (!errors || fault) {
        const isLocated = fault && step.tau < marching.located * (this.elapsed || plan.model.time);
        if (isStuck || isLocated || plan.dt !== undefined) {
          this.fault = fault;
          return "singular";
        }
        pace.failed(step);
        this.rejectedSteps++;
        continue;
      }

      const isInRamp = this.elapsed < opening.rampEnd;
      const event = isInRamp
        ? undefined
        : this.event?.find(
            (theta) => stepper.stateAt(state, step, theta),
            (theta) => opening.from + step.clock.elapsedAt(theta),
          );
      const end = pace.isAccurate(step, errors, event !== undefined) ? stepper.stateAt(state, step, 1) : undefined;
      const isAssessed = end && plan.h === undefined && this.isAssessmentDue(step);
      const excess = isAssessed
        ? zoning.assess(
            end,
            opening.timeAt(step.end),
            zoning.loadOf(end, stepper.trialScales, stepper.jacobian.damping.rates),
          )
        : 0;
      const isResolved = excess <= marching.overload;
      if (isResolved) pace.learn(step, errors, stepper.mostGrowthOf(step), end !== undefined, event !== undefined);
      if (end && isResolved) {
        const ending = this.advance(step, end, event) ?? (isAssessed ? this.followWithMesh(step, excess) : undefined);
        if (ending) return ending;
        if (isInRamp && this.elapsed >= opening.rampEnd && this.event?.holds(this.state, this.time))
          return this.meetEventAtJump();
        failures = refinements = 0;
        continue;
      }

      this.rejectedSteps++;
      if (isStuck) return "singular";
      stepper.forget();
      if (isResolved) continue;
      // Cells that spread too far would do so from any mesh.
      if (step.clock.span > 0) pace.failed(step);
      zoning.remember(1);
      if (!this.rezone(marching.insistence ** Math.min(3, refinements++))) return "exhausted";
    }
    return undefined;
  }

  private marchThrough(): Ending {
    const { survey, model } = this.plan;
    for (const times of stretchesOf(survey.timeline, model.time)) {
      const [from] = times;
      let ending = this.open(times);
      if (from === 0 && this.state && this.store.nextTime === 0) this.store.add(this.state, 0);
      // A derivative has no value to speak of while a jump is being spread.
      const isDefined = this.opening.rampEnd === 0 || !this.event?.readsDerivative;
      if (!ending && isDefined && this.event?.holds(this.state, this.opening.timeAt(0))) return this.meetEvent();
      this.opened = this.state;
      for (let j = 1; !ending && j < times.length; j++) ending = this.marchTo(times[j] - from, times[j] - times[j - 1]);
      if (ending) return ending;
    }
    return "done";
  }

  /** Runs to the end, or as far as it can. An unfinished run also stores its last state. */
  run(): Ending {
    const ending = this.marchThrough();
    if (ending === "done" || !this.state) return ending;
    this.store.add(this.state, this.time);
    if (ending !== "cancelled")
      this.fault ??= diagnose(this.plan, this.stepper.system, this.sides, this.gauge, this.state, this.time);
    return ending;
  }
}
