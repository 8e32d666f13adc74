import { branches, fieldsIn, USES, type Expr } from "../expression/tree.js";
import { MOST_AMPLIFICATION } from "../plan/plan.js";
import { Regularization } from "../plan/regularization.js";
import { polesIn } from "../problem/curves.js";
import { allConditionsOf, typedOf, type Model } from "../problem/model.js";
import { hasNonlinearCapacity } from "../restart/initialData.js";
import type { Integration } from "../run/integration.js";
import { hasLongTable } from "../run/stepPlanner.js";
import type { Survey } from "../survey/survey.js";
import type { Posed, Run } from "./run.js";

// A run on the moving mesh can follow its own error, and then needs no second run to be compared with.

const trusting = {
  /** The error equation gives the true error to about this factor. */
  safety: 2,
  /** One probe tells the error of a step only roughly where nothing is stiff. What it misses is about this part of the run's own tolerance. */
  unseen: 0.4,
};

/**
 * A table or a function in code is smooth only in pieces, and a mesh has no nodes where those meet. A source that varies in
 * time is integrated by quadrature, whose defect may vanish at the probe by chance.
 */
const hidesErrors = (relation: Expr): boolean =>
  Boolean(relation.uses & USES.time) || branches(relation).some(({ kind }) => kind === "data");

/** A jump in one field then drives a flux of another, which the similarity start misses. */
const tiesFields = (model: Model): boolean =>
  allConditionsOf(model).some(({ relation, field }) =>
    fieldsIn(relation).some((leaf) => leaf.field !== field && !model.equations[leaf.field].isUniform),
  );

/**
 * Whether the error equation covers all of a problem's error. It knows the values at the stored times, of fields that are
 * smooth and forget old errors. What is rounded off, or read from the solution in another way, takes two runs.
 */
export function followsOwnError({ model, settings }: Omit<Posed, "given">, survey: Survey): boolean {
  const { h, dt, length, until, dense } = settings;
  const isPlain =
    survey.hardest === "dissipative" &&
    model.equations.every(({ order, relation }) => order <= 2 && !hidesErrors(relation)) &&
    [h, dt, length, until, model.chart].every((each) => each === undefined) &&
    !(dense || typedOf(model).scope.outputs?.length || model.impulses?.length || hasLongTable(survey)) &&
    !(survey.isBroken && model.equations.some((_, field) => hasNonlinearCapacity(model, field))) &&
    !(survey.dataJumps.length > 0 && tiesFields(model)) &&
    polesIn(model).length === 0;
  if (!isPlain) return false;
  const regularization = new Regularization(model, survey.sizes, Number.EPSILON);
  model.equations.forEach((_, field) => regularization.equation(field));
  const inBulk = regularization.amounts.length;
  for (const { relation } of allConditionsOf(model)) regularization.relation(relation, true);
  return !regularization.hasSwitch && regularization.edges.length === 0 && regularization.amounts.length === inBulk;
}

/** Undefined if the run has not followed its error, or has lost it; or if it may have spread a lasting jump, or cut a tail. */
export function globalErrorOf({ plan, globalError, adaptor, output }: Integration): Run["globalError"] {
  if (!globalError || output.mayHaveJumps || plan.amplifications.includes(MOST_AMPLIFICATION)) return undefined;
  const { peaks, scales } = adaptor.weights;
  // A field may have stayed below the size that its errors were measured against.
  const boundOf = (error: number, field: number): number =>
    error && Math.max(trusting.safety * error, error + trusting.unseen * plan.tolerance * scales[field]) / peaks[field];
  const [inWindow, atLast] = [globalError.largest, globalError.atLast].map((errors) =>
    Math.max(trusting.unseen * plan.tolerance, ...errors.map(boundOf)),
  );
  return inWindow < Infinity ? { inWindow, atLast } : undefined;
}
