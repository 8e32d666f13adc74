import type { Complex } from "complex.js";
import { endOf } from "../dae/closures.js";
import { MeshDae } from "../dae/dae.js";
import { evaluator } from "../expression/evaluate.js";
import { located } from "../expression/scope.js";
import { USES } from "../expression/tree.js";
import { spacingAt } from "../mesh/mesh.js";
import { jetOf } from "../mesh/reading.js";
import type { State } from "../mesh/state.js";
import { placeOf, type Condition } from "../problem/conditions.js";
import type { Jet } from "../problem/initial.js";
import type { Model } from "../problem/model.js";
import { ENDS } from "../problem/needs.js";
import { coefficientAt, termsOf } from "../problem/symbol.js";
import { finiteOrZero } from "../survey/sizes.js";
import type { Fault } from "./diagnosis.js";

/** Characteristics may enter through an end that has no condition, until they have come this part of the window. */
const UNGOVERNED = 0.01;

/** Data are read this part of the time ahead, to show which way they are turning. */
const AHEAD = 1e-9;
/** A flow that would cross less than this part of the window in the whole time stands still. */
const STILL = 1e-4;

/** An end of a scalar equation of first order. */
interface Gate {
  side: number;
  field: number;
  x: number;
  inward: number;
  condition?: Condition;
  /** How far characteristics have entered without a condition. */
  entered: number;
  /** The inward speed when it was last steered, and the time of that. */
  last?: { speed: number; t: number };
}

/** A condition of a first-order equation holds only while the flow enters through its end (Bardos, le Roux and Nédélec, 1979). */
export class Flow {
  /** True once a condition has come back. That leaves a kink, which travels. */
  hasTurned = false;
  private readonly gates: Gate[];

  constructor(
    private readonly model: Model,
    lastSide: number,
  ) {
    const ends = ENDS.slice(0, model.fold ? 0 : model.hasRightEnd ? 2 : 1);
    this.gates = model.equations.flatMap(({ relation, order, timeOrder, block }, field) => {
      const isScalarFlow = order === 1 && timeOrder === 1 && block.length === 1 && !model.isComplex;
      const canTurn = (): boolean =>
        termsOf(relation).some(({ leaf, slope }) => leaf.dx === 1 && slope.uses & (USES.time | USES.field));
      return (isScalarFlow && canTurn() && !model.hasPseudoTime ? ends : []).map((end, j) => ({
        side: j * lastSide,
        field,
        x: placeOf(end, model.scope),
        inward: 1 - 2 * j,
        condition: model.boundaries[end].conditions.find((each) => each.field === field),
        entered: 0,
      }));
    });
  }

  private speedAt({ field, x, inward }: Gate, state: State, t: number, value?: Complex): number {
    const [own, { relation }] = [jetOf(state, 1, x), this.model.equations[field]];
    const jet: Jet = (leaf) => (value && leaf.field === field && leaf.dx + leaf.dt === 0 ? value : own(leaf));
    const [speed, mass] = [1, 0].map((dx) => coefficientAt(relation, field, dx, 1 - dx, { x, t, jet }).re);
    return (inward * speed) / mass;
  }

  /** Whether a condition is to be set aside. Under a given value that would enter, that is if the shock from it leaves. */
  private leaves(gate: Gate, dae: MeshDae, state: State, t: number): boolean {
    const { condition, side, field, x } = gate;
    const given =
      condition?.order === 0 && condition.datum && evaluator(condition.datum).at(x, t + AHEAD * this.model.time);
    const speed = this.speedAt(gate, state, t);
    const ofGiven = given ? this.speedAt(gate, state, t, given) : speed;
    // At the foot of a fan the flow may creep in under a value that would leave. Then that value is better than none.
    if (gate.entered > UNGOVERNED * this.model.window) return false;
    const still = (STILL * this.model.window) / this.model.time;
    // The closure divides by the speed, so a condition comes back only once that is under way.
    if (ofGiven > 0) return speed + ofGiven < (dae.isFree(side, field) ? still : 0);
    // A condition that holds pins the speed at the end, so the next node shows the flow.
    const { node, inward } = endOf(state.mesh, side);
    const inner = this.speedAt({ ...gate, x: state.mesh.x[node + inward] }, state, t);
    return dae.isFree(side, field) || inner < 0 || (ofGiven < 0 && speed + ofGiven < still);
  }

  /**
   * Sets aside the conditions at outflows, and restores the others. If one has come back, this gives the time in which the
   * flow will enter by the `width`, since it starts from rest.
   */
  steer(dae: MeshDae, state: State, t: number, width: number): number | undefined {
    let entry: number | undefined;
    for (const gate of this.gates) {
      if (!gate.condition) continue;
      const [isFree, speed, { last }] = [this.leaves(gate, dae, state, t), this.speedAt(gate, state, t), gate];
      gate.last = { speed, t };
      if (!dae.setFree(gate.side, gate.field, isFree) || isFree || !last) continue;
      entry = speed >= 0 && t > last.t ? finiteOrZero(Math.sqrt((2 * width * (t - last.t)) / (speed - last.speed))) : 0;
    }
    this.hasTurned ||= entry !== undefined;
    return entry;
  }

  /** Whether a step has let the flow enter by more than a cell, at an end whose condition was set aside. */
  overshoots(dae: MeshDae, end: State, t: number, tau: number): boolean {
    return this.gates.some(
      (gate) =>
        dae.isFree(gate.side, gate.field) &&
        !this.leaves(gate, dae, end, t) &&
        this.speedAt(gate, end, t) * tau > spacingAt(end.mesh.x, endOf(end.mesh, gate.side).node),
    );
  }

  /** Takes in a step, and tells if the flow has gone on entering where nothing says what it brings. */
  faultAfter(dae: MeshDae, state: State, t: number, tau: number): Fault | undefined {
    const { scope, window } = this.model;
    for (const gate of this.gates) {
      if (gate.condition && !dae.isFree(gate.side, gate.field)) continue;
      gate.entered = Math.max(0, gate.entered + (this.speedAt(gate, state, t) * tau || 0));
      if (gate.condition || !(gate.entered > UNGOVERNED * window)) continue;
      const where = `${located(scope, "space", gate.x)} by ${located(scope, "time", t, 3)}`;
      const cure = `Give a condition there, such as "${scope.fields[gate.field]} = 0"; it holds only while the flow enters.`;
      return { code: "boundary-conditions", message: `The flow has turned, and enters at ${where}. ${cure}` };
    }
    return undefined;
  }
}
