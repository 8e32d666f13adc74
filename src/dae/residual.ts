import { USES } from "../expression/tree.js";
import type { Clock } from "../integrator/clock.js";
import { fillPlane, type Stages } from "../integrator/dae.js";
import { MIXES, MOMENTS, NODES, PROBE, STAGES } from "../integrator/tableau.js";
import type { Heap } from "../kernels/heap.js";
import { PAIR, type Kernels, type Pointwise } from "../kernels/kernels.js";
import type { Mesh } from "../mesh/mesh.js";
import { EDGE_GAP } from "../problem/pieces.js";
import { clamp, doubles, listOf, range } from "../support/arrays.js";
import { endOf, type Closure, type Sum } from "./closures.js";
import { PLANES, type Form } from "./form.js";
import { stencilsOf, type Formula, type Input } from "./formula.js";
import type { Closing, Ramp } from "./sides.js";
import { interpretedRunners, PLANE_WIDTH, Site, type Runners, type Storage } from "./site.js";

/** A row of the system other than the bulk's: made of sums over planes, or of formulas at single points. */
export interface Row {
  point: number;
  plane: number;
  sums: (Omit<Sum, "unknown"> & { plane: number })[];
  /** As in a closure. */
  inward: number;
  sites: { site: Site; sign: number }[];
  closing?: Closing;
}

const NO_SUMS: Row["sums"] = [];
const NO_SITES: Row["sites"] = [];
/** Ramps fall as exp(−(s/duration)⁴), which is below rounding after this many durations. */
export const RAMP_END = 2.5;

/** How the data are read between two restarts. */
export interface DataReading {
  /** The time to read them at. */
  timeAt(elapsed: number): number;
  ramps: ReadonlyMap<Closing, Ramp>;
}

/** A form on one mesh: its planes in the heap, and its residual F(t, q, q′) at the stages of a step and at the probe. */
export class Residual implements Storage, Stages {
  readonly heap: Heap;
  readonly size: number;
  readonly planeCount: number;
  readonly stencils: (readonly number[])[];
  /** The addresses of the planes. */
  readonly values: number[];
  readonly rates: number[];
  /** One pole pair for each plane of each point: the right side of a solve, and then its solution. */
  readonly rightSide: number;
  readonly scratch: number;
  readonly bulk: Site;
  rows: Row[] = [];
  /** For each plane, the point that holds its relation if it is uniform, and otherwise −1. */
  readonly anchors: number[];
  private readonly named = new Map<string, number>();
  private readonly sites = new Map<number, Site[]>();
  private active: Site[] = [];
  private readonly places: Float64Array;
  private readonly sinceChange = new Float64Array(PLANE_WIDTH);
  private readonly moments = new Float64Array(PLANE_WIDTH);
  /** The matrices that take the residuals at the stages to the poles, by the kind of row. */
  private readonly toPoles: Record<"equations" | "slopes" | "values", number>;
  /** The span of log t for which those are weighed. */
  private span = 0;
  private isAtRest = false;
  private probeShift = 0;
  private ramps: DataReading["ramps"] = new Map();
  /** Lists over the points: their places and velocities, and the derivatives of both. */
  private readonly map: { given: number[]; derivatives: number[] };

