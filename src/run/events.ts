import { pointFunction } from "../expression/pointwise.js";
import { fieldsIn, USES } from "../expression/tree.js";
import { jetOf } from "../mesh/reading.js";
import type { State } from "../mesh/state.js";
import type { Memory, Plan } from "../plan/plan.js";
import { range } from "../support/arrays.js";
import { finiteOrZero } from "../survey/sizes.js";
import type { DenseStep } from "./denseStep.js";
import { frameIn } from "./unfold.js";

/** Each step is searched at this many times, so that a brief crossing is seen. */
const SAMPLES = 8;
const HALVINGS = 48;

/** A relation is clearly not 0 once it is this many tolerances of its size. */
const CLEAR = 10;

export const marginOf = ({ size }: Memory, tolerance: number): number => CLEAR * tolerance * size;

/** Functions of the state whose roots end a step. */
export class Events {
  private readonly all: { valueAt: (state: State, t: number) => number; memory: Memory; readsDerivative: boolean }[];

  constructor(
    private readonly plan: Plan,
    parts: number,
  ) {
    this.all = plan.conditions.map(({ relation, sense, valueIn, memory = { status: "armed", sense, size: 0 } }) => {
      const local = pointFunction(relation, parts === 2);
      return {
        valueAt: (state, t) =>
          valueIn ? valueIn(frameIn(plan, state, parts), t) : local(0, t, jetOf(state, parts, 0)).re,
        memory,
        readsDerivative: fieldsIn(relation).some(({ dx, dt }) => dx + dt > 0),
      };
    });
  }

  private holds({ status, sense, size }: Memory, value: number): boolean {
    const margin = status === "touching" ? marginOf({ status, sense, size }, this.plan.tolerance) : 0;
    return status !== "spent" && sense * value >= margin;
  }

  /** Takes note of a state that the run has reached, and gives the first condition that holds in it. */
  observe(state: State, t: number, isInRamp: boolean = false): number | undefined {
    const holding = this.all.map(({ valueAt, memory, readsDerivative }, j) => {
      // A derivative has no value to speak of while a jump is being spread.
      if (isInRamp && readsDerivative) return false;
      const value = valueAt(state, t);
      const isEquation = this.plan.conditions[j].sense === 0;
      memory.size = Math.max(memory.size, finiteOrZero(Math.abs(value)));
      const margin = marginOf(memory, this.plan.tolerance);
      if (isEquation && (memory.status === "spent" ? Math.abs(value) > margin : memory.sense === 0))
        memory.sense = -Math.sign(value);
      if (memory.sense * value < -margin) memory.status = "armed";
      // A strict inequality that is met with equality, as at rest, is not true yet.
      return this.holds(memory, value) && !(value === 0 && this.plan.conditions[j].isStrict);
    });
    return holding.includes(true) ? holding.indexOf(true) : undefined;
  }

  /** After the event `met`, the others that are at their edge may follow at once. */
  touch(met: number, state: State, t: number): void {
    this.all.forEach(({ valueAt, memory }, j) => {
      const isAtEdge = Math.abs(valueAt(state, t)) <= 2 * marginOf(memory, this.plan.tolerance);
      const { sense, relation } = this.plan.conditions[j];
      if (j !== met && isAtEdge && sense !== 0 && relation.uses & USES.field && memory.status === "spent")
        memory.status = "touching";
    });
  }

  /** The part of a step at which a condition first holds, with its index, if one does. */
  find(step: DenseStep): { theta: number; index: number } | undefined {
    const watched = range(0, this.all.length).filter((j) => this.all[j].memory.status !== "spent");
    const holdingAt = (theta: number): number | undefined => {
      const [state, t] = [step.stateAt(theta), step.timeAt(theta)];
      return watched.find((j) => {
        const [{ valueAt, memory }, { isStrict }] = [this.all[j], this.plan.conditions[j]];
        const value = valueAt(state, t);
        memory.sense ||= -Math.sign(value);
        return this.holds(memory, value) && !(value === 0 && isStrict);
      });
    };
    for (let j = 1; j <= SAMPLES && watched.length > 0; j++) {
      let index = holdingAt(j / SAMPLES);
      if (index === undefined) continue;
      let [before, after] = [(j - 1) / SAMPLES, j / SAMPLES];
      for (let halving = 0; halving < HALVINGS; halving++) {
        const middle = (before + after) / 2;
        const found = holdingAt(middle);
        [before, after, index] = found === undefined ? [middle, after, index] : [before, middle, found];
      }
      return { theta: after, index: index as number };
    }
    return undefined;
  }
}
