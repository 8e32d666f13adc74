import { copyOf } from "../support/arrays.js";
import { stepLimiter } from "../survey/timeline.js";
import type { Gauge } from "./gauge.js";
import type { Opening } from "./opening.js";
import type { Plan } from "./plan.js";
import { Similarity } from "./similarity.js";
import type { Layers } from "./spreading.js";
import { fillGhosts, stateOn, type State } from "./state.js";
import type { Stepper } from "./stepper.js";
import type { System } from "./system.js";
import type { Zoning } from "./zoning.js";

const leaping = {
  /** Its length, in ramps. A ramp delays the whole jump, while a leap misses only what is not self-similar. */
  ramps: 40,
  /** Nothing else may happen in it: no field changes by this many roots of the tolerance, and data hold this many leaps. */
  calm: { change: 0.3, leaps: 100 },
  /** At a fineness of 1, the first mesh has cells of this part of √(Dt) at a wall. D is the largest, so a layer may be thinner. */
  cell: 0.03,
  /** Newton's goal until the mesh has seen the whole jump, and then in tolerances. */
  goal: { rough: 0.01, last: 10 },
  /** After a success, the next part of the jump is this much larger. */
  boldness: 1.5,
  mostTries: 30,
  /** The mesh is laid anew if it passes its goal by this factor. */
  excess: 40,
};

/** A state on the mesh that the zoning last asked for. */
export interface Laid {
  state: State;
  stepper: Stepper;
}

function onlyDiffuses({ model, sensitivities, mayHaveEdge }: Plan, { form }: System): boolean {
  return (
    model.equations.every(({ order, timeOrder, isUniform }) => order === 2 && timeOrder === 1 && !isUniform) &&
    form.unknowns.length === model.equations.length &&
    form.canMove &&
    !form.hasSwitch &&
    sensitivities.every((most) => most === 1) &&
    !mayHaveEdge
  );
}

/** The fastest relative change of a field, in the state at rest that was last probed. */
function fastestChange({ bulk, heap: { data } }: System, { scales, nearness }: Gauge): number {
  let fastest = 0;
  scales.forEach((scale, field) => {
    const [residuals, masses] = [bulk.probed[field], bulk.partial(field, field, 0, true)];
    for (let n = 0; n < bulk.count; n++) {
      const weight = nearness[bulk.first + n];
      if (weight > 0) fastest = Math.max(fastest, (weight * Math.abs(data[residuals + n] / data[masses + n])) / scale);
    }
  });
  return fastest;
}

/** Crosses the first moments after jumps at the walls in one solve, for the self-similar layers that they make. */
export class Leap {
  private readonly layers: Layers;

  constructor(
    private readonly plan: Plan,
    private readonly opening: Opening,
    private readonly zoning: Zoning,
    private readonly gauge: Gauge,
  ) {
    const ramp = Math.min(...opening.wallJumps.map(({ closing }) => closing.duration));
    this.layers = { jumps: opening.wallJumps, age: leaping.ramps * ramp };
  }

  get length(): number {
    return this.layers.age;
  }

  /** `system` has just probed the state before the jumps, and the data are smooth for the time `smooth`. */
  isPossible(system: System, smooth: number): boolean {
    const { plan, opening, length } = this;
    const { change, leaps } = leaping.calm;
    const { jumps } = this.layers;
    return (
      jumps.length > 0 &&
      jumps.every(({ size }) => Number.isFinite(size)) &&
      !opening.isSingular &&
      plan.h === undefined &&
      !plan.until &&
      onlyDiffuses(plan, system) &&
      leaps * length < stepLimiter(plan.survey.timeline)(opening.timeAt(0), smooth) &&
      length * fastestChange(system, this.gauge) < change * Math.sqrt(plan.stepTolerance)
    );
  }

  private askForMesh(before: State): void {
    const { plan, opening, zoning } = this;
    zoning.assess(before, opening.timeAt(0));
    for (const { point, spacing } of opening.layers)
      if (!opening.wallJumps.some((jump) => jump.point === point)) zoning.insist(point, spacing);
    for (const { point, diffusivity } of opening.wallJumps)
      zoning.insist(point, leaping.cell * plan.fineness * Math.sqrt(diffusivity * this.length));
    zoning.remember(1);
  }

  /** Gaussians as wide as the fastest diffusion would make them, for a `part` of the jumps. */
  private firstGuess({ mesh, values, rates }: State, part: number): State {
    const guess = values.map(copyOf);
    for (const { at, field, size, diffusivity } of this.layers.jumps)
      mesh.x.forEach(
        (x, p) => (guess[field][p] += part * size * Math.exp(-((x - at) ** 2) / (4 * diffusivity * this.length))),
      );
    return { mesh, values: guess, rates };
  }

  /** The change that was `found`, times a factor. */
  private nextGuess({ mesh, values, rates }: State, found: State, factor: number): State {
    const known = (found.mesh === mesh ? found : stateOn(mesh, found)).values;
    return {
      mesh,
      rates,
      values: values.map((own, plane) => own.map((value, p) => value + factor * (known[plane][p] - value))),
    };
  }

  /** Solves for a `part` of the jumps. The other conditions are forgiven what their ramps still do at the leap's end. */
  private solveFor({ state, stepper }: Laid, guess: State, part: number, goal: number): State | undefined {
    const { opening, layers } = this;
    const ramps = layers.jumps.map(({ closing }) => ({
      closing,
      duration: closing.duration,
      miss: closing.offsets[0],
    }));
    for (const { closing, miss } of ramps) [closing.duration, closing.offsets[0]] = [Infinity, (1 - part) * miss];
    fillGhosts(guess, stepper.system);
    const found = new Similarity(stepper, this.gauge, state, layers).solve(guess.values, opening.timeAt, goal);
    for (const { closing, duration, miss } of ramps) [closing.duration, closing.offsets[0]] = [duration, miss];
    return found;
  }

  /**
   * The state at its end; undefined if none is found. `relay` moves the state before the jumps to a new mesh.
   * Where Newton's method cannot take the jumps whole, they are raised part by part, and the mesh follows.
   */
  take(before: State, relay: () => Laid | undefined): State | undefined {
    const { opening, zoning, gauge, length } = this;
    this.askForMesh(before);
    gauge.relief = opening.reliefAt(length);
    let [laid, done, stride] = [relay(), 0, 1];
    let found: State | undefined;
    for (let tries = 0; laid && tries < leaping.mostTries; tries++) {
      const part = Math.min(1, done + stride);
      const guess = found ? this.nextGuess(laid.state, found, part / done) : this.firstGuess(laid.state, part);
      const isLast = done === 1 || (part === 1 && laid.stepper.isLinear);
      const next = this.solveFor(
        laid,
        guess,
        part,
        isLast ? leaping.goal.last * this.plan.stepTolerance : leaping.goal.rough,
      );
      if (!next) {
        if (part === done) return undefined;
        stride = (part - done) / 2;
        continue;
      }
      [found, done, stride] = [next, part, leaping.boldness * stride];
      gauge.observe(found);
      const excess = zoning.assess(found, opening.timeAt(length));
      zoning.remember(leaping.ramps);
      if (excess > leaping.excess) laid = relay();
      else if (isLast) return found;
    }
    return undefined;
  }
}
