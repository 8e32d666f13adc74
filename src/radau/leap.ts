import type { Mesh } from "../mesh/mesh.js";
import { EDGE_GAP } from "../problem/pieces.js";
import { coefficientAt } from "../problem/symbol.js";
import { copyOf, listOf } from "../support/arrays.js";
import { Cache, perObject } from "../support/cache.js";
import { levelJet } from "../survey/sizes.js";
import type { Survey } from "../survey/survey.js";
import { stepLimiter } from "../survey/timeline.js";
import { boltzmannLayer, type Shape } from "./boltzmann.js";
import type { Gauge } from "./gauge.js";
import type { Jacobian } from "./jacobian.js";
import type { Opening } from "./opening.js";
import { reactionRateOf, type Plan } from "./plan.js";
import { Similarity } from "./similarity.js";
import type { Layers } from "./spreading.js";
import { fillGhosts, stateOn, type State } from "./state.js";
import type { System } from "./system.js";
import type { WallJump } from "./wallJump.js";
import type { Zoning } from "./zoning.js";

const leaping = {
  /** Its length, in ramps. A ramp delays the whole jump, while a leap misses only what is not self-similar. */
  ramps: 40,
  /**
   * Nothing else may happen in it. No field changes by this many roots of the tolerance, and the data, like the growth of
   * an unstable state, take this many leaps to change.
   */
  calm: { change: 0.3, leaps: 100 },
  /** Its layers must not meet the other end, so √(Dt) is below this part of the lattice. */
  widest: 0.02,
  /** At a fineness of 1, the first mesh has cells of this part of √(Dt) at a wall. D is the largest, so a layer may be thinner. */
  cell: 0.03,
  /** Newton's goal, in tolerances. */
  goal: 10,
  mostMeshes: 10,
  /** Up to so many meshes are laid for the guess, until they resolve it as for this tolerance. It is no smoother. */
  guessed: { meshes: 7, tolerance: 0.03 },
  /** The mesh is laid anew if it passes its goal by this factor. */
  excess: 40,
  keptShapes: 16,
};

/** The runs of one call meet the same jumps at its start. */
const layersOf: (survey: Survey) => Cache<string, Shape | undefined> = perObject(() => new Cache(leaping.keptShapes));

/** What a leap asks of its run. */
export interface Laying {
  /** Moves the state before the jumps to the mesh that the zoning last asked for. Undefined if that is too large. */
  relay(): State | undefined;
  /** Lays out the system for that state. */
  jacobian(): Jacobian;
}

function onlyDiffuses({ model, mayHaveEdge }: Plan, { form }: System): boolean {
  return (
    model.equations.every(({ order, timeOrder, isUniform }) => order === 2 && timeOrder === 1 && !isUniform) &&
    form.unknowns.length === model.equations.length &&
    form.canMove &&
    !form.hasSwitch &&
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
  private readonly layers: Layers<WallJump>;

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
      jumps.every(({ largestDiffusivity }) => Math.sqrt(largestDiffusivity * length) < leaping.widest * plan.far.end) &&
      !opening.isSingular &&
      plan.h === undefined &&
      !plan.until &&
      onlyDiffuses(plan, system) &&
      leaps * length < stepLimiter(plan.survey.timeline)(opening.timeAt(0), smooth) &&
      (plan.sensitivities.every((most) => most === 1) || leaps * length * reactionRateOf(plan) < 1) &&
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

  /** The layer of a jump as it would be if its field only diffused, as a function of x. */
  private layerOf({ at, point, field, size }: WallJump, before: State): Shape | undefined {
    const { model } = this.plan;
    const [{ relation }, t, root] = [model.equations[field], this.opening.timeAt(0), Math.sqrt(this.length)];
    const inside = at === 0 ? 0 : at * (1 - EDGE_GAP);
    const from = before.values.map((plane) => plane[point]);
    const coefficientsAt = (level: number): number[] => {
      const where = { x: inside, t, jet: levelJet((each) => from[each] + (each === field ? level * size : 0)) };
      return [coefficientAt(relation, field, 0, 1, where).re, -coefficientAt(relation, field, 2, 0, where).re];
    };
    const key = [at, t, field, size, ...from].join();
    const layer = layersOf(this.plan.survey).get(key, () => boltzmannLayer(coefficientsAt));
    return layer && ((x) => size * layer(Math.abs(x - at) / root));
  }

  /** By how much a guess may pass the goal of the present mesh. */
  private excessOfGuessOn({ segments }: Mesh): number {
    const [{ at, field }] = this.layers.jumps;
    const weight = this.gauge.weights[field][at === 0 ? segments[0].first : segments[segments.length - 1].last];
    return (leaping.guessed.tolerance * weight) / this.plan.meshTolerance;
  }

  /** The state at its end; undefined if none is found. */
  take(before: State, laying: Laying): State | undefined {
    const { plan, opening, zoning, gauge, layers, length } = this;
    const shapes = layers.jumps.map((jump) => this.layerOf(jump, before));
    if (shapes.includes(undefined)) return undefined;
    const guessOn = ({ mesh, values, rates }: State): State => {
      const guess = listOf(values, copyOf);
      layers.jumps.forEach(({ field }, j) => {
        for (let p = 0; p < mesh.x.length; p++) guess[field][p] += shapes[j]?.(mesh.x[p]) ?? 0;
      });
      return { mesh, values: guess, rates };
    };
    const excessOf = (state: State): number => {
      const excess = zoning.assess(state, opening.timeAt(length));
      zoning.remember(leaping.ramps);
      return excess;
    };
    this.askForMesh(before);
    gauge.relief = opening.reliefAt(length);
    let found: State | undefined;
    for (let meshes = 1; meshes <= leaping.mostMeshes; meshes++) {
      const laid = laying.relay();
      if (!laid) return undefined;
      const guess = found ? stateOn(laid.mesh, found) : guessOn(laid);
      if (!found && meshes < leaping.guessed.meshes && excessOf(guess) > this.excessOfGuessOn(guess.mesh)) continue;
      const jacobian = laying.jacobian();
      fillGhosts(guess, jacobian.system);
      found = new Similarity(jacobian, gauge, laid, layers).solve(
        guess.values,
        opening.timeAt,
        leaping.goal * plan.stepTolerance,
      );
      if (!found) return undefined;
      gauge.observe(found);
      if (excessOf(found) <= leaping.excess) return found;
    }
    return undefined;
  }
}
