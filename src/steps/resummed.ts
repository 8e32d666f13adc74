import { PAIR } from "../kernels/kernels.js";
import { Cache } from "../support/cache.js";
import { Columns } from "./columns.js";
import { addDrive } from "./drive.js";
import { Factors } from "./factors.js";
import { FORCING_TERMS, type Forcing, type LinearStepper } from "./linear.js";
import { CONJUGATE_POLES, MOMENTS, POLES, RESIDUES } from "./pade.js";
import type { System } from "./system.js";
import { TILE, tileEnd } from "./vectors.js";

/** Zero pole pairs on each side of a solve's vector, for the widest row to reach into. */
const MARGIN = 16;
/** Factors are kept for as many step sizes as fit in about this many nodes. */
const CACHED_NODES = 400_000;
/** In doublings. */
const SAME_STEP = 2e-13;

/** A forcing's weights on the poles, kept while its polynomials stay the same. */
interface PoleWeights {
  version: number;
  tau: number;
  address: number;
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
  private readonly columns: Columns[];
  /** The address of p and τ. */
  private readonly shift: number;
  private readonly scale: number;
  private tau = NaN;
  private factors: Factors[][] = [];

  constructor(private readonly system: System) {
    const { kernels, size, parts, planeCount } = system.vectors;
    const allocate = (): number => kernels.heap.allocate(PAIR * (size + 2 * MARGIN)) + PAIR * MARGIN;
    this.x = allocate();
    this.mirror = parts === 2 ? allocate() : this.x;
    this.columns = system.lattice.operators.map((operator) => new Columns(operator, kernels.heap));
    this.shift = kernels.heap.allocate(PAIR + 1);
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
    const { vectors } = this.system;
    const { shift } = this;
    const poleSets = vectors.parts === 2 ? [POLES, CONJUGATE_POLES] : [POLES];
    this.tau = tau;
    // Steps that differ by rounding alone share their factors.
    const key = Math.round(Math.log2(Math.abs(tau)) / SAME_STEP) + (tau < 0 ? 0.5 : 0);
    this.factors = this.cache.get(key, () =>
      this.columns.map((columns) =>
        poleSets.map((poles) => {
          const { kernels } = vectors;
          kernels.heap.data.set(poles, shift);
          kernels.heap.data[shift + PAIR] = tau;
          return new Factors(kernels, columns, shift);
        }),
      ),
    );
  }

  /** The address of the weights of the forcing's vectors, and after them that of φ. */
  private weightsOf(forcing: Forcing, tau: number): number {
    const { heap } = this.system.vectors.kernels;
    let entry = this.known.get(forcing);
    if (!entry)
      this.known.set(forcing, (entry = { version: -1, tau, address: heap.allocate(PAIR * (FORCING_TERMS + 1)) }));
    if (entry.version === forcing.version && entry.tau === tau) return entry.address;
    entry.version = forcing.version;
    entry.tau = tau;
    const { data } = heap;
    const { polynomials, count, terms } = forcing;
    const moments = MOMENTS;
    const factor = this.scale * tau;
    let at = entry.address;
    for (let j = 0; j < count; j++, at += PAIR) {
      let a = 0;
      let b = 0;
      let c = 0;
      let d = 0;
      for (let power = 0, m = 0; power < terms; power++, m += PAIR) {
        const term = polynomials[j * FORCING_TERMS + power];
        a += term * moments[m];
        b += term * moments[m + 1];
        c += term * moments[m + 2];
        d += term * moments[m + 3];
      }
      data[at] = factor * a;
      data[at + 1] = factor * b;
      data[at + 2] = factor * c;
      data[at + 3] = factor * d;
    }
    for (let k = 0; k < PAIR; k++) data[at + k] = this.scale * RESIDUES[k];
    return entry.address;
  }

  private solve(out: number, q: number | undefined, tau: number, forcing: Forcing): void {
    if (tau !== this.tau) this.factor(tau);
    const { vectors, boundary } = this.system;
    const { kernels, size, imaginary } = vectors;
    const { x, mirror, sources } = this;
    const weights = this.weightsOf(forcing, tau);
    for (let field = 0; field < vectors.fieldCount; field++) {
      const offset = vectors.field(0, field);
      const factors = this.factors[field];
      // A sweep reaches ahead, so it stays a margin behind the right sides.
      for (let from = 0, swept = 0; from < size;) {
        const to = tileEnd(from, size);
        let terms = 0;
        for (; terms < forcing.count; terms++) sources[terms] = forcing.vectors[terms] + offset + from;
        if (q !== undefined) sources[terms++] = q + offset + from;
        kernels.spread(x + PAIR * from, mirror + PAIR * from, to - from, sources, weights, terms, imaginary);
        for (const drive of boundary.drives) {
          if (q !== undefined && drive.field === field && drive.node >= from && drive.node < to)
            addDrive(kernels.heap.data, x, mirror, drive, tau, this.scale);
        }
        const ready = to === size ? size : to - MARGIN;
        factors[0].sweepUp(x, swept, ready);
        if (imaginary > 0) factors[1].sweepUp(mirror, swept, ready);
        swept = ready;
        from = to;
      }
      for (let to = size; to > 0;) {
        const from = to > 2 * TILE ? TILE * (Math.floor(to / TILE) - 1) : 0;
        factors[0].sweepDown(x, from, to);
        if (imaginary > 0) factors[1].sweepDown(mirror, from, to);
        kernels.gather(out + offset + from, x + PAIR * from, mirror + PAIR * from, to - from, imaginary);
        to = from;
      }
    }
  }
}