  constructor(
    readonly form: Form,
    private current: Mesh,
    readonly kernels: Kernels,
    private readonly runners: Runners & { map: Pointwise },
  ) {
    const [{ heap }, mesh] = [kernels, current];
    const { reach, unknowns, parts } = form;
    this.heap = heap;
    this.size = mesh.x.length;
    this.planeCount = parts * unknowns.length;
    this.stencils = stencilsOf(reach);
    [this.values, this.rates] = [0, 1].map(() =>
      listOf(range(0, this.planeCount), () => heap.allocate(PLANE_WIDTH * this.size + 1)),
    );
    this.rightSide = heap.allocate(PAIR * this.planeCount * this.size);
    const [equations, slopes, values] = range(0, 3).map(() => heap.allocate(STAGES * STAGES));
    this.toPoles = { equations, slopes, values };
    for (const at of [equations, slopes, values]) heap.data.set(MIXES.toPoles, at);
    const lists = (count: number, from: number): number[] =>
      listOf(range(0, count), () => heap.allocate(this.size + 1) + from);
    this.map = { given: lists(2, 0), derivatives: lists(2 * form.order, reach) };
    this.scratch = heap.allocate(this.size);
    this.bulk = new Site(form.bulk, runners, this, reach, this.size - 2 * reach, reach);
    this.places = doubles(
      form.bulk.coefficients.some(({ uses }) => uses & USES.space) ? PLANE_WIDTH * this.bulk.count : 0,
    );
    const stops = mesh.segments.flatMap(({ first, last }) => [first, last]);
    const nearest = (x: number): number => {
      if (x > mesh.x[stops[stops.length - 1]]) return stops[stops.length - 1];
      const j = stops.reduce(
        (best, p, k) => (Math.abs(mesh.x[p] - x) < Math.abs(mesh.x[stops[best]] - x) ? k : best),
        0,
      );
      // An interface has two nodes, of which the second is for a place just after it.
      return stops[j % 2 === 1 && j + 1 < stops.length && x > mesh.x[stops[j]] * (1 + 100 * EDGE_GAP) ? j + 1 : j];
    };
    this.anchors = listOf(this.values, (_, plane) => {
      const { uniform } = unknowns[Math.floor(plane / parts)];
      return uniform ? nearest(uniform.at) : -1;
    });
  }

  get mesh(): Mesh {
    return this.current;
  }

  addressOf(input: Input): number {
    return input.kind === "lattice"
      ? this.plane(input.name)
      : (input.kind === "rates" ? this.rates : this.values)[input.index];
  }

  /** The address of one of the lattice's own planes. */
  plane(name: string): number {
    if (!this.named.has(name)) {
      this.named.set(name, this.heap.allocate(PLANE_WIDTH * this.size + 1));
      this.isAtRest = false;
    }
    return this.named.get(name) as number;
  }

  /** Sets a plane to values that hold through a step. */
  hold(name: string, values: Float64Array): void {
    fillPlane(this, this.plane(name), values);
  }

  private siteAt(formula: Formula, point: number): Site {
    const known = this.sites.get(point) ?? [];
    const found = known.find((site) => site.formula === formula);
    if (found) return found;
    const site = new Site(formula, interpretedRunners(formula, this.heap), this, point, 1, this.form.reach);
    this.sites.set(point, [...known, site]);
    return site;
  }

  /** Takes the closures of all sides. */
  close(closures: readonly Closure[]): void {
    const { parts, unknowns } = this.form;
    const rows: Row[] = (this.rows = []);
    for (const closure of closures) {
      for (let part = 0; part < parts; part++) {
        const [{ point }, plane] = [closure, parts * closure.unknown + part];
        if ("sums" in closure) {
          const sums: Row["sums"] = [];
          for (const { unknown, point, step, weights, level } of closure.sums)
            sums.push({ plane: parts * unknown + part, point, step, weights, level });
          rows.push({ point, plane, sums, inward: closure.inward, sites: NO_SITES, closing: undefined });
          continue;
        }
        const { side, closing } = closure;
        const sides = closing.across ? [side, side % 2 ? side + 1 : side - 1] : [side];
        const sites = listOf(sides, (each, j) => ({
          site: this.siteAt((j === 1 && closing.across) || closing.formula, endOf(this.mesh, each).node),
          sign: 1 - 2 * j,
        }));
        rows.push({ point, plane, sums: NO_SUMS, inward: 0, sites, closing });
      }
    }
    this.anchors.forEach((point, plane) => {
      const { uniform } = unknowns[Math.floor(plane / parts)];
      const sites = uniform && [{ site: this.siteAt(uniform.formula, point), sign: 1 }];
      if (sites) rows.push({ point, plane, sums: NO_SUMS, inward: 0, sites, closing: undefined });
    });
    this.active = ([] as Site[]).concat(...this.sites.values());
  }

