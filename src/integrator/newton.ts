/** A nonlinear system, with its present iterate. */
export interface Equations {
  /** Takes a new Jacobian at the iterate, and factors it. */
  refresh(): void;
  /** Corrects the iterate with the factors at hand, and gives the size of the correction. */
  correct(): number;
  /**
   * For damping: keeps only a part of the last correction, and gives the size of the one that would follow it with the same
   * factors. Equations without it are helped by a shorter step instead.
   */
  trial?(part: number): number;
}

export interface NewtonLimits {
  /** The error to reach, and the level below which corrections that have stopped falling are rounding. */
  goal: number;
  noise: number;
  iterations: number;
  /** The rate of convergence to assume until one is seen, and the best to believe of the first that is. */
  firstRate: number;
  leastRate: number;
  /** So many corrections are made before the rate is judged. */
  unjudged: number;
  /** True if the Jacobian was taken at the first iterate. */
  isFresh: boolean;
  /** For a step that cannot be shortened: it takes new Jacobians and goes on, where it would otherwise give up. */
  isPatient: boolean;
}

export interface NewtonResult {
  iterations: number;
  /** How much of a correction was left after the next. */
  rate: number;
  isStalled: boolean;
}

/** A patient iteration takes a new Jacobian whenever more than this part of a correction is left after the next. */
const SLOW = 0.1;

const damping = {
  /** Corrections below this part of the solution are taken whole. */
  small: 0.1,
  leastPart: 1e-6,
};

/** Halves a correction until the next is smaller: Deuflhard's natural monotonicity test. False if no part of it helps. */
function damp(equations: Equations, size: number): boolean {
  for (let part = 1; equations.trial && part > damping.leastPart; part /= 2)
    if (equations.trial(part) <= (1 - part / 4) * size) return true;
  return false;
}

/** The simplified Newton method (Hairer and Wanner, Solving ODEs II, IV.8). Undefined if it does not converge. */
export function newton(equations: Equations, limits: NewtonLimits): NewtonResult | undefined {
  const { goal, noise, isPatient, iterations: most } = limits;
  let { firstRate: rate, isFresh } = limits;
  for (let iterations = 1, last = NaN; iterations <= most; iterations++) {
    const size = equations.correct();
    if (Number.isNaN(size)) return undefined;
    if (iterations > 1) rate = Math.max(size / last, iterations === 2 ? limits.leastRate : 0);
    if (size <= goal || (rate < 1 && (size * rate) / (1 - rate) <= goal)) return { iterations, rate, isStalled: false };
    if (iterations > 1 && rate > 0.5 && size < noise) return { iterations, rate, isStalled: true };
    const isDamped = equations.trial !== undefined && size > damping.small;
    if (isDamped && !damp(equations, size)) return undefined;
    const isHopeless =
      iterations > limits.unjudged && (rate >= 1 || size * rate ** (most - iterations) > goal * (1 - rate));
    if (isPatient ? (iterations > 1 && rate > SLOW) || !isFresh || isDamped : isHopeless && !isFresh && rate < 1) {
      equations.refresh();
      isFresh = true;
    } else if (isHopeless && !isPatient && (iterations > 2 || rate >= 1)) return undefined;
    last = size;
  }
  return undefined;
}
