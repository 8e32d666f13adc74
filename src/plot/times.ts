import { isAliased, resolvingTimes } from "../solution/aliasing.js";
import { LatticeSolution, type Solution } from "../solution/solution.js";
import { HalflineError } from "../support/errors.js";

/** A picture needs no more accuracy than this. */
const DRAWN = 1e-4;

/** The solution at as many times as it needs to be drawn against time. If it cannot be solved again, a `note` says so. */
export function resolvedInTime(solution: Solution): { fine: Solution; note?: string } {
  const data = LatticeSolution.dataOf(solution);
  if (!isAliased(data)) return { fine: solution };
  try {
    const isKnown = (data.errorEstimate ?? 0) < DRAWN;
    const fine = isKnown && data.solveAt?.(resolvingTimes(data), data.errorEstimate === undefined ? undefined : DRAWN);
    if (fine) return { fine: new LatticeSolution({ ...fine, places: data.places }) };
  } catch (error) {
    if (!(error instanceof HalflineError)) throw error;
  }
  return { fine: solution, note: 'The solution changes faster than these stored times show. Give more "times".' };
}
