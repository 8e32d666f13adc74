import { FORCING_TERMS, operatorProduct, type Forcing, type LinearStepper } from "./linear.js";
import type { System } from "./system.js";

/**
 * The small-time expansion φ + K_1τ + … + K_rτ^r, with K_0 = φ and K_j = (A K_{j−1} + b_{j−1})/j,
 * where b_j is the forcing's j-th Taylor coefficient.
 */
export class SeriesStepper implements LinearStepper {
  private readonly multiply: (out: number, q: number) => void;
  private readonly term: number;
  private readonly product: number;
  private readonly sources = new Int32Array(FORCING_TERMS + 1);
  private readonly weights = new Float64Array(FORCING_TERMS + 1);

  constructor(
    private readonly system: System,
    private readonly terms: number,
    readonly longestStep: number,
  ) {
    this.multiply = operatorProduct(system.lattice.operators, system.vectors);
    this.term = system.vectors.create();
    this.product = system.vectors.create();
  }

  advance(out: number, q: number, t: number, tau: number, forcing: Forcing): void {
    const { vectors, boundary } = this.system;
    vectors.copy(out, q);
    this.expand(q, t, tau, forcing, true, (term) => vectors.add(out, out, 1, term));
    boundary.moveTo(1);
    boundary.impose(out);
  }

  respond(out: number, t: number, tau: number, forcing: Forcing): void {
    const { vectors } = this.system;
    vectors.kernels.heap.data.fill(0, out, out + vectors.length);
    this.expand(out, t, tau, forcing, false, (term) => vectors.add(out, out, 1, term));
  }

  /** Hands K_jτ^j to `use`, for j from 1 to r. */
  expand(q: number, t: number, tau: number, forcing: Forcing, isDriven: boolean, use: (term: number) => void): void {
    const { vectors, boundary } = this.system;
    const { term, product, sources, weights } = this;
    const drives = isDriven ? boundary.drives : [];
    const taylor = drives.map((drive) => boundary.taylor(drive, t, this.terms + 1));
    for (let j = 1; j <= this.terms; j++) {
      this.multiply(product, j === 1 ? q : term);
      const power = tau ** (j - 1);
      drives.forEach(({ field, node, direction, onValue, onRate }, k) => {
        const at = vectors.field(product, field) + node;
        const [value, next] = [taylor[k][j - 1], taylor[k][j]];
        vectors.addColumn(at, direction, onValue, power * value.re, power * value.im);
        if (!onRate) return;
        // The Dirichlet node follows its data, so its own rate is g′.
        vectors.addColumn(at, direction, onRate, j * power * next.re, j * power * next.im);
        vectors.addColumn(at, direction, END_NODE, j * power * next.re, j * power * next.im);
      });
      const count = j <= forcing.terms ? forcing.count : 0;
      for (let k = 0; k < count; k++) {
        sources[k] = forcing.vectors[k];
        weights[k] = (tau / j) * forcing.polynomials[k * FORCING_TERMS + j - 1];
      }
      sources[count] = product;
      weights[count] = tau / j;
      vectors.combine(term, sources, weights, count + 1);
      use(term);
    }
  }
}

const END_NODE = { re: Float64Array.of(1), im: Float64Array.of(0) };