  private layMap(clock: Clock, velocity: Float64Array | undefined): void {
    const { size, mesh, places, bulk, kernels } = this;
    const { given, derivatives } = this.map;
    const w = velocity ?? doubles(size);
    const shifts = listOf(MOMENTS, (theta) => clock.shiftAt(theta));
    this.probeShift = shifts[STAGES];
    const gains = listOf(MOMENTS, (theta) => clock.speedAt(theta) - 1);
    this.heap.data.set(mesh.x, given[0]);
    this.heap.data.set(w, given[1]);
    this.runners.map(given, derivatives, bulk.count);
    kernels.lay(this.plane(PLANES.velocity), given[1], given[1], size, gains, false);
    for (let d = 1; d <= this.form.order; d++) {
      const at = this.plane(d === 1 ? PLANES.inverse : PLANES.map(d));
      kernels.lay(at, derivatives[2 * d - 2] - mesh.reach, derivatives[2 * d - 1] - mesh.reach, size, shifts, d === 1);
    }
    for (let s = 0; s < mesh.segments.length && places.length > 0; s++) {
      const { first, last } = mesh.segments[s];
      const [low, high] = [this.inside(2 * s), this.inside(2 * s + 1)];
      for (
        let p = Math.max(bulk.first, first - mesh.reach);
        p <= Math.min(bulk.first + bulk.count - 1, last + mesh.reach);
        p++
      ) {
        for (let j = 0, n = p - bulk.first; j < PLANE_WIDTH; j++)
          places[j < STAGES ? STAGES * n + j : STAGES * bulk.count + n] = clamp(
            mesh.x[p] + shifts[j] * w[p],
            low,
            high,
          );
      }
    }
  }

  /** Writes the places of the points at the probe. */
  placeProbes(out: number): void {
    this.kernels.combine(out, this.size, this.map.given, [1, this.probeShift], 2);
  }

  /** The place of a side, moved just inside its segment at an interface, where coefficients have two values. */
  inside(side: number): number {
    const { node, inward } = endOf(this.mesh, side);
    const isInterface = side > 0 && side < 2 * this.mesh.segments.length - 1;
    return this.mesh.x[node] * (1 + (isInterface ? inward * 100 * EDGE_GAP : 0));
  }

  /**
   * Weighs each stage's residual so that it has the probe's MeshDae, in a step over which log t grows by `span`.
   * That of an equation fades as t to the power `aging`, and that of a condition on a slope as the cells widen.
   */
  weighStages(span: number, aging: number): void {
    if (span === 0 && this.span === 0) return;
    this.span = span;
    const { data } = this.heap;
    for (let stage = 0; stage < STAGES; stage++) {
      const later = span * (NODES[stage] - PROBE);
      const ofEquations = Math.exp(aging * later);
      const ofSlopes = Math.exp(later / 2);
      for (let k = STAGES * stage; k < STAGES * (stage + 1); k++) {
        data[this.toPoles.equations + k] = MIXES.toPoles[k] * ofEquations;
        data[this.toPoles.slopes + k] = MIXES.toPoles[k] * ofSlopes;
      }
    }
  }

  /** Takes a mesh with the same points. */
  remesh(mesh: Mesh): void {
    [this.current, this.isAtRest] = [mesh, false];
  }

  /** Takes the mesh at the end of an accepted step. */
  moveTo(mesh: Mesh): void {
    this.current = mesh;
  }

  /** Readies a step. */
  begin(clock: Clock, velocity: Float64Array | undefined, { timeAt, ramps }: DataReading): void {
    this.ramps = ramps;
    const hasMoved = velocity !== undefined || !this.isAtRest;
    if (hasMoved) this.layMap(clock, velocity);
    this.isAtRest = velocity === undefined;
    for (let j = 0; j < PLANE_WIDTH; j++) this.moments[j] = timeAt((this.sinceChange[j] = clock.elapsedAt(MOMENTS[j])));
    this.bulk.sample(USES.time | (hasMoved ? USES.space : 0), this.places.length > 0 ? this.places : 0, this.moments);
    for (const site of this.active) {
      if (site.formula.coefficients.length === 0) continue;
      const s = this.mesh.segments.findIndex(({ last }) => last >= site.first);
      site.sample(
        USES.time | USES.space,
        this.inside(2 * s + Number(this.mesh.segments[s].last === site.first)),
        this.moments,
      );
    }
  }

