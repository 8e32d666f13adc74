import type { Adaptor, MeshStep } from "../adapt/adaptor.js";
import type { Movement } from "../adapt/meshVelocity.js";
import type { Dilution } from "../adapt/weights.js";
import type { MeshDae } from "../dae/dae.js";
import type { Discretizer } from "../dae/discretizer.js";
import { clockFor } from "../integrator/clock.js";
import { Radau, type Solved, type StepErrors } from "../integrator/radau.js";
import { PROBE } from "../integrator/tableau.js";
import type { Kernels } from "../kernels/kernels.js";
import type { Mesh } from "../mesh/mesh.js";
import { stateOn, type State } from "../mesh/state.js";
import type { Plan } from "../plan/plan.js";
import { canShock, switchesInConditions } from "../plan/regularization.js";
import type { Lead, StartPolicy } from "../policies/policy.js";
import { dilutionAfter } from "../restart/dilution.js";
import { InitialData } from "../restart/initialData.js";
import { restartOf, type Restart } from "../restart/restart.js";
import { NO_FLOORS, stretchOf, type Stretch } from "../restart/stretch.js";
import { doubles, listOf } from "../support/arrays.js";
import type { Ending, Watch } from "../support/output.js";
import { SAME_TIME } from "../survey/timeline.js";
import { DenseStep } from "./denseStep.js";
import { dependentConditions, diagnose, hasNegativeRoot, illPosednessAt, type Fault } from "./diagnosis.js";
import { Events } from "./events.js";
import { Flow } from "./flow.js";
import { GlobalError } from "./globalError.js";
import { Output } from "./output.js";
import { partsOf } from "./parts.js";
import { viscosityFor } from "./shocks.js";
import { Sliding } from "./sliding.js";
import { StepPlanner, type PlannedStep } from "./stepPlanner.js";
import { StopTimes } from "./stopTimes.js";
import { cutTails } from "./tail.js";

const breakdown = {
  /** Steps below this part of the time since the restart, or this many failures in a row, mean a singularity. */
  shortestStep: 1e-13,
  mostFailures: 60,
  /**
   * A layer that starts with no width looks the same to every first step, so shorter steps and finer cells chase each other.
   * When the run is stuck in that, a step within this part of a ramp is taken as it is: not even a jump would matter in that time.
   */
  negligibleRamps: 0.01,
  /** The onset of ill-posedness is located to this part of that time. */
  located: 1e-5,
  /** Growth by this factor, in steps below this part of the time, is a singularity too. */
  runaway: { growth: 1e9, step: 1e-10 },
};
/** What moving the nodes takes, in solves. */
const WORK_OF_MOVING = 5;
/** The most meshes tried for consistent initial values. */
const MOST_MESHES = 12;

/** A step that is accurate in time and in space, with the part of it at which an event occurs, if one does. */
interface Accepted {
  step: PlannedStep;
  dense: DenseStep;
  end: State;
  errors: StepErrors;
  event?: { theta: number; index: number };
}

/** One run on the moving mesh, at one tolerance. It is advanced step by step. */
export class Integration {
  readonly output: Output;
  readonly adaptor: Adaptor;
  readonly discretizer: Discretizer;
  readonly flow: Flow;
  readonly globalError?: GlobalError;
  steps = 0;
  rejectedSteps = 0;
  time = 0;
  /** The time since the last restart. */
  elapsed = 0;
  /** The index of the condition that has ended the run. */
  met?: number;
  /** Set if the problem itself cannot go on. */
  fault?: Fault;

  private readonly initial: InitialData;
  private readonly stops: StopTimes;
  private readonly planner: StepPlanner;
  private readonly events: Events;
  private readonly canShock: boolean;
  private readonly sliding: Sliding;
  private entry = 0;
  private lead?: Lead;
  private state!: State;
  private dae!: MeshDae;
  private integrator!: Radau;
  private restarted!: Restart;
  private atRestart!: State;
  private dilutionAt!: (elapsed: number) => Dilution;

