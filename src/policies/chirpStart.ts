import type { Adaptor } from "../adapt/adaptor.js";
import type { Movement } from "../adapt/meshVelocity.js";
import { ImplicitStep } from "../dae/implicitStep.js";
import { USES } from "../expression/tree.js";
import { meshOf, nodesIn, type Mesh } from "../mesh/mesh.js";
import type { State } from "../mesh/state.js";
import type { Plan } from "../plan/plan.js";
import { bandResolution, type Band } from "../restart/dispersion.js";
import type { Restart } from "../restart/restart.js";
import { clamp, copyOf, doubles, listOf } from "../support/arrays.js";
import { characterOf } from "../survey/transport.js";
import type { AtRestart, Lead, Remeshing, Shortcut } from "./policy.js";

// Under Schrödinger's equation a sudden start sends out the chirp exp(ix²/4ct), which turns hundreds of times at a fixed
// place. On a mesh that widens as √t it stands still. So one mesh is laid for it, absorber and all, and scaled about the wall.

const chirping = {
  /** It pays if a mesh at rest would take this many steps until the chirp fills the window. That time is sought by this factor. */
  leastSteps: 40,
  search: 1.3,
  /** At a fineness of 1 the absorber sets in over this phase of the chirp. The mesh stays fine for so many such widths. */
  absorber: { phase: 100, widths: 1.6 },
  /** The chirp is longer near the wall, where cells are up to this many times wider, if the data's waves are longer still. */
  widest: { most: 1.5, ofData: 1 / 8 },
  /** A cell is this part of the band's, which counts on finer ones for all but its shortest waves. */
  cell: 0.9,
  /** Past the absorber cells grow by a part that rises to this over so many nodes. */
  growth: { part: 0.1, nodes: 40 },
  /** The first and the longest step, in log t. */
  span: { first: 1, longest: 3 },
  /** The monitor asks more of a chirp than it needs, so it is heard only once that has filled the window for so many times as long. */
  trusted: 2,
  /** Newton's goal, in tolerances. */
  goal: 0.1,
  mostIterations: 15,
};

/** Whether all fields disperse at second order, on a half-line that is the same everywhere. */
function isSelfSimilar({ model, transports, h, dt, length, conditions }: Plan): boolean {
  const isFree = [h, dt, length].every((fixed) => fixed === undefined) && conditions.length === 0;
  const disperses = model.equations.every(
    ({ relation, timeOrder, order }, field) =>
      timeOrder === 1 &&
      order === 2 &&
      characterOf(transports[field]) === "dispersive" &&
      !(relation.uses & USES.space),
  );
  return isFree && disperses && !model.hasRightEnd && !model.fold && model.interfaces.length === 0;
}

function isLevel({ mesh, values }: State): boolean {
  const [segment] = mesh.segments;
  return values.every((plane) => nodesIn(plane, segment).every((value) => value === plane[segment.last]));
}

/** The start of a dispersive run from level fields, and the steps after it for as long as they gain. */
export class ChirpStart implements Shortcut, Lead {
  readonly ramps: Shortcut["ramps"] = new Map();
  readonly lead: Lead = this;
  /** The end of the last step. */
  private reached = 0;
  private lastStep = Infinity;

  /** By the time `filled`, the `band` that matters fills the window. */
  private constructor(
    private readonly plan: Plan,
    private readonly restart: Restart,
    private readonly adaptor: Adaptor,
    private readonly band: Band,
    private readonly filled: number,
  ) {}

  /** Undefined where it does not apply, or would not pay. */
  static of(plan: Plan, restart: Restart, adaptor: Adaptor, { dae, state, smooth }: AtRestart): ChirpStart | undefined {
    if (!restart.hasWideBand || restart.isSingular || !isSelfSimilar(plan) || !isLevel(state)) return undefined;
    const { canMove, unknowns } = dae.stages.form;
    if (!canMove || dae.hasSwitch || unknowns.some(({ uniform }) => uniform)) return undefined;
    for (let time = restart.wait; time <= smooth; time *= chirping.search) {
      const band = bandResolution(plan, restart.from, time);
      if (!band.isWhole) continue;
      const pays = band.isWide && time > chirping.leastSteps * band.step;
      return pays ? new ChirpStart(plan, restart, adaptor, band, time) : undefined;
    }
    return undefined;
  }

  get length(): number {
    return this.restart.ramp;
  }

  get trustedUntil(): number {
    return chirping.trusted * this.filled;
  }

