import type { Vectors } from "./vectors.js";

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
} satisfies Record<string, ButcherTableau>;

/** out = f(q), on the heap. */
export type Rate = (out: number, q: number) => void;

/** Advances q′ = f(q) by τ, in place. */
export type NonlinearStepper = (f: Rate, q: number, tau: number) => void;

/** k_i = f(q + τ Σ a_ij k_j);  q ← q + τ Σ b_i k_i */
export function rungeKuttaStepper({ a, b }: ButcherTableau, vectors: Vectors): NonlinearStepper {
  const slopes = b.map(() => vectors.create());
  const stage = vectors.create();
  const sources = new Int32Array(b.length + 1);
  const weights = new Float64Array(b.length + 1).fill(1);

  function advance(out: number, q: number, tau: number, row: readonly number[], count: number): void {
    let terms = 1;
    sources[0] = q;
    for (let j = 0; j < count; j++) {
      if (!row[j]) continue;
      sources[terms] = slopes[j];
      weights[terms++] = tau * row[j];
    }
    vectors.combine(out, sources, weights, terms);
  }

  return (f, q, tau) => {
    f(slopes[0], q);
    for (let i = 1; i < b.length; i++) {
      advance(stage, q, tau, a[i], i);
      f(slopes[i], stage);
    }
    advance(q, q, tau, b, b.length);
  };
}
