import { STAGES } from "../integrator/tableau.js";
import type { Plan } from "../plan/plan.js";
import { canShock } from "../plan/regularization.js";
import { copyOf, doubles, listOf, range } from "../support/arrays.js";
import { characterOf, diffusivityOf } from "../survey/transport.js";
import { endOf, type Manner } from "./closures.js";
import { PLANES } from "./form.js";
import { DAMPING } from "./formula.js";
import type { Residual } from "./residual.js";
import type { Side } from "./sides.js";

const damping = {
  /** Diffusion alone keeps centred stencils quiet up to this cell Péclet number. */
  peclet: 4,
  /** Waves of an even order stand still at the lattice's limit, so a little damping is enough for them. */
  evenOrder: 0.1,
  /** A mesh cannot follow waves both ways, so they are damped all their life. Beyond so many nodes of an end, this part is enough. */
  twoWay: 0.1,
  nearEnd: 12,
  /** Where a diffusivity vanishes with the slope, a node is damped by this many times what it lacks of its neighbours'. */
  atCusp: 25,
  /** In the far buffer dispersive waves diffuse, by enough to lose this many e-folds across a buffer. */
  absorbed: 30,
  /** Errors have faded by this many e-folds where that has set in. */
  absorbing: 4,
  /** The equation at an end node serves an inflow above this cell Péclet number, and spoils an outflow above it. */
  derived: 2,
};

/** The rate at which the lattice's shortest wave is damped, for a leading coefficient and a spacing of 1. */
export const strengthOf = (order: number): number => (order % 2 ? 1 : damping.evenOrder);

/** Reads from the partials of the last probe how the lattice carries each field, and damps the waves that it cannot. */
export class Damping {
  /** For each field, at each point: the rate at which it crosses cells, less what diffusion makes up for. */
  readonly rates: Float64Array[];
  /** A node at which a leading coefficient has the wrong sign; −1 if there is none. */
  suspect = -1;
  private readonly addresses: { mass: number[]; terms: number[][] }[];
  private isOn = false;

  constructor(
    private readonly plan: Plan,
    private readonly system: Residual,
  ) {
    const { parts, unknowns } = system.form;
    this.rates = listOf(plan.sizes, () => doubles(system.size));
    this.addresses = listOf(plan.sizes, (_, field) => {
      const holder = Math.max(
        field,
        unknowns.findIndex((each) => each.role === "rate" && each.field === field),
      );
      const both = (unknown: number, stencil: number, isRate: boolean): number[] =>
        listOf([0, 1], (part) =>
          part < parts ? system.bulk.partial(parts * field + part, parts * unknown, stencil, isRate) : -1,
        );
      return { mass: both(holder, 0, true), terms: listOf(range(0, DAMPING), (d) => both(field, d, false)) };
    });
  }

  private read(address: number, point: number): number {
    return address < 0 ? 0 : this.system.heap.data[address + point - this.system.bulk.first];
  }

  /** A part of c_d, in q_t = Σ c_d·∂^d q/∂ξ^d. */
  private coefficient(field: number, d: number, part: number, point: number): number {
    const { mass, terms } = this.addresses[field];
    if (this.system.form.parts === 1)
      return part === 0 ? -this.read(terms[d][0], point) / this.read(mass[0], point) : 0;
    const a = this.read(terms[d][0], point);
    const b = this.read(terms[d][1], point);
    const re = this.read(mass[0], point);
    const im = this.read(mass[1], point);
    return -(part === 0 ? a * re + b * im : b * re - a * im) / (re * re + im * im);
  }

