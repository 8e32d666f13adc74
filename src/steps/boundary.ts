import { evaluator, type Evaluator } from "../expression/evaluate.js";
import { taylorCoefficients } from "../expression/taylor.js";
import type { Expr } from "../expression/tree.js";
import { samplerOf, type Sampler } from "../kernels/sampler.js";
import type { Lattice } from "../lattice/lattice.js";
import type { End } from "../problem/needs.js";
import { EDGE_GAP, notFinite } from "../problem/pieces.js";
import { clamp, doubles, range, type Planes } from "../support/arrays.js";
import { horner, lagrangeCoefficients, rebase } from "../support/polynomials.js";
import type { Vectors } from "./vectors.js";

/** Terms of the polynomial that stands for the data over one step. */
export const DATA_TERMS = 6;

/** Chebyshev–Lobatto points on [0, 1]. */
const POINTS = Float64Array.from(range(0, DATA_TERMS), (j) => (1 - Math.cos((Math.PI * j) / (DATA_TERMS - 1))) / 2);
const CARDINALS = new Float64Array(DATA_TERMS * DATA_TERMS);
range(0, DATA_TERMS).forEach((j) => lagrangeCoefficients(POINTS, DATA_TERMS, j, CARDINALS, j * DATA_TERMS));

/** One boundary condition's data g(t), and how they enter the lattice. */
export interface Drive {
  field: number;
  end: End;
  /** The end node, and the direction from it into the lattice. */
  node: number;
  direction: number;
  expr: Expr;
  evaluator: Evaluator;
  sample: Sampler;
  onValue: Planes;
  /** The column that g′ multiplies; only the data of a Dirichlet node have one. */
  onRate?: Planes;
  /** g now, as [re, im]. */
  value: Float64Array;
  /** g over the whole step, and over the part being taken, in powers of θ from 0 to 1: real terms, then imaginary. */
  whole: Float64Array;
  part: Float64Array;
}

/** Writes, twice, the polynomial through the samples at `at`. Differences come first, so that a constant stays one. */
function interpolate(data: Float64Array, at: number, whole: Float64Array, part: Float64Array, offset: number): void {
  const table = CARDINALS;
  const first = data[at];
  const a = data[at + 1] - first;
  const b = data[at + 2] - first;
  const c = data[at + 3] - first;
  const d = data[at + 4] - first;
  const e = data[at + 5] - first;
  part[offset] = whole[offset] = first;
  for (let power = 1; power < DATA_TERMS; power++) {
    part[offset + power] = whole[offset + power] =
      a * table[DATA_TERMS + power] +
      b * table[2 * DATA_TERMS + power] +
      c * table[3 * DATA_TERMS + power] +
      d * table[4 * DATA_TERMS + power] +
      e * table[5 * DATA_TERMS + power];
  }
}

/** The boundary data of a run. */
export class Boundary {
  readonly drives: Drive[] = [];
  /** The addresses of the samples' x and t, and of their real and imaginary parts. */
  private readonly points: number[];
  private readonly samples: number[];
  private earliest = 0;
  private latest: number;
  private readonly gap: number;

  constructor(
    { model, operators }: Lattice,
    private readonly vectors: Vectors,
  ) {
    [this.points, this.samples] = [0, 0].map((): number[] =>
      [0, 0].map(() => vectors.kernels.heap.allocate(DATA_TERMS)),
    );
    this.latest = model.time;
    this.gap = EDGE_GAP * model.time;
    operators.forEach(({ forcings, size }, field) => {
      for (const { end, data, rate, isDirichlet } of forcings) {
        model.fields[field].conditions[end].forEach(({ data: expr }, c) =>
          this.drives.push({
            field,
            end,
            node: end === "boundary" ? 0 : size - 1,
            direction: end === "boundary" ? 1 : -1,
            expr,
            evaluator: evaluator(expr),
            sample: samplerOf(expr, vectors.kernels),
            onValue: data[c],
            onRate: isDirichlet && c === 0 ? rate : undefined,
            value: doubles(2),
            whole: doubles(2 * DATA_TERMS),
            part: doubles(2 * DATA_TERMS),
          }),
        );
      }
    });
  }

  /** The nearest time at which the data of the current smooth stretch can be read. */
  within(t: number): number {
    return clamp(t, this.earliest, this.latest);
  }

  /**
   * Begins a stretch of smooth data. If Dirichlet data jump there, g′ holds a delta function, which moves the nearby
   * nodes at once; with `withImpulse` that is applied, and the order in h survives the jump.
   */
  enter(q: number, from: number, to: number, withImpulse: boolean): void {
    this.earliest = from + this.gap;
    this.latest = to - this.gap;
    const { data } = this.vectors.kernels.heap;
    for (const drive of this.drives) {
      const { re, im } = drive.evaluator.at(0, this.earliest);
      [drive.value[0], drive.value[1]] = [re, im];
      const at = this.vectors.field(q, drive.field) + drive.node;
      const before = this.vectors.parts === 2 ? data[at + this.vectors.imaginary] : 0;
      if (drive.onRate && withImpulse)
        this.vectors.addColumn(at, drive.direction, drive.onRate, re - data[at], im - before);
    }
    this.impose(q);
  }

  /** Fits the data over a step, and takes the whole of it as the current part. */
  fit(t: number, tau: number): void {
    const { points, samples } = this;
    const { data } = this.vectors.kernels.heap;
    for (let j = 0; j < DATA_TERMS; j++) data[points[1] + j] = this.within(t + tau * POINTS[j]);
    for (const { evaluator, sample, whole, part, end } of this.drives) {
      const bad = sample(points, samples, DATA_TERMS);
      if (bad >= 0) throw notFinite({ along: "time", key: end }, data[points[1] + bad]);
      interpolate(data, samples[0], whole, part, 0);
      if (!evaluator.isReal) interpolate(data, samples[1], whole, part, DATA_TERMS);
    }
  }

  /** Takes θ from `origin` to `origin + length` as the current part. Past the step, the polynomial extrapolates. */
  selectPart(origin: number, length: number): void {
    for (const { whole, part } of this.drives) {
      part.set(whole);
      rebase(part, 0, DATA_TERMS, origin, length);
      rebase(part, DATA_TERMS, DATA_TERMS, origin, length);
    }
  }

  /** Makes θ, in the current part, the present. */
  moveTo(theta: number): void {
    for (const { value, part } of this.drives) {
      value[0] = horner(part, 0, DATA_TERMS, theta);
      value[1] = horner(part, DATA_TERMS, DATA_TERMS, theta);
    }
  }

  /** Writes the present data into the Dirichlet nodes. */
  impose(q: number): void {
    const { data } = this.vectors.kernels.heap;
    for (const { field, node, value, onRate } of this.drives) {
      if (!onRate) continue;
      const at = this.vectors.field(q, field) + node;
      data[at] = value[0];
      if (this.vectors.parts === 2) data[at + this.vectors.imaginary] = value[1];
    }
  }

  /** The exact Taylor coefficients of a drive's data at t. */
  taylor({ expr, end }: Drive, t: number, count: number): { re: number; im: number }[] {
    const terms = taylorCoefficients(expr, Math.abs(t - this.within(t)) <= 2 * this.gap ? this.within(t) : t, count);
    if (!terms.every((term) => term.isFinite())) throw notFinite({ along: "time", key: `differentiated ${end}` }, t);
    return terms;
  }
}
