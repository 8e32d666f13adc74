import type { ErrorWeights } from "../adapt/weights.js";
import { endOf } from "../dae/closures.js";
import type { Residual } from "../dae/residual.js";
import type { Side } from "../dae/sides.js";
import { located } from "../expression/scope.js";
import { branches, isFieldSwitch } from "../expression/tree.js";
import { jetOf } from "../mesh/reading.js";
import type { State } from "../mesh/state.js";
import type { Plan } from "../plan/plan.js";
import { unfoldedPlace } from "../problem/fold.js";
import { ENDS } from "../problem/needs.js";
import { describeIllPosedness, growthAt } from "../problem/posedness.js";
import { evenPoints } from "../support/arrays.js";
import { HalflineError, type ErrorCode } from "../support/errors.js";
import { brief, describe } from "../support/wording.js";
import { DEAD_BAND } from "./sliding.js";

/** Why a problem itself cannot be solved further. */
export interface Fault {
  code: ErrorCode;
  message: string;
}

const diagnosing = {
  /** Conditions whose rows are independent by less than this are not. */
  dependence: 1e-10,
  /** A breakdown within this many nodes of an end belongs to its conditions, unless the solution has grown this much. */
  nodes: 8,
  growth: 10,
  /** After a breakdown, ill-posedness is looked for at this many nodes. */
  samples: 64,
};

export function illPosednessAt(
  { model }: Plan,
  state: State,
  parts: number,
  points: readonly number[],
  t: number,
): Fault | undefined {
  const { origin } = (model.fold?.whole ?? model).scope;
  for (const x of points.map((p) => state.mesh.x[p])) {
    const growth = growthAt(model.equations, model.scope, { x, t, jet: jetOf(state, parts, x) }).find(
      ({ rate }) => rate > 0,
    );
    if (growth)
      return {
        code: "ill-posed",
        message: describeIllPosedness(model.equations, { ...model.scope, origin }, growth, {
          x: unfoldedPlace(model, growth.block[0], x),
          t,
        }),
      };
  }
  return undefined;
}

/** Whether the argument of a root has become negative, by the last probe. One that has left its table is bad data. */
export function hasNegativeRoot({ bulk, form, heap }: Residual, { nearness, weights }: ErrorWeights): boolean {
  // Where errors are diluted, a step may undershoot by as much more.
  const weightAt = (p: number): number => Math.min(1, ...weights.map((own) => own[p]));
  return form.guards.some(({ low, high, table }, k) => {
    const [{ data }, at] = [heap, bulk.probed[bulk.probed.length - form.guards.length + k]];
    let stray: number | undefined;
    for (let n = bulk.count - 1; n >= 0; n--) {
      const value = data[at + n];
      if (!(value < low || value > high) || nearness[bulk.first + n] < 1) continue;
      if (table !== undefined || value * weightAt(bulk.first + n) < low) stray = value;
    }
    if (stray === undefined || table === undefined) return stray !== undefined;
    throw new HalflineError(
      "bad-data",
      `Table "${table}" does not cover ${brief(stray)}, where the solution needs it. Add rows.`,
      { key: "functions" },
    );
  });
}

function conditionsAt({ model }: Plan, { mesh }: Residual, sides: readonly Side[], side: number, t: number): string {
  const texts = sides[side].closings.map(({ text }) => describe(text));
  const where = `${located(model.scope, "space", mesh.x[endOf(mesh, side).node])}, ${located(model.scope, "time", t, 5)}`;
  return `At ${where} the boundary ${texts.length > 1 ? "conditions" : "condition"} ${texts.join(" and ")}`;
}

/** Looks at the partials of the last probe for conditions that fix one quantity twice. */
export function dependentConditions(
  plan: Plan,
  system: Residual,
  sides: readonly Side[],
  scales: readonly number[],
  t: number,
): Fault | undefined {
  const { parts, unknowns } = system.form;
  for (const side of [0, sides.length - 1]) {
    const basis: Map<string, number>[] = [];
    for (const { plane, sites, closing } of system.rows) {
      if (!closing || !sides[side].closings.includes(closing) || sides[side].closings.length < 2) continue;
      const [{ site }] = sites;
      const row = new Map<string, number>();
      site.formula.partials.forEach((each, k) => {
        const scale = scales[unknowns[Math.floor(each.plane / parts)].field];
        if (each.row === plane % parts)
          row.set(`${each.plane} ${each.stencil} ${each.isRate}`, scale * system.heap.data[site.probed[parts + k]]);
      });
      const before = new Map(row);
      for (const other of basis) {
        const [key, pivot] = [...other].reduce((best, each) => (Math.abs(each[1]) > Math.abs(best[1]) ? each : best));
        const factor = (row.get(key) ?? 0) / pivot;
        for (const [column, value] of other) row.set(column, (row.get(column) ?? 0) - factor * value);
      }
      if ([...before.values()].every((value) => value === 0)) continue;
      if ([...row].some(([key, value]) => !(Math.abs(value) <= diagnosing.dependence * Math.abs(before.get(key) ?? 0))))
        basis.push(row);
      else {
        const cause =
          "are not independent: they contradict each other, or leave the solution undetermined. Replace one.";
        return { code: "boundary-conditions", message: `${conditionsAt(plan, system, sides, side, t)} ${cause}` };
      }
    }
  }
  return undefined;
}

/** The cause of a breakdown, if it is other than a blow-up. */
export function diagnose(
  plan: Plan,
  system: Residual,
  sides: readonly Side[],
  errorWeights: ErrorWeights,
  state: State,
  t: number,
): Fault | undefined {
  const { parts } = system.form;
  const nodes = evenPoints(state.mesh.reach + 1, errorWeights.windowEnd - 1, diagnosing.samples).map(Math.round);
  const mayBeRounding = system.form.guards.length > 0 && !hasNegativeRoot(system, errorWeights);
  const fault = mayBeRounding
    ? undefined
    : illPosednessAt(
        plan,
        state,
        parts,
        nodes.filter((p) => errorWeights.nearness[p] > 0),
        t,
      );
  if (fault || errorWeights.growth > diagnosing.growth) return fault;
  let [fastest, point] = [0, -1];
  state.rates.slice(0, parts * errorWeights.scales.length).forEach((rates, plane) =>
    rates.forEach((rate, p) => {
      const size = (Math.abs(rate) * errorWeights.nearness[p]) / errorWeights.scales[Math.floor(plane / parts)];
      if (size > fastest) [fastest, point] = [size, p];
    }),
  );
  const isAtFault = (side: number): boolean =>
    sides[side].closings.some(({ formula }) => !formula.isLinear) &&
    (point < 0 || Math.abs(point - endOf(state.mesh, side).node) <= diagnosing.nodes);
  const side = [0, sides.length - 1].find(isAtFault);
  if (side === undefined) return undefined;
  const { conditions } = plan.model.boundaries[ENDS[Math.sign(side)]];
  const cause = conditions.some(({ relation }) => branches(relation).some(isFieldSwitch))
    ? `cannot be met near the present state, as when its switch undoes itself at once. ${DEAD_BAND}`
    : "cannot be met near the present state. Check signs and coefficients, or start from data that meet them.";
  return { code: "boundary-conditions", message: `${conditionsAt(plan, system, sides, side, t)} ${cause}` };
}
