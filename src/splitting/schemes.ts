import { Complex } from "complex.js";
import type { Scalar } from "../support/complex.js";

/** Fractions of τ, taken in turn: nonlinear[0], linear[0], nonlinear[1], …. Each list sums to 1. */
export interface SplittingScheme {
  order: number;
  /** As long as `linear`, or one longer. Complex weights need an analytic F. */
  nonlinear: readonly Scalar[];
  /** Complex weights need a ring, and a linear part that damps. */
  linear: readonly Scalar[];
  /** For tables and messages. */
  name?: string;
}

/** A scheme with a list of weights for each part of `split`. It takes the first weight of each part, then the second, and so on. */
export interface PartsScheme {
  order: number;
  parts: readonly (readonly Scalar[])[];
  name?: string;
}

function mirrored<Weight>(half: readonly Weight[], middle: readonly Weight[] = []): Weight[] {
  return [...half, ...middle, ...half.toReversed()];
}

const TRIPLE_JUMP = 1 / (2 - Math.cbrt(2));
const BLANES_MOAN_NONLINEAR = [0.0792036964311957, 0.353172906049774, -0.0420650803577195];
const BLANES_MOAN_LINEAR = [0.209515106613362, -0.143851773179818];
const SIXTH_NONLINEAR = [
  0.0502627644003922, 0.413514300428344, 0.0450798897943977, -0.188054853819569, 0.54196067845078,
];
const SIXTH_LINEAR = [0.148816447901042, -0.132385865767784, 0.067307604692185, 0.432666402578175];
const COMPLEX_STRANG_STEPS = mirrored(
  [
    new Complex(0.11690003755466129, 0.04342825461606034),
    new Complex(0.12955910128208825, -0.1239896121880926),
    new Complex(0.1865324928121338, 0.003107430710072675),
  ],
  [new Complex(0.13401673670223327, 0.15490785372391916)],
);
const total = (weights: readonly number[]): number => weights.reduce((a, b) => a + b);

export const SCHEMES = {
  /** A linear step, then a nonlinear one. */
  lie: { order: 1, nonlinear: [0, 1], linear: [1] },
  /** Strang (1968): half a nonlinear step on each side of a linear one. */
  strang: { order: 2, nonlinear: [1 / 2, 1 / 2], linear: [1] },
  /** Yoshida (1990): three Strang steps, the middle one backward. */
  yoshida4: {
    order: 4,
    nonlinear: mirrored([TRIPLE_JUMP / 2, (1 - TRIPLE_JUMP) / 2]),
    linear: mirrored([TRIPLE_JUMP], [1 - 2 * TRIPLE_JUMP]),
  },
  /** Blanes and Moan (2002): symmetric, with six stages and a small error constant. */
  "blanes-moan4": {
    order: 4,
    nonlinear: mirrored(BLANES_MOAN_NONLINEAR, [1 - 2 * total(BLANES_MOAN_NONLINEAR)]),
    linear: mirrored([...BLANES_MOAN_LINEAR, 1 / 2 - total(BLANES_MOAN_LINEAR)]),
  },
  /** Complex nonlinear weights let every linear step go forward, as diffusion needs. */
  complex4: {
    order: 4,
    nonlinear: mirrored(
      [
        { re: 1 / 10, im: -1 / 30 },
        { re: 4 / 15, im: 2 / 15 },
      ],
      [{ re: 4 / 15, im: -1 / 5 }],
    ),
    linear: [1 / 4, 1 / 4, 1 / 4, 1 / 4],
  },
  /** Blanes and Moan (2002): symmetric, with ten stages. */
  "blanes-moan6": {
    order: 6,
    nonlinear: mirrored(SIXTH_NONLINEAR, [1 - 2 * total(SIXTH_NONLINEAR)]),
    linear: mirrored([...SIXTH_LINEAR, 1 / 2 - total(SIXTH_LINEAR)]),
  },
  /** Castella, Chartier, Descombes and Vilmart (2009): seven Strang steps of complex lengths, all of which go forward. */
  complex6: {
    order: 6,
    nonlinear: [...COMPLEX_STRANG_STEPS, Complex.ZERO].map((step, j) =>
      step.add(COMPLEX_STRANG_STEPS[j - 1] ?? 0).div(2),
    ),
    linear: COMPLEX_STRANG_STEPS,
  },
} satisfies Record<string, SplittingScheme>;
