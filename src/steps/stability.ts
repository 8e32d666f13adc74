import { Complex } from "complex.js";
import { interiorRow, uniformTerms } from "../lattice/discretization.js";
import { buildLattice, type Lattice } from "../lattice/lattice.js";
import { buildMesh } from "../lattice/mesh.js";
import { evenPoints, range } from "../support/arrays.js";
import { eigenvalues, sum } from "../support/complex.js";
import { HalflineError } from "../support/errors.js";
import { brief, plural } from "../support/wording.js";

/** The growth over a whole run that still counts as stable. */
const ALLOWED_GROWTH = 1e-6;
const MODEL_NODES = 32;

/** The rates of A: those of waves on the infinite lattice, and the eigenvalues of a short one for the closures' own. */
function ratesOf({ model, mesh, method, discretizations }: Lattice): Complex[] {
  const short = buildLattice(
    model,
    buildMesh(model, mesh.h, Math.min(mesh.uniformSize - 1, MODEL_NODES) * mesh.h),
    method,
  );
  return model.fields.flatMap((field, index) => {
    const { left, weights } = interiorRow(uniformTerms(field, discretizations[index], mesh.h));
    const waves = evenPoints(-Math.PI, Math.PI, 256).map((angle) =>
      sum(weights.map((weight, j) => weight.mul(new Complex({ abs: 1, arg: angle * (j - left) })))),
    );
    return [...waves, ...eigenvalues(short.operators[index].dense())];
  });
}

function truncatedExp(z: Complex, terms: number): Complex {
  return range(1, terms + 1).reduceRight((total, j) => total.mul(z).div(j).add(1), Complex.ONE);
}

/** The longest τ at which the series of `terms` terms amplifies no mode more than the exact step does. */
export function seriesLimit(lattice: Lattice, terms: number): number {
  const rates = ratesOf(lattice);
  const fastest = Math.max(...rates.map((rate) => rate.abs()));
  const { time } = lattice.model;
  const isStable = (tau: number): boolean =>
    rates.every(
      (rate) =>
        truncatedExp(rate.mul(tau), terms).abs() <=
        Math.max(1, Math.exp(rate.re * tau)) * (1 + (ALLOWED_GROWTH * tau) / time + 1e-15),
    );
  // A run shorter than the fastest rate's time scale has no room to grow.
  if (fastest * time <= 1) return Infinity;
  let [stable, unstable] = [1e-9 / fastest, 1e-9 / fastest];
  while (isStable(unstable) && unstable < 100 / fastest)
    [stable, unstable] = [unstable, unstable * (unstable * fastest < 0.1 ? 4 : 1.2)];
  for (let halving = 0; halving < 12; halving++) {
    const middle = (stable + unstable) / 2;
    if (isStable(middle)) stable = middle;
    else unstable = middle;
  }
  return stable * fastest < 0.02 ? 0 : stable;
}

export function refuseUnstableSeries(terms: number, limit: number, dt: number | undefined): never {
  const series = `The series of ${plural(terms, "term")}`;
  const message =
    limit === 0 || dt === undefined
      ? `${series} is unstable for this equation and stencil at every useful step. Use terms: 4, or linearStep: "resummed", which is stable for any dt.`
      : `${series} is unstable at dt = ${brief(dt)}: its stability limit on this mesh is dt ≤ ${brief(0.994 * limit, 3)}. Use such a step, or linearStep: "resummed", which is stable for any dt.`;
  throw new HalflineError("unsuitable-method", message, { key: "dt" });
}
