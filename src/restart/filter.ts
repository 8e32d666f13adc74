import { sample, type Curve } from "../problem/pieces.js";
import { evenPoints, sortedDistinct, type Planes } from "../support/arrays.js";
import { integrate } from "../support/legendre.js";

// Samples of a jump or a kink fold its short waves into long ones, and dispersion keeps those. So near one the data
// are passed through a filter that keeps the waves that the mesh carries, and drops those that it would fold.

const filtering = {
  /** The filter is sin(πs)/(πs) under a Gaussian of this many cells, which is flat to a phase of 1.8 a cell. */
  width: 3.5,
  /** It is below 1e-9 beyond this many cells. */
  reach: 22,
};

function kernel(s: number): number {
  return s === 0 ? 1 : (Math.sin(Math.PI * s) / (Math.PI * s)) * Math.exp(-((s / filtering.width) ** 2) / 2);
}

/** Filters the samples of a curve at the places near its breaks. */
export function filterNearBreaks(curve: Curve, breaks: readonly number[], places: Float64Array, values: Planes): void {
  const [first, last] = [places[0], places[places.length - 1]];
  for (let n = 1; n < places.length - 1; n++) {
    const [x, h] = [places[n], (places[n + 1] - places[n - 1]) / 2];
    const [from, to] = [x - filtering.reach * h, x + filtering.reach * h];
    const near = breaks.filter((at) => at > from && at < to);
    if (near.length === 0 || from < first || to > last) continue;
    const total = integrate(
      (y) => {
        const [{ re, im }, weight] = [sample(curve, [y]), kernel((y - x) / h) / h];
        return { re: weight * re[0], im: weight * im[0] };
      },
      sortedDistinct([...evenPoints(from, to, filtering.reach / 2), ...near]),
    );
    [values.re[n], values.im[n]] = [total.re, total.im];
  }
}
