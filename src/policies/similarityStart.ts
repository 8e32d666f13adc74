import type { Adaptor } from "../adapt/adaptor.js";
import type { ErrorWeights } from "../adapt/weights.js";
import type { Form } from "../dae/form.js";
import { fillGhosts } from "../dae/ghosts.js";
import { ImplicitStep } from "../dae/implicitStep.js";
import type { Residual } from "../dae/residual.js";
import type { Closing, Ramp } from "../dae/sides.js";
import type { Mesh } from "../mesh/mesh.js";
import { stateOn, type State } from "../mesh/state.js";
import { reactionRateOf, type Plan } from "../plan/plan.js";
import { readBy } from "../problem/coupling.js";
import type { Equation } from "../problem/equation.js";
import { EDGE_GAP } from "../problem/pieces.js";
import { coefficientAt, type Point } from "../problem/symbol.js";
import { dilutionAfter } from "../restart/dilution.js";
import type { Restart } from "../restart/restart.js";
import type { WallJump } from "../restart/wallJump.js";
import { copyOf, listOf } from "../support/arrays.js";
import { Cache, perObject } from "../support/cache.js";
import { levelJet } from "../survey/sizes.js";
import type { Survey } from "../survey/survey.js";
import { stepLimiter } from "../survey/timeline.js";
import { boltzmannLayer, type Abruptness, type Shape } from "./boltzmann.js";
import type { Remeshing, Shortcut } from "./policy.js";
import { similarityLaw } from "./similarity.js";
import type { Layers } from "./spreading.js";

const starting = {
  /** Its length, in ramps. A ramp delays the whole jump, while this start misses only what is not self-similar. */
  ramps: 40,
  /** The layer under a flux is not self-similar, so it lasts no more than this many ramps of any other condition. */
  otherRamps: 2,
  /**
   * If no finer run is to show what it misses, it lasts no more than this many ramps of a jump as large as its field. Another
   * field may be driven as if by a flux, however faint the jump.
   */
  unchecked: { alone: 40, coupled: 4 },
  /** Nothing else may happen in it. No field changes by this many roots of the tolerance, and the data take this many times as long to change. */
  calm: { change: 0.3, times: 100 },
  /** Its layers must not meet the other end, so √(Dt) is below this part of the lattice. */
  widest: 0.02,
  /** At a fineness of 1, the first mesh has cells of this part of √(Dt) at a wall. D is the largest, so a layer may be thinner. */
  cell: 0.03,
  /** Newton's goal, in tolerances. */
  goal: 10,
  mostIterations: 15,
  mostMeshes: 10,
  /** Up to so many meshes are laid for the guess, until they resolve it as for this tolerance. It is no smoother. */
  guessed: { meshes: 7, tolerance: 0.03 },
  /** The mesh is laid anew if it passes its goal by this factor. */
  excess: 40,
  keptShapes: 16,
  /** The next step spans this much of log t, or only 1 if a reaction has run for this part of its time. */
  firstSpan: { calm: 3, reacted: 1e-3 },
};

/** The runs of one call meet the same jumps at its start. */
const layersOf: (survey: Survey) => Cache<string, Shape | undefined> = perObject(() => new Cache(starting.keptShapes));

const diffuses = ({ order, timeOrder, isUniform }: Equation): boolean => order === 2 && timeOrder === 1 && !isUniform;

/** Whether all the fields that a layer reaches diffuse. */
function onlyDiffuses({ model, mayHaveEdge }: Plan, { form }: Residual): boolean {
  const { equations } = model;
  return (
    equations.every((each, own) => diffuses(each) || !readBy(model)[own].some((other) => diffuses(equations[other]))) &&
    form.unknowns.every(({ role }) => role !== "reading") &&
    form.canMove &&
    !mayHaveEdge
  );
}

