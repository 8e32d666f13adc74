import { isNumber, type Expr } from "../expression/tree.js";
import { MOST_VALUES } from "../splitting/adams.js";
import { doubles, listOf, range, type Planes } from "../support/arrays.js";
import type { Counts } from "../support/output.js";
import { Exponential, MOST_DIFFERENCES } from "./exponential.js";
import { Ring } from "./ring.js";
import type { RingStepper, TimeReading } from "./stepper.js";
import { Terms } from "./terms.js";

const stepping = {
  /** Where a run begins, the order rises while each difference is below this part of the one before. */
  falling: 0.5,
  /** Later it is reviewed once in so many steps, and rises if that cuts the miss to less than this part. */
  review: 8,
  raise: 0.7,
  /** A longer step reads the past further back, so the last length must have served this many times. */
  held: 4,
  /** Tables are kept for so many lengths. */
  tables: 8,
};

/**
 * The exponential Adams–Bashforth–Moulton pair in backward differences. With the weights g of `Exponential`,
 *
 *     z = exp(τλ)·q + Σ_{j<k} g_j·∇ʲF;      q′ = z + g_k·(F(z) − Σ_{j<k} ∇ʲF)
 *
 * A change of step respaces the differences, so the weights depend on τ alone.
 */
export class RingAdams implements RingStepper {
  readonly cost = 1;
  private readonly linear: Exponential;
  private readonly terms?: Terms;
  private readonly history: number;
  private readonly rate: number;
  private readonly sideTable: number;
  private table = 0;
  /** k, and how many differences are known. */
  private values = 0;
  private known = 0;
  private spacing = NaN;
  private sinceChange = 0;
  private sinceReview = 0;
  private isStarting = true;

  constructor(
    private readonly ring: Ring,
    symbolOf: (field: number) => Planes,
    rest: readonly Expr[],
    private readonly timeAt: TimeReading,
    private readonly fixedOrder?: number,
  ) {
    const { vectors, kernels } = ring;
    this.terms = rest.every((each) => isNumber(each, 0)) ? undefined : new Terms(ring, rest);
    this.linear = new Exponential(ring, symbolOf, this.terms ? (fixedOrder ?? MOST_DIFFERENCES) : 0, stepping.tables);
    this.history = kernels.heap.allocate((MOST_DIFFERENCES + 1) * vectors.length);
    [this.rate, this.sideTable] = [vectors.create(), this.linear.createTable()];
  }

  get order(): number {
    return this.values;
  }

  get hasHistory(): boolean {
    return this.terms !== undefined && this.fixedOrder !== 2;
  }

  get mostGrowth(): number {
    return !this.terms ? Infinity : this.values < 3 ? 4 : this.sinceChange >= stepping.held ? 2 : 1;
  }

  get counts(): Counts {
    return { evaluations: this.terms?.evaluations ?? 0, solves: this.linear.solves };
  }

  private differenceAt(j: number): number {
    return this.history + j * this.ring.layout.step;
  }

  restart(q: number, t: number): void {
    this.terms?.onModes(this.history, q, this.timeAt(t));
    [this.values, this.known] = this.terms ? [1, 1] : [0, 0];
    [this.spacing, this.isStarting] = [NaN, true];
  }

  takeOver(before: this): void {
    for (let j = 0; j < before.known; j++)
      this.ring.write(this.differenceAt(j), before.ring.read(before.differenceAt(j)));
    [this.values, this.known, this.spacing, this.isStarting] = [
      before.values,
      before.known,
      before.spacing,
      before.isStarting,
    ];
    this.table = this.linear.tableFor(this.spacing);
  }