  constructor(
    readonly plan: Plan,
    private readonly watch: Watch,
    kernels: Kernels,
    private readonly policy?: StartPolicy,
  ) {
    ({ discretizer: this.discretizer, adaptor: this.adaptor } = partsOf(plan, kernels));
    const [{ form }, { weights }] = [this.discretizer, this.adaptor];
    this.output = new Output(plan, watch, weights.scales, form.parts);
    this.initial = new InitialData(plan, form, this.output.waitFrom(0));
    this.stops = new StopTimes(plan.survey.timeline, plan.model.scope.isSteady ? Infinity : plan.model.time);
    this.planner = new StepPlanner(plan, this.output, this);
    this.events = new Events(plan, form.parts);
    this.canShock = plan.model.equations.some((_, field) => canShock(plan.model, field));
    this.flow = new Flow(plan.model, this.discretizer.sides.length - 1);
    this.sliding = new Sliding(
      plan.model,
      plan.model.scope.isSteady ? [] : switchesInConditions(plan.model, plan.sizes, plan.tolerance),
      form.parts,
    );
    if (plan.followsError) this.globalError = new GlobalError(this.adaptor, form.parts, plan.model.window);
    if (this.initial.hasLastingJump) this.output.expectJumps();
  }

  /** Takes one step, or restarts at a break in the data. Gives the reason if the run cannot go on, or is over. */
  advance(): Ending | undefined {
    const ending = this.stops.isAtEnd ? "done" : this.stops.isAtBreak ? this.restart() : this.step();
    if (ending && ending !== "done" && this.state) this.giveUp(ending);
    return ending;
  }

  private step(): Ending | undefined {
    const { adaptor } = this;
    const accepted = this.findStep();
    if (typeof accepted === "string") return accepted;
    const wasInRamp = this.elapsed < this.restarted.rampEnd;
    this.accept(accepted);
    if (accepted.event) return this.meetEvent(accepted.event.index);
    if (this.hasBrokenDown(accepted.step)) return "singular";
    // A condition that comes back may not be met, which is a jump in the data.
    const entry = this.flow.steer(this.dae, this.state, this.time, this.plan.jumpWidth);
    if (entry !== undefined) this.stops.breakAt(this.time);
    this.entry = entry ?? 0;
    const fault =
      this.flow.faultAfter(this.dae, this.state, this.time, accepted.step.tau) ??
      this.sliding.faultAfter(this.state, this.time, accepted.step.tau);
    if (fault) return this.breakDown(fault);
    this.holdShocks();
    if (!this.stops.isAtEnd && !this.lead && adaptor.needsRemesh(this.state.mesh, accepted.step, this.elapsed))
      if (!this.moveTo(adaptor.remeshAfter(this.state.mesh, accepted.step))) return "exhausted";
    return this.elapsed < this.restarted.rampEnd ? undefined : this.observeEvents(wasInRamp);
  }

  /** Tries steps, shorter ones or on finer meshes, until one is accurate. */
  private findStep(): Accepted | Ending {
    const { plan, planner, adaptor, watch } = this;
    for (let failures = 1; ; failures++, this.rejectedSteps++) {
      if (watch.shouldStop?.(this.time)) return "cancelled";
      if (this.discretizer.work > watch.maxWork) return "exhausted";
      let motion = this.nextMotion();
      if (adaptor.isBentFor(motion)) {
        this.leaveLead();
        if (!this.moveTo(adaptor.remesh(this.state.mesh))) return "exhausted";
        motion = this.nextMotion();
      }
      const step = planner.next(this.stops, motion, this.dae.hasLinearForm);
      const isStuck = failures > breakdown.mostFailures || step.tau < breakdown.shortestStep * this.elapsed;
      const solved = this.solve(step);
      const dense = solved && new DenseStep(this.state, step, solved.polynomial, this.restarted.from);
      const fault = dense && this.illPosednessIn(dense);
      if (!solved || !dense || fault) {
        const isLocated = fault && step.tau < breakdown.located * (this.elapsed || plan.model.time);
        if (isStuck || isLocated || plan.dt !== undefined) return this.breakDown(fault);
        planner.failed(step);
        continue;
      }

      const { errors } = solved;
      const event = this.elapsed < this.restarted.rampEnd ? undefined : this.events.find(dense);
      if (isStuck && this.isNegligibleStart(step)) {
        const end = dense.stateAt(1);
        // The next mesh is laid from this assessment, whatever it finds.
        adaptor.resolves(end, this.restarted.timeAt(step.end), step, this.dae, true);
        return { step, dense, end, errors, event };
      }
      const end = planner.isAccurate(step, errors, event !== undefined) ? dense.stateAt(1) : undefined;
      if (end && !isStuck && !step.isForced && this.passesOver(step, end, dense.timeAt(1))) {
        this.integrator.reject();
        planner.failed(step);
        continue;
      }
      const isNearStored = this.output.nextTime <= this.time + 1.01 * step.tau;
      const isTrusted = step.elapsed < (this.lead?.trustedUntil ?? 0);
      const isResolved =
        !end || isTrusted || adaptor.resolves(end, this.restarted.timeAt(step.end), step, this.dae, isNearStored);
      if (isResolved) planner.learn(step, errors, end !== undefined, event !== undefined);
      if (end && isResolved) return { step, dense, end, errors, event };
      if (isStuck) return this.breakDown();
      this.integrator.reject();
      if (isResolved) continue;
      this.leaveLead();
      // Cells that spread too far would do so from any mesh.
      if (step.clock.span > 0) planner.failed(step);
      if (!this.moveTo(adaptor.refine(this.state.mesh))) return "exhausted";
    }
  }

