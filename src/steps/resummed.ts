import { PAIR } from "../kernels/kernels.js";
import type { Planes } from "../support/arrays.js";
import { Cache } from "../support/cache.js";
import { DATA_TERMS, type Drive } from "./boundary.js";
import { Factors } from "./factors.js";
import { FORCING_TERMS, type Forcing, type LinearStepper } from "./linear.js";
import { CONJUGATE_POLES, MOMENTS, POLES, RESIDUES } from "./pade.js";
import type { System } from "./system.js";

/** Zero pole pairs on each side of a solve's vector, for the widest row to reach into. */
const MARGIN = 16;
/** Factors are kept for as many step sizes as fit in about this many nodes. */
const CACHED_NODES = 400_000;

/** A forcing's weights on the poles, kept while its polynomials stay the same. */
interface PoleWeights {
  version: number;
  tau: number;
  weights: Float64Array;
}

/**
 * The small-time series, resummed as its (3, 4) Padé approximant, which has the same K_1..K_7 and is stable for all τ.
 * With poles p, residues w and the forcing Σ g_j θ^j:
 *
 *     q(τ) = Σ w (τA − p)^{-1} (φ + τ Σ_j j! g_j / p^{j+1})
 *
 * A real problem needs only the two poles above the axis, and twice the real part.
 */
export class ResummedStepper implements LinearStepper {
  readonly longestStep: number = Infinity;
  private readonly x: number;
  private readonly mirror: number;
  private readonly cache: Cache<number, Factors[][]>;
  private readonly known = new Map<Forcing, PoleWeights>();
  private readonly sources = new Int32Array(FORCING_TERMS + 1);
  private readonly drive = new Float64Array(2 * PAIR);
  private readonly scale: number;
  private tau = NaN;
  private factors: Factors[][] = [];

  constructor(private readonly system: System) {
    const { kernels, size, parts, planeCount } = system.vectors;
    const allocate = (): number => kernels.heap.allocate(PAIR * (size + 2 * MARGIN)) + PAIR * MARGIN;
    this.x = allocate();
    this.mirror = parts === 2 ? allocate() : this.x;
    this.scale = parts === 2 ? 1 : 2;
    const capacity = Math.max(4, Math.min(64, Math.floor(CACHED_NODES / (size * planeCount))));
    this.cache = new Cache(capacity, (factors) => factors.flat().forEach((each) => each.free()));
  }

  advance(out: number, q: number, _t: number, tau: number, forcing: Forcing): void {
    this.solve(out, q, tau, forcing);
    this.system.boundary.moveTo(1);
    this.system.boundary.impose(out);
  }

  respond(out: number, _t: number, tau: number, forcing: Forcing): void {
    this.solve(out, undefined, tau, forcing);
  }

  private factor(tau: number): void {
    const { vectors, lattice } = this.system;
    const poleSets = vectors.parts === 2 ? [POLES, CONJUGATE_POLES] : [POLES];
    this.tau = tau;
    // Steps that differ by rounding alone share their factors.
    const key = Number(tau.toPrecision(13));
    this.factors = this.cache.get(key, () =>
      lattice.operators.map((operator) => poleSets.map((poles) => new Factors(vectors.kernels, operator, tau, poles))),
    );
  }

  /** The weights of the forcing's vectors, and after them that of φ. */
  private weightsOf(forcing: Forcing, tau: number): Float64Array {
    let entry = this.known.get(forcing);
    if (!entry)
      this.known.set(forcing, (entry = { version: -1, tau, weights: new Float64Array(PAIR * (FORCING_TERMS + 1)) }));
    const { weights } = entry;
    if (entry.version === forcing.version && entry.tau === tau) return weights;
    entry.version = forcing.version;
    entry.tau = tau;
    for (let k = 0; k < PAIR; k++) {
      for (let j = 0; j < forcing.count; j++) {
        let total = 0;
        for (let power = 0; power < forcing.terms; power++)
          total += forcing.polynomials[j * FORCING_TERMS + power] * MOMENTS[PAIR * power + k];
        weights[PAIR * j + k] = this.scale * tau * total;
      }
      weights[PAIR * forcing.count + k] = this.scale * RESIDUES[k];
    }
    return weights;
  }

  private solve(out: number, q: number | undefined, tau: number, forcing: Forcing): void {
    if (tau !== this.tau) this.factor(tau);
    const { vectors, boundary } = this.system;
    const { kernels, size, imaginary } = vectors;
    const { x, mirror, sources } = this;
    const weights = this.weightsOf(forcing, tau);
    for (let field = 0; field < vectors.fieldCount; field++) {
      let terms = 0;
      for (; terms < forcing.count; terms++) sources[terms] = vectors.field(forcing.vectors[terms], field);
      if (q !== undefined) sources[terms++] = vectors.field(q, field);
      kernels.spread(x, mirror, size, sources, weights, terms, imaginary);
      if (q !== undefined) for (const drive of boundary.drives) if (drive.field === field) this.addDrive(drive, tau);
      this.factors[field][0].solve(x);
      if (imaginary > 0) this.factors[field][1].solve(mirror);
      kernels.gather(vectors.field(out, field), x, mirror, size, imaginary);
    }
  }

  /** Adds the boundary forcing: g on one column, and on the other g′ = (dg/dθ)/τ. */
  private addDrive(drive: Drive, tau: number): void {
    const { part, onValue, onRate } = drive;
    const moments = this.drive;
    for (let order = 0; order < (onRate ? 2 : 1); order++) {
      for (let k = 0; k < PAIR; k++) {
        let ofRe = 0;
        let ofIm = 0;
        for (let power = order; power < DATA_TERMS; power++) {
          const moment = (order === 0 ? tau : power) * MOMENTS[PAIR * (power - order) + k];
          ofRe += moment * part[power];
          ofIm += moment * part[DATA_TERMS + power];
        }
        moments[k] = this.scale * ofRe;
        moments[PAIR + k] = this.scale * ofIm;
      }
      const column = order === 0 || !onRate ? onValue : onRate;
      this.addColumn(this.x, 1, drive, column);
      if (this.mirror !== this.x) this.addColumn(this.mirror, -1, drive, column);
    }
  }

  /** `sign` is −1 for the conjugate poles. */
  private addColumn(x: number, sign: number, { node, direction }: Drive, column: Planes): void {
    const { data } = this.system.vectors.kernels.heap;
    const moments = this.drive;
    for (let lane = 0; lane < 2; lane++) {
      const re = moments[lane] - sign * moments[PAIR + 2 + lane];
      const im = sign * moments[2 + lane] + moments[PAIR + lane];
      for (let j = 0, at = x + PAIR * node + lane; j < column.re.length; j++, at += PAIR * direction) {
        data[at] += re * column.re[j] - im * column.im[j];
        data[at + 2] += re * column.im[j] + im * column.re[j];
      }
    }
  }
}