/** The fastest relative change of a field, in the state at rest that was last probed. Without a rate it is 0 or endless. */
function fastestChange({ bulk, form, heap: { data } }: Residual, { scales, nearness }: ErrorWeights): number {
  let fastest = 0;
  for (let plane = 0; plane < form.parts * scales.length; plane++) {
    const [residuals, masses] = [bulk.probed[plane], bulk.partial(plane, plane, 0, true)];
    for (let n = 0; n < bulk.count; n++) {
      if (nearness[bulk.first + n] === 0 || data[residuals + n] === 0) continue;
      const rate = Math.abs(data[residuals + n] / (masses < 0 ? 0 : data[masses + n]));
      fastest = Math.max(fastest, (nearness[bulk.first + n] * rate) / scales[Math.floor(plane / form.parts)]);
    }
  }
  return fastest;
}

/** Crosses the first moments after jumps at the walls in one solve, for the self-similar layers that they make. */
export class SimilarityStart implements Shortcut {
  readonly ramps: Map<Closing, Ramp>;
  private readonly layers: Layers<WallJump>;

  constructor(
    private readonly plan: Plan,
    private readonly restart: Restart,
    private readonly adaptor: Adaptor,
    private readonly form: Form,
  ) {
    const ramp = Math.min(...restart.wallJumps.map(({ closing }) => (restart.ramps.get(closing) as Ramp).duration));
    this.ramps = new Map(restart.ramps);
    for (const { closing } of restart.wallJumps) this.ramps.delete(closing);
    const { alone, coupled } = starting.unchecked;
    const unchecked = plan.followsError ? (plan.model.equations.length > 1 ? coupled : alone) * restart.ramp : Infinity;
    const others = [...this.ramps.values()].map(({ duration }) => starting.otherRamps * duration);
    this.layers = { jumps: restart.wallJumps, age: Math.min(starting.ramps * ramp, unchecked, ...others) };
  }

  get nextStep(): number {
    const { calm, reacted } = starting.firstSpan;
    return this.length * (this.length * reactionRateOf(this.plan) < reacted ? calm : 1);
  }

  /** A layer by itself is self-similar until a reaction has had its time. */
  get delay(): number {
    return this.plan.model.equations.length > 1
      ? this.length
      : this.length * Math.min(1, this.length * reactionRateOf(this.plan));
  }

  get length(): number {
    return this.layers.age;
  }

  /** `system` has just probed the state before the jumps, and the data are smooth for the time `smooth`. */
  isPossible(system: Residual, smooth: number): boolean {
    const { plan, restart, length } = this;
    const { jumps } = this.layers;
    return (
      jumps.length > 0 &&
      jumps.every(({ size }) => Number.isFinite(size)) &&
      jumps.every(
        ({ largestDiffusivity }) => Math.sqrt(largestDiffusivity * length) < starting.widest * plan.domain.far.end,
      ) &&
      !restart.isSingular &&
      plan.h === undefined &&
      plan.conditions.length === 0 &&
      onlyDiffuses(plan, system) &&
      starting.calm.times * length < stepLimiter(plan.survey.timeline)(restart.timeAt(0), smooth) &&
      length * fastestChange(system, this.adaptor.weights) < starting.calm.change * Math.sqrt(plan.tolerance)
    );
  }

  private askForMesh(before: State): void {
    const [{ plan, restart }, { monitor }] = [this, this.adaptor];
    monitor.assess(before, restart.timeAt(0));
    for (const { point, spacing } of restart.layers)
      if (!restart.wallJumps.some((jump) => jump.point === point)) monitor.insist(point, spacing);
    for (const { point, diffusivity } of restart.wallJumps)
      monitor.insist(point, starting.cell * plan.fineness * Math.sqrt(diffusivity * this.length));
    monitor.remember(1);
  }

