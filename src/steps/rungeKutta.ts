import { MARGIN } from "./rest.js";
import { TILE, tileEnd, type Span, type Vectors } from "./vectors.js";

/** An explicit Runge–Kutta method. Row i of `a` needs only its first i entries. Time is frozen in a nonlinear step, so `c` is not used. */
export interface ButcherTableau {
  a: readonly (readonly number[])[];
  b: readonly number[];
  c?: readonly number[];
}

export const TABLEAUX = {
  euler: { a: [[]], b: [1] },
  heun: { a: [[], [1]], b: [1 / 2, 1 / 2] },
  rk4: { a: [[], [1 / 2], [0, 1 / 2], [0, 0, 1]], b: [1 / 6, 1 / 3, 1 / 3, 1 / 6] },
  /** Dormand and Prince (1980), the fifth-order weights. */
  dopri5: {
    a: [
      [],
      [1 / 5],
      [3 / 40, 9 / 40],
      [44 / 45, -56 / 15, 32 / 9],
      [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
      [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
    ],
    b: [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
  },
  /** Butcher (1964): the sixth order in seven stages. */
  rk6: {
    a: [
      [],
      [1 / 3],
      [0, 2 / 3],
      [1 / 12, 1 / 3, -1 / 12],
      [-1 / 16, 9 / 8, -3 / 16, -3 / 8],
      [0, 9 / 8, -3 / 8, -3 / 4, 1 / 2],
      [9 / 44, -9 / 11, 63 / 44, 18 / 11, 0, -16 / 11],
    ],
    b: [11 / 120, 0, 27 / 40, 27 / 40, -4 / 15, -4 / 15, 11 / 120],
  },
} satisfies Record<string, ButcherTableau>;

/** out = f(q), on the heap; perhaps only within a span. */
export type Rate = (out: number, q: number, span?: Span) => void;

/** Advances q′ = f(q) by τ, in place. */
export type NonlinearStepper = (f: Rate, q: number, tau: number) => void;

/** A lattice of fewer tiles fits in the cache as it is. */
const LEAST_TILES = 4;

/** k_i = f(q + τ Σ a_ij k_j);  q ← q + τ Σ b_i k_i */
export function rungeKuttaStepper(
  { a, b }: ButcherTableau,
  vectors: Vectors,
  isTiled: boolean = true,
): NonlinearStepper {
  const slopes = b.map(() => vectors.create());
  const stage = vectors.create();
  const sources = new Int32Array(b.length + 1);
  const weights = new Float64Array(b.length + 1).fill(1);
  const { size, whole } = vectors;
  /** Each stage reads a margin further. */
  const halo = MARGIN * b.length;
  const widened = ({ from, to }: Span, nodes: number): Span => ({
    from: Math.max(0, from - nodes),
    to: Math.min(size, to + nodes),
  });

  function advance(
    out: number,
    q: number,
    tau: number,
    row: readonly number[],
    count: number,
    span: Span,
    shift: number,
  ): void {
    let terms = 1;
    sources[0] = q;
    for (let j = 0; j < count; j++) {
      if (!row[j]) continue;
      sources[terms] = slopes[j] - shift;
      weights[terms++] = tau * row[j];
    }
    vectors.combine(out, sources, weights, terms, span);
  }

  /** Node n of the slopes and the stage is kept at n − shift. */
  function step(f: Rate, out: number, q: number, tau: number, span: Span, shift: number): void {
    const spanOf = (i: number): Span => (span === whole ? whole : widened(span, halo - MARGIN * i));
    f(slopes[0] - shift, q, spanOf(1));
    for (let i = 1; i < b.length; i++) {
      advance(stage - shift, q, tau, a[i], i, spanOf(i), shift);
      f(slopes[i] - shift, stage - shift, spanOf(i + 1));
    }
    advance(out, q, tau, b, b.length, span, shift);
  }

  if (size < LEAST_TILES * TILE || !isTiled) return (f, q, tau) => step(f, q, q, tau, whole, 0);

  // All stages of one tile are taken together, in the first nodes of each vector, from a copy of its part of q.
  let [own, next] = [vectors.create(), vectors.create()];
  const copy = (to: number, q: number, tile: Span): void => {
    const span = widened(tile, halo);
    vectors.combine(to - span.from, [q], weights, 1, span);
  };
  return (f, q, tau) => {
    copy(next, q, { from: 0, to: TILE });
    for (let from = 0; from < size; from = tileEnd(from, size)) {
      const [to, shift] = [tileEnd(from, size), Math.max(0, from - halo)];
      [own, next] = [next, own];
      if (to < size) copy(next, q, { from: to, to: tileEnd(to, size) });
      step(f, q, own - shift, tau, { from, to }, shift);
    }
  };
}
