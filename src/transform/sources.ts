import { evaluator } from "../expression/evaluate.js";
import type { Mesh } from "../lattice/mesh.js";
import { coefficientCurves } from "../problem/curves.js";
import type { SplitModel } from "../problem/split.js";
import { notFinite, type Piece } from "../problem/pieces.js";
import { survey } from "../problem/scan.js";
import { largestPart, planes, range, sortedDistinct, type Planes } from "../support/arrays.js";
import { fitLegendre, GAUSS_SIZE, gaussPointsOn, legendreTail } from "../support/legendre.js";
import { refuseTransform } from "./admissible.js";

/** profile(x)·history(t) */
export interface Product {
  profile: Planes;
  history: Piece[];
}

const TOLERANCE = 1e-12;
const MOST_SAMPLES = 2e7;
const MOST_PRODUCTS = 100;

/** Takes the product through the largest entry out of the columns, and returns its factors. */
function peel(columns: Planes[]): { profile: Planes; weights: Planes } {
  const sizes = columns.map(largestPart);
  const largest = sizes.reduce((a, b) => Math.max(a, b));
  const pivot = columns[sizes.indexOf(largest)];
  const profile = { re: pivot.re.slice(), im: pivot.im.slice() };
  const node = profile.re.findIndex((re, n) => Math.max(Math.abs(re), Math.abs(profile.im[n])) === largest);
  const [a, b] = [profile.re[node], profile.im[node]];
  const weights = planes(columns.length);
  columns.forEach(({ re, im }, j) => {
    const x = (weights.re[j] = (re[node] * a + im[node] * b) / (a * a + b * b));
    const y = (weights.im[j] = (im[node] * a - re[node] * b) / (a * a + b * b));
    for (let n = 0; n < re.length; n++) {
      re[n] -= x * profile.re[n] - y * profile.im[n];
      im[n] -= x * profile.im[n] + y * profile.re[n];
    }
  });
  return { profile, weights };
}

/** Writes the source f(x, t) as a sum of products, by cross approximation of its samples. Each has a transform of its own. */
export function separatedSource(model: SplitModel, { x }: Mesh): Product[] {
  const source = evaluator(model.fields[0].rest);
  const slices = coefficientCurves([model.fields[0].rest], "time", "equation", model).flatMap(
    (curve) => survey(curve, 0, model.time, { tolerance: TOLERANCE }).pieces,
  );
  const tooRich = (): never =>
    refuseTransform("sd-utm", "cannot separate this source into few enough products of space and time");
  for (let edges = sortedDistinct([0, model.time, ...slices.map(({ to }) => to)], 1e-15 * model.time); ;) {
    const times = edges.slice(1).flatMap((to, j) => [...gaussPointsOn(edges[j], to)]);
    if (times.length * x.length > MOST_SAMPLES) tooRich();
    const columns = times.map((t) => {
      const values = planes(x.length);
      if (source.fill(x, t, x.length, values) >= 0) throw notFinite({ along: "time", key: "equation" }, t);
      return values;
    });
    const remainder = (): number => columns.reduce((largest, column) => Math.max(largest, largestPart(column)), 0);
    const negligible = TOLERANCE * remainder();
    const products: Product[] = [];
    while (remainder() > negligible) {
      const { profile, weights } = peel(columns);
      const seriesOf = (part: Float64Array, j: number): Float64Array =>
        fitLegendre(part.subarray(j * GAUSS_SIZE, (j + 1) * GAUSS_SIZE));
      const history = range(0, edges.length - 1).map((j) => ({
        from: edges[j],
        to: edges[j + 1],
        re: seriesOf(weights.re, j),
        im: seriesOf(weights.im, j),
      }));
      if (products.push({ profile, history }) > MOST_PRODUCTS) tooRich();
    }
    const unresolved = products.flatMap(({ profile, history }) => {
      const size = largestPart(profile);
      return history.filter(
        ({ re, im, from, to }) =>
          (legendreTail(re) + legendreTail(im)) * size * (to - from) > 10 * negligible * model.time,
      );
    });
    if (unresolved.length === 0) return products;
    edges = sortedDistinct([...edges, ...unresolved.map(({ from, to }) => (from + to) / 2)]);
  }
}