  /** Whether a step that ends at the time t has passed something that its stages cannot show. */
  private passesOver({ tau }: PlannedStep, end: State, t: number): boolean {
    return this.adaptor.leaps(this.state, end, this.time, t) || this.flow.overshoots(this.dae, end, t, tau);
  }

  private isNegligibleStart({ elapsed, tau }: PlannedStep): boolean {
    const { ramp, isSingular, from } = this.restarted;
    // At a later pole the ramp is the rounding of t, and is not negligible.
    return (
      elapsed === 0 &&
      !(isSingular && from > 0) &&
      tau < breakdown.negligibleRamps * Math.min(ramp, this.plan.model.time)
    );
  }

  /** Takes back the mesh from a policy, and assesses it. */
  private leaveLead(): void {
    if (!this.lead) return;
    [this.state, this.lead] = [this.lead.release(this.state, this.elapsed), undefined];
    this.adaptor.monitor.assess(this.state, this.time);
  }

  private nextMotion(): Movement | undefined {
    const { restarted, elapsed } = this;
    const led = this.lead?.motionAt(this.state.mesh, elapsed);
    if (led) return led;
    const known = this.policy?.motion(this.plan, restarted, elapsed);
    return this.adaptor.motionFor(this.state, this.dae, restarted.timeAt(elapsed), elapsed, known);
  }

  private solve(step: MeshStep): Solved | undefined {
    const { dae } = this;
    this.adaptor.norm.expect(Math.min(this.steps, Math.min(step.elapsed, this.plan.stay) / step.tau));
    dae.absorb(this.time + step.tau);
    dae.begin(step.clock, step.velocity, this.restarted);
    const solved = this.integrator.step(dae.originOf(this.state), step);
    if (step.velocity) this.discretizer.spend(WORK_OF_MOVING);
    this.adaptor.note(step);
    return solved;
  }

  /** Moves on to the end of a step, or to its event, and stores the times that it has passed. */
  private accept({ step, dense, end, errors, event }: Accepted): void {
    const { output, adaptor, state, integrator, dae } = this;
    const reached = event === undefined ? this.restarted.from + step.end : dense.timeAt(event.theta);
    const margin = SAME_TIME * (event === undefined ? Math.min(this.plan.model.time, 100 * reached) : -reached);
    const stored = output.nextTime - this.restarted.from;
    output.pass(dense, end, reached + margin);
    const last = event === undefined ? end : dense.stateAt(event.theta);
    this.state = dae.accept(last, integrator.accept(step), step.clock);
    this.globalError?.pass({ step, errors, start: state, end, integrator, dae }, stored, margin);
    cutTails(this.state, this.plan, adaptor.weights.scales);
    [this.elapsed, this.time] = [step.end, reached];
    this.steps++;
    this.stops.reach(step.end);
    adaptor.weights.setTime(reached, this.dilutionAt(step.end));
    adaptor.accept(state, this.state, step);
  }

  /** Once a shock has formed, it gets a viscosity. */
  private holdShocks(): void {
    const { plan, dae } = this;
    if (!this.canShock || dae.hasViscosity) return;
    dae.setViscosity(viscosityFor(plan, this.state, this.adaptor.weights.scales, this.time));
    if (dae.hasViscosity) this.output.expectJumps();
  }