  /**
   * Sets the diffusivity that absorbs dispersive waves beyond the window. It is smooth in x and the same on any mesh,
   * since damping that goes with the spacing reflects from each bend of the mesh.
   */
  absorb(nearness: Float64Array, buffer: number, t: number): void {
    this.system.form.unknowns.forEach(({ field, role }, unknown) => {
      const transport = this.plan.transports[field];
      if (role === "reading" || characterOf(transport) !== "dispersive") return;
      const [{ order }, c] = [transport, transport.linear[transport.order].abs()];
      // Early on only fast waves get this far. They need less, and that spares the tails of what stays in the window.
      const distance = buffer + this.plan.model.window / 2;
      const k = (distance / (order * c * t)) ** (1 / (order - 1));
      const most = Math.min(
        c * (damping.absorbed / buffer) ** (order - 2),
        (damping.absorbed * distance) / (k * k * buffer * t) || 0,
      );
      const at = (near: number): number => (near > 0 ? most * Math.tanh((Math.log(near) / damping.absorbing) ** 4) : 0);
      this.system.hold(PLANES.absorbing(unknown), nearness.map(at));
    });
  }

  /** The same for waves of second order whose `phase` across a unit of the `depths` is known. */
  absorbAt(depths: Float64Array, phase: number): void {
    this.system.form.unknowns.forEach(({ field }, unknown) => {
      const most = (2 * damping.absorbed * diffusivityOf(this.plan.transports[field])) / phase;
      this.system.hold(
        PLANES.absorbing(unknown),
        depths.map((depth) => most * Math.tanh(depth ** 8)),
      );
    });
  }

  /** Adds up, at each point, how fast a field's terms carry its shortest waves, less what diffusion makes up for. */
  private sumTerms(field: number, rates: Float64Array, nearness: Float64Array): void {
    const { form, mesh, heap, bulk } = this.system;
    const { timeOrder, block, order } = this.plan.model.equations[field];
    const [{ data }, { mass, terms }] = [heap, this.addresses[field]];
    const isPlain = form.parts === 1 && mass[0] >= 0;
    const masses = mass[0] - bulk.first;
    for (let d = 1; d <= Math.max(2, order); d++) {
      if (isPlain && terms[d][0] < 0) continue;
      const own = terms[d][0] - bulk.first;
      const isLeading = d === order && block.length === 1;
      for (const { first, last } of mesh.segments) {
        for (let p = first; p <= last; p++) {
          const re = isPlain ? -data[own + p] / data[masses + p] : this.coefficient(field, d, 0, p);
          const im = isPlain ? 0 : Math.abs(this.coefficient(field, d, 1, p));
          const diffusing = d === 2 ? re : -re;
          if (d % 2 === 0 && diffusing < 0 && isLeading && p > first && p < last && nearness[p] === 1) this.suspect = p;
          if (timeOrder === 2) continue;
          if (d % 2 === 1) rates[p] += Math.abs(re) + im;
          else rates[p] += damping.evenOrder * im - (diffusing < 0 ? 0 : damping.peclet * diffusing);
        }
      }
    }
  }

  /** A node on a peak has no slope, and so no diffusivity, and would stay behind as a spike. So it is damped. */
  private raiseAtCusps(field: number, rates: Float64Array): void {
    for (const { first, last } of this.system.mesh.segments) {
      for (let p = first + 1; p < last; p++) {
        const beside = Math.max(this.coefficient(field, 2, 0, p - 1), this.coefficient(field, 2, 0, p + 1));
        rates[p] = Math.max(rates[p], damping.atCusp * (beside - this.coefficient(field, 2, 0, p)));
      }
    }
  }

  /** The damping of a field, from its rates. */
  private appliedTo(field: number): Float64Array {
    const { timeOrder, block } = this.plan.model.equations[field];
    const isTwoWay = characterOf(this.plan.transports[field]) === "hyperbolic" && (timeOrder === 2 || block.length > 1);
    const applied = copyOf(this.rates[field]);
    for (const { first, last } of this.system.mesh.segments) {
      for (let p = first; isTwoWay && p <= last; p++) {
        const nearEnd = Math.exp(-((Math.min(p - first, last - p) / damping.nearEnd) ** 2));
        applied[p] *= damping.twoWay + (1 - damping.twoWay) * nearEnd;
      }
      // With q_tt the equation at an end gives a ghost through two derivatives of the data, and damping would feed on it.
      if (timeOrder === 2) applied[first] = applied[last] = 0;
    }
    return applied;
  }