  /** The differences of the same polynomial, `ratio` times as far apart. */
  private respace(ratio: number): void {
    const { values } = this;
    // Row j is Newton's j-th polynomial at the new times, and is differenced once for each result.
    const rows = range(0, values).map(() => doubles(values).fill(1));
    for (let j = 1; j < values; j++)
      for (let m = 0; m < values; m++) rows[j][m] = (rows[j - 1][m] * (j - 1 - m * ratio)) / j;
    for (let i = 1; i < values; i++) {
      for (const row of rows) for (let m = 0; m < values - i; m++) row[m] -= row[m + 1];
      const sources = range(i, values);
      this.ring.vectors.combine(
        this.differenceAt(i),
        listOf(sources, (j) => this.differenceAt(j)),
        listOf(sources, (j) => rows[j][0]),
        sources.length,
      );
    }
    this.known = values;
  }

  step(out: number, q: number, t: number, tau: number, scales: readonly number[]): number {
    const { ring, linear, terms, history, values, rate } = this;
    if (tau !== this.spacing) {
      this.respace(tau / this.spacing);
      [this.spacing, this.table, this.sinceChange] = [tau, linear.tableFor(tau), 0];
    }
    linear.advance(out, q, this.table, history, values);
    if (!terms) return 0;
    terms.onModes(rate, out, this.timeAt(t + tau));
    const weight = this.table + (values + 1) * ring.layout.step;
    let error = 0;
    for (let field = 0; field < scales.length; field++) {
      const at = ring.vectors.field(0, field);
      const size = ring.fourier.correct(out + at, rate + at, history + at, weight + at, values, ring.layout);
      error = Math.max(error, size / scales[field]);
    }
    return ring.isHalf ? 2 * error : error;
  }

  within(out: number, q: number, _t: number, tau: number, theta: number): void {
    const { linear, values } = this;
    linear.advance(out, q, linear.fill(this.sideTable, tau, theta, values), this.history, values);
  }

  accept(q: number, t: number, scales: readonly number[]): number {
    const { ring, terms, fixedOrder } = this;
    if (!terms) return 1;
    terms.onModes(this.rate, q, this.timeAt(t));
    this.sinceChange++;
    const isDue = !fixedOrder && ++this.sinceReview >= stepping.review;
    // A review needs two differences more than a step does.
    const spare = fixedOrder || this.sinceReview < stepping.review - 1 ? Number(this.isStarting) : 2;
    this.known = Math.min(this.known + 1, this.values + spare);
    for (let field = 0; field < scales.length; field++) {
      const at = ring.vectors.field(0, field);
      ring.fourier.difference(this.rate + at, this.history + at, this.known - 1, ring.layout);
    }
    if (this.isStarting) return this.start(scales);
    return isDue && this.known === this.values + 2 ? this.review(scales) : 1;
  }

  private sizeOf(j: number, scales: readonly number[]): number {
    const { vectors } = this.ring;
    let size = 0;
    for (let field = 0; field < scales.length; field++)
      size = Math.max(size, vectors.largest(this.differenceAt(j), field, 0, vectors.size) / scales[field]);
    return size;
  }

  private start(scales: readonly number[]): number {
    const { values, fixedOrder } = this;
    const most = fixedOrder ? fixedOrder - 1 : MOST_VALUES;
    const isFalling =
      fixedOrder || values < 3 || this.sizeOf(values, scales) < stepping.falling * this.sizeOf(values - 1, scales);
    if (values < most && isFalling) this.values++;
    else this.isStarting = false;
    return 1;
  }

  /** Moves to the neighbouring order whose polynomial predicts F clearly better. Near instability that is the lower. */
  private review(scales: readonly number[]): number {
    const { values } = this;
    this.sinceReview = 0;
    const current = this.sizeOf(values, scales);
    const lower = values > 1 ? this.sizeOf(values - 1, scales) / current : Infinity;
    const higher = values < MOST_VALUES && !(lower < 1) ? this.sizeOf(values + 1, scales) / current : Infinity;
    const change = lower < 1 ? -1 : higher < stepping.raise ? 1 : 0;
    this.values += change;
    return change < 0 ? lower : change > 0 ? higher : 1;
  }
}
