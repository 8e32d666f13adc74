import { pointFunction } from "../expression/pointwise.js";
import { fieldsIn } from "../expression/tree.js";
import { jetOf } from "../mesh/reading.js";
import type { State } from "../mesh/state.js";
import type { Plan, Until } from "../plan/plan.js";
import type { DenseStep } from "./denseStep.js";
import { frameIn } from "./unfold.js";

/** Each step is searched at this many times, so that a brief crossing is seen. */
const SAMPLES = 8;
const HALVINGS = 48;

/** A function of the state whose root ends a step. */
export class Event {
  readonly readsDerivative: boolean;
  private readonly value: (state: State, t: number) => number;
  /** The sign that the relation has once the condition holds; 0 until that is known. */
  private sense: number;

  constructor({ relation, sense, valueIn }: Until, plan: Plan, parts: number) {
    const local = pointFunction(relation, parts === 2);
    this.value = (state, t) =>
      valueIn ? valueIn(frameIn(plan, state, parts), t) : local(0, t, jetOf(state, parts, 0)).re;
    this.sense = sense;
    this.readsDerivative = fieldsIn(relation).some(({ dx, dt }) => dx + dt > 0);
  }

  holds(state: State, t: number): boolean {
    const value = this.value(state, t);
    this.sense ||= -Math.sign(value);
    return this.sense * value >= 0;
  }

  /** The part of a step at which the condition first holds, if it does. */
  find(step: DenseStep): number | undefined {
    const holdsAt = (theta: number): boolean => this.holds(step.stateAt(theta), step.timeAt(theta));
    for (let j = 1; j <= SAMPLES; j++) {
      if (!holdsAt(j / SAMPLES)) continue;
      let [before, after] = [(j - 1) / SAMPLES, j / SAMPLES];
      for (let halving = 0; halving < HALVINGS; halving++) {
        const middle = (before + after) / 2;
        [before, after] = holdsAt(middle) ? [before, middle] : [middle, after];
      }
      return after;
    }
    return undefined;
  }
}