  /** The layer of a jump as it would be if its field only diffused, as a function of x. */
  private layerOf({ at, point, field, size }: WallJump, before: State): Shape | undefined {
    const [{ model, survey, tolerance }, { edges }] = [this.plan, this.adaptor];
    const [relation, t, root] = [this.form.relations[field], this.restart.timeAt(this.length), Math.sqrt(this.length)];
    const inside = at === 0 ? 0 : at * (1 - EDGE_GAP);
    const from = model.equations.map((_, each) => before.values[(model.isComplex ? 2 : 1) * each][point]);
    const stateAt = (level: number): Point => ({
      x: inside,
      t,
      jet: levelJet((each) => from[each] + (each === field ? level * size : 0)),
    });
    const coefficientsAt = (level: number): number[] => {
      const where = stateAt(level);
      return [coefficientAt(relation, field, 0, 1, where).re, -coefficientAt(relation, field, 2, 0, where).re];
    };
    const isAbrupt: Abruptness | undefined = edges.hasSwitch
      ? (a, b) => edges.isAbruptBetween(stateAt(a), stateAt(b))
      : undefined;
    // Each run rounds a switch off in its own way.
    const key = [at, this.restart.from, field, size, isAbrupt && tolerance, ...from].join();
    const layer = layersOf(survey).get(key, () => boltzmannLayer(coefficientsAt, isAbrupt));
    return layer && ((x) => size * layer(Math.abs(x - at) / root));
  }

  private layeredPlanes({ values, form }: Residual): boolean[] {
    return values.map((_, plane) =>
      diffuses(this.plan.model.equations[form.unknowns[Math.floor(plane / form.parts)].field]),
    );
  }

  /** By how much a guess may pass the goal of the present mesh. */
  private excessOfGuessOn({ segments }: Mesh): number {
    const [{ at, field }] = this.layers.jumps;
    const weight =
      this.adaptor.weights.weights[field][at === 0 ? segments[0].first : segments[segments.length - 1].last];
    return (starting.guessed.tolerance * weight) / this.plan.tolerance;
  }

  /** The state at its end; undefined if none is found. */
  take(before: State, remeshing: Remeshing): State | undefined {
    const [{ plan, restart, layers, length }, { monitor, weights: errorWeights }] = [this, this.adaptor];
    const shapes = layers.jumps.map((jump) => this.layerOf(jump, before));
    if (shapes.includes(undefined)) return undefined;
    const guessOn = ({ mesh, values, rates }: State): State => {
      const guess = listOf(values, copyOf);
      layers.jumps.forEach(({ plane }, j) => {
        for (let p = 0; p < mesh.x.length; p++) guess[plane][p] += shapes[j]?.(mesh.x[p]) ?? 0;
      });
      return { mesh, values: guess, rates };
    };
    const excessOf = (state: State): number => {
      const excess = monitor.assess(state, restart.timeAt(length));
      monitor.remember(starting.ramps);
      return excess;
    };
    this.askForMesh(before);
    errorWeights.setTime(restart.from, dilutionAfter(plan, restart, 0)(length));
    const data = { timeAt: restart.timeAt, ramps: this.ramps };
    let found: State | undefined;
    for (let meshes = 1; meshes <= starting.mostMeshes; meshes++) {
      const laid = remeshing.state();
      if (!laid) return undefined;
      const guess = found ? stateOn(laid.mesh, found) : guessOn(laid);
      if (!found && meshes < starting.guessed.meshes && excessOf(guess) > this.excessOfGuessOn(guess.mesh)) continue;
      const dae = remeshing.discretize(laid);
      fillGhosts(guess, dae.stages);
      const step = new ImplicitStep(
        dae,
        errorWeights,
        similarityLaw(laid, layers, this.layeredPlanes(dae.stages)),
        guess.values,
      );
      const goal = starting.goal * plan.tolerance;
      found = step.solve(length, data, { goal, noise: goal, iterations: starting.mostIterations });
      if (!found) return undefined;
      errorWeights.observe(found);
      if (excessOf(found) <= starting.excess) return found;
    }
    return undefined;
  }
}
