import { format } from "../expression/format.js";
import { nonAnalyticPart } from "../expression/tree.js";
import { dissipativeOrder } from "../problem/evolution.js";
import type { SplitModel } from "../problem/split.js";
import type { Scalar } from "../support/complex.js";
import { HalflineError } from "../support/errors.js";

/** Fractions of τ, taken in turn: nonlinear[0], linear[0], nonlinear[1], …. Each list sums to 1. */
export interface SplittingScheme {
  order: number;
  /** As long as `linear`, or one longer. Complex weights need an analytic F. */
  nonlinear: readonly Scalar[];
  linear: readonly number[];
  /** For tables and messages. */
  name?: string;
}

function mirrored<Weight>(half: readonly Weight[], middle: readonly Weight[] = []): Weight[] {
  return [...half, ...middle, ...half.toReversed()];
}

const TRIPLE_JUMP = 1 / (2 - Math.cbrt(2));
const BLANES_MOAN_NONLINEAR = [0.0792036964311957, 0.353172906049774, -0.0420650803577195];
const BLANES_MOAN_LINEAR = [0.209515106613362, -0.143851773179818];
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
} satisfies Record<string, SplittingScheme>;

export function stepsBackward({ linear }: SplittingScheme): boolean {
  return linear.some((weight) => weight < 0);
}

export function hasComplexWeights({ nonlinear }: SplittingScheme): boolean {
  return nonlinear.some((weight) => typeof weight !== "number" && weight.im !== 0);
}

export function checkScheme(scheme: SplittingScheme, model: SplitModel): void {
  const refuse = (message: string): never => {
    throw new HalflineError("unsuitable-method", `The scheme ${scheme.name ?? "given"} ${message}`, { key: "method" });
  };
  // An odd order is irreversible too: backward in time it needs other boundary conditions.
  const oneWay = model.fields.find((field) => field.order % 2 === 1 || dissipativeOrder(field) > 0);
  if (stepsBackward(scheme) && oneWay) {
    refuse(
      `steps backward in time, where the linear part for ${oneWay.name} is not well posed. For fourth order use complex4, or adams.`,
    );
  }
  const obstacle = hasComplexWeights(scheme)
    ? model.fields.map(({ rest }) => nonAnalyticPart(rest)).find(Boolean)
    : undefined;
  if (obstacle) {
    refuse(
      `takes complex steps, which need an analytic F, and ${format(obstacle, model.scope)} is not analytic. Use ${oneWay ? "" : "blanes-moan4 or "}adams.`,
    );
  }
}