  /** Lays out the equations on the mesh of a state, and goes on from it. */
  private discretize(state: State): MeshDae {
    const dae = this.discretizer.discretize(state);
    if (dae === this.dae) this.integrator.restart();
    else this.integrator = new Radau(dae, this.adaptor.norm, this.plan.tolerance);
    [this.state, this.dae] = [state, dae];
    return dae;
  }

  /** Carries the state to a mesh. Until the first step, the initial data are sampled afresh. */
  private carryTo(mesh: Mesh): State {
    const isUntouched = this.steps === 0 && !this.hasAlgebraicField;
    this.state = isUntouched ? this.initial.stateOn(mesh) : stateOn(mesh, this.state);
    this.adaptor.weights.observe(this.state);
    return this.state;
  }

  /** Goes on with a new mesh. False if there is none, because it would be too large. */
  private moveTo(mesh: Mesh | undefined): boolean {
    if (mesh) this.discretize(this.carryTo(mesh));
    return mesh !== undefined;
  }

  private get hasAlgebraicField(): boolean {
    return this.plan.model.equations.some(({ timeOrder }) => timeOrder === 0);
  }

  /** Begins the next stretch of smooth data. */
  private restart(): Ending | undefined {
    const { plan, output, adaptor, initial } = this;
    const [from, to] = this.stops.enter();
    const stretch = stretchOf(plan, from, to, output.waitFrom(from), this.entry);
    this.leaveLead();
    this.elapsed = 0;
    output.dense?.restarts.push(from);
    this.globalError?.restart(0);
    adaptor.restart(stretch.floors);
    if (from === 0) {
      const state = plan.h === undefined ? initial.resolved(adaptor) : initial.stateOn(initial.evenMesh(plan.h));
      if (!state) return "exhausted";
      adaptor.weights.observe(state);
      this.discretize(state);
      // What only the initial rates need shows in no field before the first step.
      if (plan.h === undefined && initial.hasVaryingRate) adaptor.monitor.remember(1);
      adaptor.monitor.leaveStart();
    }
    this.flow.steer(this.dae, this.state, stretch.timeAt(0), plan.jumpWidth);
    const ending = this.takeJumps(stretch) ?? (this.takeShortcut() ? undefined : this.meshLayers());
    if (from === 0 && output.nextTime === 0) output.add(this.state, 0);
    this.atRestart = this.state;
    const met = ending ? undefined : this.events.observe(this.state, stretch.timeAt(0), this.restarted.rampEnd > 0);
    return met === undefined ? ending : this.meetEvent(met);
  }

  /** Finds what the conditions miss by at a restart, and how that is to be taken up. */
  private takeJumps(stretch: Stretch): Ending | undefined {
    const { plan, dae, state } = this;
    const { weights } = this.adaptor;
    state.rates = listOf(state.rates, ({ length }) => doubles(length));
    dae.inspect(state, clockFor(0, stretch.ramp), { timeAt: stretch.timeAt, ramps: new Map() });
    const rounded = stretch.from === 0 ? this.initial.sources : [];
    const restart = (this.restarted = restartOf(plan, stretch, dae.stages, weights.scales, rounded));
    this.resume(0, restart.firstStep);
    this.integrator.restart();
    if (restart.hasLastingJump) this.output.expectJumps();
    const fault = dependentConditions(plan, dae.stages, this.discretizer.sides, weights.scales, stretch.from);
    return fault && this.breakDown(fault);
  }

  /** Readies the weights and the steps, for a state at a time `elapsed` after the restart. */
  private resume(elapsed: number, firstStep: number): void {
    const { weights } = this.adaptor;
    this.dilutionAt = dilutionAfter(this.plan, this.restarted, elapsed);
    weights.setTime(this.time, this.dilutionAt(elapsed));
    weights.observe(this.state);
    this.planner.restart(this.restarted, firstStep);
  }