  get nextStep(): number {
    return chirping.span.first * this.length;
  }

  /** The nodes at the time `filled`. From the first stored time on, they span all of the lattice. */
  private nodesFor(fineUntil: number): Float64Array {
    const [{ distance, spacing }, { part, nodes: rise }] = [this.band, chirping.growth];
    const end = this.plan.domain.far.end * Math.sqrt(this.filled / this.restart.wait);
    const { most, ofData } = chirping.widest;
    const widest = clamp((ofData * this.band.wavenumber) / this.plan.survey.smoothWavenumber, 1, most);
    const nodes = [0];
    for (let [x, past, widening] = [0, 0, 1]; x < end || past < rise; nodes.push(x)) {
      if (x > fineUntil) widening *= 1 + part * Math.tanh(++past / rise) ** 4;
      x += (widening * chirping.cell * spacing) / (Math.tanh(1.5 * (x / distance) ** 2) + widest ** -4) ** (1 / 4);
    }
    return Float64Array.from(nodes);
  }

  take(before: State, remeshing: Remeshing): State | undefined {
    const { plan, band, adaptor, length, filled } = this;
    const absorber = chirping.absorber.phase / (plan.fineness * band.wavenumber);
    const fineUntil = band.distance + chirping.absorber.widths * absorber;
    if (!(fineUntil / band.spacing < adaptor.mostCells)) return undefined;
    const laid = this.nodesFor(fineUntil);
    const scale = Math.sqrt(length / filled);
    const mesh = meshOf([(plan.meshLog?.lay(laid, 0) ?? laid).map((x) => scale * x)], plan.reach);
    const level = (planes: readonly Float64Array[]): Float64Array[] =>
      listOf(planes, (plane) => doubles(mesh.x.length).fill(plane[before.mesh.segments[0].last]));
    const start: State = { mesh, values: level(before.values), rates: level(before.rates) };
    const depths = mesh.x.map((x) => Math.max(0, x / scale - band.distance) / absorber);
    adaptor.monitor.forget();
    adaptor.weights.observe(start);
    const dae = remeshing.discretize(start);
    dae.holdAbsorber(depths, absorber * band.wavenumber);
    // The chirp stands still. Beyond it, the fields have changed in proportion to the time.
    const shares = depths.map((depth) => Math.tanh((depth / (2 * chirping.absorber.widths)) ** 8));
    const law = {
      tau: length,
      before: start,
      shares: start.values.map(() => shares),
      velocity: velocityOn(mesh, length),
    };
    const goal = chirping.goal * plan.tolerance;
    return new ImplicitStep(dae, adaptor.weights, law, listOf(start.values, copyOf)).solve(
      length,
      { timeAt: this.restart.timeAt, ramps: this.ramps },
      { goal, noise: plan.tolerance, iterations: chirping.mostIterations },
    );
  }

  /** At rest the cost of a unit of time would fall as t⁻³: the waves in the window lengthen as t, and turn as t⁻². */
  motionAt(mesh: Mesh, elapsed: number): Movement | undefined {
    if (elapsed > this.reached) [this.lastStep, this.reached] = [elapsed - this.reached, elapsed];
    const isTrusted = elapsed < this.trustedUntil;
    if (!isTrusted && this.lastStep < this.band.step * (elapsed / this.filled) ** 3) return undefined;
    const longest = Math.min(
      elapsed * Math.expm1(chirping.span.longest),
      isTrusted ? chirping.search * this.trustedUntil - elapsed : Infinity,
    );
    return { velocity: velocityOn(mesh, elapsed), power: 1 / 2, longest };
  }

  /** A new mesh would fold the chirp in the far buffer into long waves, which come back. So it is faded out, as if absorbed. */
  release({ mesh, values, rates }: State, elapsed: number): State {
    const [{ far }, { last }] = [this.plan.domain, mesh.segments[0]];
    const width = far.widthAt(this.restart.from + elapsed);
    const kept = mesh.x.map((x) => Math.exp(-((Math.max(0, x - far.start) / width) ** 8)));
    const faded = (planes: readonly Float64Array[]): Float64Array[] =>
      listOf(planes, (plane) => plane.map((value, p) => plane[last] + kept[p] * (value - plane[last])));
    return { mesh, values: faded(values), rates: faded(rates) };
  }
}

function velocityOn({ x }: Mesh, elapsed: number): Float64Array {
  return x.map((place) => place / (2 * elapsed));
}
