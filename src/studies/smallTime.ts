import { Complex } from "complex.js";
import { withKernels } from "../kernels/pool.js";
import { buildLattice } from "../lattice/lattice.js";
import { buildMesh } from "../lattice/mesh.js";
import { modelOf, splitFor } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import { settingsOf, type Options } from "../solver/options.js";
import { spatialMethodOf } from "../solver/evenRun.js";
import { impulseAt } from "../splitting/fixed.js";
import { roughTimeline } from "../survey/timeline.js";
import { Forcing } from "../steps/linear.js";
import { SeriesStepper } from "../steps/series.js";
import { buildSystem } from "../steps/system.js";
import { Checks } from "../support/checks.js";

export interface SmallTimeCoefficients {
  /** The nodes inside the window. */
  x: number[];
  /** K[field][j][n] is K_j at node n; K_0 is the initial data. */
  K: Record<string, Complex[][]>;
}

/** No stencil reaches further than this many nodes. */
const WIDEST_REACH = 12;

/** The coefficients of q(τ) = φ + K_1τ + … + K_rτ^r for the linear part of a problem, about t = 0, with r = `terms`. */
export function smallTimeCoefficients(
  problem: Problem,
  options: Pick<Options, "terms" | "stencil" | "closure"> & { h: number },
): SmallTimeCoefficients {
  const whole = modelOf(problem);
  const [model, settings] = [splitFor("The small-time series", whole, "equation"), settingsOf(options, whole)];
  const h = new Checks("invalid-option").positive("h", settings.h);
  const mesh = buildMesh(model, h, model.window + (model.hasRightEnd ? 0 : WIDEST_REACH * (settings.terms + 1) * h));
  return withKernels(settings.kernel, (kernels) => {
    const system = buildSystem(buildLattice(model, mesh, spatialMethodOf(settings)), kernels, model.isComplex);
    const { vectors, boundary } = system;
    const x = Array.from(mesh.x.subarray(0, mesh.windowSize), (place) => model.scope.origin.space + place);
    const K = Object.fromEntries(model.fields.map(({ name }): [string, Complex[][]] => [name, []]));
    const keep = (term: number): void =>
      model.fields.forEach(({ name }, index) => {
        const [{ data }, at] = [kernels.heap, vectors.field(term, index)];
        K[name].push(
          x.map((_, n) => new Complex(data[at + n], model.isComplex ? data[at + vectors.imaginary + n] : 0)),
        );
      });
    const q = system.initialState();
    boundary.enter(q, 0, roughTimeline(whole).breaks[0] ?? model.time, impulseAt(0, system));
    keep(q);
    new SeriesStepper(system, settings.terms, Infinity).expand(q, 0, 1, new Forcing(), true, keep);
    return { x, K };
  });
}