  /** Crosses the first moments after a restart without steps, if the policy knows how. */
  private takeShortcut(): boolean {
    const { plan, adaptor, restarted, state } = this;
    const shortcut = this.policy?.shortcut(plan, restarted, adaptor, { state, dae: this.dae, smooth: this.stops.next });
    if (!shortcut) return false;
    const end = shortcut.take(state, {
      state: () => {
        const mesh = adaptor.remesh(this.state.mesh);
        return mesh && this.carryTo(mesh);
      },
      discretize: (laid) => this.discretize(laid),
    });
    if (!end) {
      adaptor.monitor.forget();
      this.discretize(state);
      this.resume(0, restarted.firstStep);
      return false;
    }
    if (this.output.nextTime === 0) this.output.add(state, 0);
    [this.state, this.elapsed, this.time] = [end, shortcut.length, restarted.from + shortcut.length];
    this.steps++;
    adaptor.skipTo(shortcut.length);
    this.globalError?.restart(shortcut.delay ?? 0);
    const floors = shortcut.lead ? NO_FLOORS : restarted.floors;
    [this.restarted, this.lead] = [{ ...restarted, floors, ramps: shortcut.ramps }, shortcut.lead];
    if (shortcut.lead) adaptor.restart(floors);
    this.resume(shortcut.length, shortcut.nextStep);
    return true;
  }

  /** Refines the mesh for the layers that are about to form, and then makes the values consistent. */
  private meshLayers(): Ending | undefined {
    const [{ layers, floors, timeAt }, { adaptor }] = [this.restarted, this];
    if (layers.length > 0 && this.plan.h === undefined) {
      adaptor.monitor.assess(this.state, timeAt(0));
      for (const { point, spacing } of layers) adaptor.monitor.insist(point, Math.max(spacing, floors.spacing));
      adaptor.monitor.remember(1);
      if (!this.moveTo(adaptor.remesh(this.state.mesh))) return "exhausted";
    }
    return this.hasAlgebraicField ? this.makeConsistent() : undefined;
  }

  /** Solves for the fields without a time derivative, in a step too short to change the others. */
  private makeConsistent(): Ending | undefined {
    const { monitor, weights } = this.adaptor;
    const tau = this.restarted.ramp / 100;
    const step = { elapsed: 0, tau, clock: clockFor(0, tau), isPatient: true };
    for (let meshes = 0; meshes < MOST_MESHES; meshes++) {
      const solved = this.solve(step);
      if (!solved) return "singular";
      this.state = { mesh: this.state.mesh, values: solved.polynomial.valuesAt(1), rates: this.state.rates };
      this.integrator.reject();
      weights.observe(this.state);
      if (this.plan.h !== undefined || !monitor.isOverloaded(monitor.assess(this.state, this.time))) break;
      if (!this.moveTo(this.adaptor.remesh(this.state.mesh))) return "exhausted";
    }
    return undefined;
  }

  private meetEvent(index: number): Ending {
    const { fault } = this.plan.conditions[index];
    if (fault) return this.breakDown(fault(this.time));
    this.met = index;
    this.events.touch(index, this.state, this.time);
    this.output.add(this.state, this.time);
    return "done";
  }

  /** If a jump in the data has made a condition hold by the end of its ramp, the run ends with the state before it. */
  private observeEvents(wasInRamp: boolean): Ending | undefined {
    const met = this.events.observe(this.state, this.time);
    if (met === undefined || !wasInRamp) return undefined;
    [this.state, this.time] = [this.atRestart, this.restarted.from];
    return this.meetEvent(met);
  }

  /** A step into ill-posedness is not taken, since its noise would draw ever finer meshes. */
  private illPosednessIn(step: DenseStep): Fault | undefined {
    const [{ suspect }, { parts }] = [this.dae.damping, this.dae.stages.form];
    return suspect < 0
      ? undefined
      : illPosednessAt(this.plan, step.stateAt(PROBE), parts, [suspect], step.timeAt(PROBE));
  }

  private hasBrokenDown({ tau, end }: PlannedStep): boolean {
    const [{ weights }, { growth, step }] = [this.adaptor, breakdown.runaway];
    return (tau < step * end && weights.growth > growth) || hasNegativeRoot(this.dae.stages, weights);
  }

  private breakDown(fault?: Fault): Ending {
    this.fault = fault;
    return "singular";
  }

  /** An unfinished run stores its last state, and looks for the cause. */
  private giveUp(ending: Ending): void {
    const { plan, dae, discretizer, adaptor, state, time } = this;
    this.output.add(state, time);
    if (ending !== "cancelled")
      this.fault ??= diagnose(plan, dae.stages, discretizer.sides, adaptor.weights, state, time);
  }
}
