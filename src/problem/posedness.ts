import { derivativeName, located, type Scope } from "../expression/scope.js";
import { USES } from "../expression/tree.js";
import { HalflineError } from "../support/errors.js";
import type { Equation } from "./equation.js";
import { blocksIn, termsOf, waveRates, type Point } from "./symbol.js";

/** Waves this many to the window are shorter than any that a mesh holds, so only leading terms matter to them. */
const SHORT_WAVES = 1e9;
/** Growth below this part of a wave's rate is rounding: in a single field, in one whose leading coefficient varies, and in the eigenvalues of a system. */
const ROUNDING = { single: 1e-13, varying: 1e-7, system: 1e-6 };

/** How the shortest waves of a block of fields behave at a point. */
export interface Growth {
  block: readonly number[];
  /** Their growth rate, if that rises without bound as they shorten; otherwise 0. */
  rate: number;
  /** The size of their rates, growing or not. */
  size: number;
}

export function growthAt(equations: readonly Equation[], { extent }: Scope, point: Point): Growth[] {
  return blocksIn(equations).map((block) => {
    const { relation, order } = equations[block[0]];
    const leading = termsOf(relation).find(({ leaf }) => leaf.field === block[0] && leaf.dx === order && leaf.dt === 0);
    // Where the leading coefficient varies, as in (a·q_x)_x, the next term only changes the amplitude of a passing wave.
    const varies = order > 1 && Boolean((leading?.slope.uses ?? 0) & (USES.space | USES.field));
    const least = ROUNDING[block.length > 1 ? "system" : varies ? "varying" : "single"];
    const [long, short] = [1, 100].map((factor) => {
      const rates = waveRates(equations, block, (factor * SHORT_WAVES) / extent.space, point);
      const size = Math.max(0, ...rates.map((rate) => rate.abs()));
      const rate = Math.max(0, ...rates.map(({ re }) => re));
      return { block, size, rate: rate > least * size ? rate : 0 };
    });
    return short.rate > 3 * long.rate ? short : { ...short, rate: 0 };
  });
}

export function describeIllPosedness(
  equations: readonly Equation[],
  scope: Scope,
  { block }: Growth,
  { x, t }: Pick<Point, "x" | "t">,
): string {
  const leading = block.map((field) => derivativeName(scope, field, equations[field].order)).join(" and ");
  const where = `${located(scope, "space", x, 4)}, ${located(scope, "time", t, 4)}`;
  return `The equation is ill-posed at ${where}: there short waves grow without bound, as under a negative diffusivity. Check the sign of the coefficient of ${leading}.`;
}

/** Refuses equations that are ill-posed at one of the points. */
export function checkPosedness(equations: readonly Equation[], scope: Scope, points: readonly Point[]): void {
  for (const point of points) {
    const growth = growthAt(equations, scope, point).find(({ rate }) => rate > 0);
    if (growth)
      throw new HalflineError("ill-posed", describeIllPosedness(equations, scope, growth, point), { key: "equation" });
  }
}
