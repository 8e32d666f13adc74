import type { Solution } from "../solution/solution.js";
import { largestMagnitude } from "../support/arrays.js";
import { linePanel, type Line } from "./lines.js";
import type { Panel } from "./svg.js";
import { timeStyleOf } from "./views.js";

/** Coefficients below this part of the largest are drawn at it. */
const FLOOR = 1e-16;

/** The size of the Fourier coefficients at the chosen stored times. A real profile needs only k ≥ 0. */
export function spectrumPanel(solution: Solution, what: string, indices: readonly number[]): Panel {
  const spectra = indices.map((index) => solution.spectrum(solution.t[index], what));
  const sizes = spectra.map(({ re, im }) => re.map((value, j) => Math.hypot(value, im[j])));
  const floor = FLOOR * (Math.max(...sizes.map((own) => largestMagnitude(own))) || 1);
  const lines = spectra.map(({ k }, j): Line => {
    const isShown = (n: number): boolean => (solution.isComplex || k[n] >= 0) && sizes[j][n] > floor;
    const [first, last] = [k.findIndex((_, n) => isShown(n)), k.findLastIndex((_, n) => isShown(n))];
    return {
      ...timeStyleOf(solution, indices, j),
      x: k.subarray(first, last + 1),
      y: sizes[j].subarray(first, last + 1).map((size) => Math.max(size, floor)),
    };
  });
  return linePanel(`Spectrum of ${what}`, { label: "k" }, { label: "size of the coefficient", isLog: true }, lines);
}