  /** Damping is taken from a rate wherever that occurs, so its partials follow from those by the rate, with no new probe. */
  private apply(unknown: number, applied: Float64Array): void {
    const { system } = this;
    system.hold(PLANES.damping(unknown), applied);
    const [{ bulk, form }, { data }] = [system, system.heap];
    bulk.formula.partials.forEach(({ row, plane, stencil }, index) => {
      if (stencil !== DAMPING || Math.floor(plane / form.parts) !== unknown) return;
      const own = bulk.probed[bulk.formula.rows + index];
      const byRate = bulk.partial(row, plane, 0, true);
      for (let n = 0; n < bulk.count; n++) data[own + n] = -applied[bulk.first + n] * data[byRate + n];
    });
  }

  /** Sets the planes of damping, and the bulk's partials by it. True if its residuals are out of date because of that. */
  update(nearness: Float64Array): boolean {
    const { system, plan } = this;
    const { mesh, form } = system;
    const inverse = system.plane(PLANES.inverse) + STAGES * system.size;
    const wasOn = this.isOn;
    [this.suspect, this.isOn] = [-1, false];
    plan.model.equations.forEach(({ isUniform, timeOrder, block }, field) => {
      if (isUniform || timeOrder === 0) return;
      const transport = plan.transports[field];
      const hasWaves = characterOf(transport) !== "dissipative";
      const isCoupled = timeOrder === 2 || block.length > 1;
      const leading = isCoupled && hasWaves ? transport.linear[transport.order].abs() * strengthOf(transport.order) : 0;
      const rates = this.rates[field].fill(0);
      this.sumTerms(field, rates, nearness);
      if (form.hasCusps) this.raiseAtCusps(field, rates);
      let isAny = false;
      for (const { first, last } of mesh.segments) {
        for (let p = first; p <= last; p++) {
          const rate = rates[p] + (leading && leading * system.heap.data[inverse + p] ** transport.order);
          rates[p] = rate > 0 && rate < Infinity ? rate : 0;
          isAny ||= rates[p] > 0;
        }
      }
      this.isOn ||= isAny;
      if (!isAny && !wasOn) return;
      const applied = this.appliedTo(field);
      form.unknowns.forEach(
        (each, unknown) => each.field === field && each.role !== "reading" && this.apply(unknown, applied),
      );
    });
    return wasOn || this.isOn;
  }

  /** How a field's conditions are to enter at a side, so that the closure is stable. */
  mannerAt({ kind, closings, needs }: Side, side: number, field: number, hasViscosity: boolean): Manner {
    const { model, transports } = this.plan;
    const { order, timeOrder, carrier, block } = model.equations[field];
    const own = closings.filter((each) => each.field === field);
    const { node, inward } = endOf(this.system.mesh, side);
    if (kind !== "end") return "derived";
    if (needs.some((need) => need.singularity === "degenerate" && need.block.includes(field))) return "plain";
    const [flow, diffusion] =
      timeOrder === 1 ? [-inward * this.coefficient(field, 1, 0, node), this.coefficient(field, 2, 0, node)] : [0, 1];
    if (own.length === 0)
      return hasViscosity && canShock(model, field) && Math.abs(flow) < 2 * damping.peclet * diffusion
        ? "level"
        : "plain";
    const isScalarFlow = order === 1 && block.length === 1;
    const isDiffusion = order === 2 && timeOrder < 2 && characterOf(transports[field]) !== "dispersive";
    if (carrier !== field || !(isScalarFlow || isDiffusion)) return "derived";
    if (own[0].order > 0) return flow < -damping.derived * diffusion ? "plain" : "derived";
    return flow > damping.derived * diffusion ? "derived" : "plain";
  }
}