  /** The residual of a row at moment j. Its sites must have been run. */
  residualOf({ plane, sums, sites, closing }: Row, j: number, isRamped: boolean = true): number {
    const { data } = this.heap;
    const offset = j < STAGES ? j : STAGES * this.size;
    const stride = j < STAGES ? STAGES : 1;
    const part = plane % this.form.parts;
    let total = 0;
    for (const { plane: own, point, step, weights, level } of sums) {
      const first = this.values[own] + offset + stride * point;
      for (let k = 1, at = first + stride * step; k < weights.length; k++, at += stride * step)
        total += weights[k] * (data[at] - data[first]);
      total += level * data[first];
    }
    for (let k = 0; k < sites.length; k++)
      total += sites[k].sign * data[j < STAGES ? sites[k].site.rows[part] + j : sites[k].site.probed[part]];
    const ramp = closing && isRamped ? this.ramps.get(closing) : undefined;
    if (!ramp?.misses[part] || this.sinceChange[j] > RAMP_END * ramp.duration) return total;
    return total - ramp.misses[part] * Math.exp(-((this.sinceChange[j] / ramp.duration) ** 4));
  }

  /** Leaves in `rightSide` the residual at the stages, in the basis of the poles. The true solution is not ramped. */
  stageResidual(isRamped: boolean = true): void {
    const { bulk, kernels, planeCount, rightSide, toPoles } = this;
    const { data } = this.heap;
    bulk.runStages();
    for (const site of this.active) site.runStages();
    const step = PAIR * planeCount;
    data
      .fill(0, rightSide, rightSide + step * bulk.first)
      .fill(0, rightSide + step * (bulk.first + bulk.count), rightSide + step * this.size);
    for (let plane = 0; plane < planeCount; plane++)
      kernels.mix(
        rightSide + step * bulk.first + PAIR * plane,
        step,
        bulk.rows[plane],
        STAGES,
        bulk.count,
        toPoles.equations,
        false,
      );
    for (const row of this.rows) {
      let a = 0;
      let b = 0;
      let c = 0;
      let d = 0;
      // A row is made either of sums, whose four stages lie side by side, or of formulas.
      for (const { plane, point, step: nodes, weights, level } of row.sums) {
        let at = this.values[plane] + STAGES * point;
        const firstA = data[at];
        const firstB = data[at + 1];
        const firstC = data[at + 2];
        const firstD = data[at + 3];
        for (let k = 1; k < weights.length; k++) {
          const weight = weights[k];
          at += STAGES * nodes;
          a += weight * (data[at] - firstA);
          b += weight * (data[at + 1] - firstB);
          c += weight * (data[at + 2] - firstC);
          d += weight * (data[at + 3] - firstD);
        }
        a += level * firstA;
        b += level * firstB;
        c += level * firstC;
        d += level * firstD;
      }
      if (row.sites.length > 0) {
        a = this.residualOf(row, 0, isRamped);
        b = this.residualOf(row, 1, isRamped);
        c = this.residualOf(row, 2, isRamped);
        d = this.residualOf(row, 3, isRamped);
      }
      const mix = row.closing?.order ? toPoles.slopes : toPoles.values;
      for (let k = 0, at = rightSide + step * row.point + PAIR * row.plane, m = mix; k < PAIR; k++, m++)
        data[at + k] = data[m] * a + data[m + STAGES] * b + data[m + 2 * STAGES] * c + data[m + 3 * STAGES] * d;
    }
  }

  /** Evaluates the relations and their partials at the probe. */
  probe(): void {
    this.bulk.runProbe();
    for (const site of this.active) site.runProbe();
  }

  /** Leaves in `rightSide` the residual of the last probe, once for each pole. */
  probeResidual(): void {
    const { bulk, planeCount, rightSide } = this;
    const { data } = this.heap;
    const step = PAIR * planeCount;
    data.fill(0, rightSide, rightSide + step * this.size);
    for (let plane = 0; plane < planeCount; plane++) {
      for (
        let n = 0, at = rightSide + step * bulk.first + PAIR * plane, from = bulk.probed[plane];
        n < bulk.count;
        n++, at += step
      )
        data[at] = data[at + 1] = data[from + n];
    }
    for (const row of this.rows) {
      const at = rightSide + step * row.point + PAIR * row.plane;
      data[at] = data[at + 1] = this.residualOf(row, STAGES);
    }
  }
}
