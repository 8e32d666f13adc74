import { Adaptor } from "../adapt/adaptor.js";
import { Edges } from "../adapt/edges.js";
import { ErrorWeights } from "../adapt/weights.js";
import { Discretizer, mostCellsFor } from "../dae/discretizer.js";
import { formOf } from "../dae/form.js";
import type { Kernels } from "../kernels/kernels.js";
import type { Plan } from "../plan/plan.js";
import { Regularization } from "../plan/regularization.js";

/** What lays out a plan's equations on a mesh, and what adapts that mesh. */
export function partsOf(plan: Plan, kernels: Kernels): { discretizer: Discretizer; adaptor: Adaptor } {
  const regularization = new Regularization(
    plan.model,
    plan.sizes,
    plan.tolerance,
    plan.survey.dataJumps,
    plan.wetsFilms,
  );
  const form = formOf(plan, regularization);
  const weights = new ErrorWeights(plan, form.parts);
  const edges = new Edges(plan, regularization.edges, form.parts);
  return {
    discretizer: new Discretizer(plan, form, weights, edges, kernels),
    adaptor: new Adaptor(plan, weights, edges, form.parts, mostCellsFor(form.parts * form.unknowns.length)),
  };
}
