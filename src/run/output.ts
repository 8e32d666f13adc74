import { frameOf } from "../mesh/reading.js";
import type { State } from "../mesh/state.js";
import type { Plan } from "../plan/plan.js";
import { lastAtOrBelow } from "../support/arrays.js";
import { SAME_TIME } from "../survey/timeline.js";
import { jumpsIn, type Jump } from "./shocks.js";

/** The stored times of a run: those that it has passed, with their frames, and those to come. */
export class Output {
  readonly times: number[] = [];
  readonly frames: { x: Float64Array; values: Float64Array }[] = [];
  readonly jumps: Jump[][] = [];
  private mayHaveJumps = false;

  /** `scales` are the fields' sizes, as they stand at each moment. */
  constructor(
    private readonly plan: Plan,
    private readonly wanted: readonly number[],
    private readonly scales: readonly number[],
    private readonly parts: number,
  ) {}

  get nextTime(): number {
    return this.wanted[this.times.length] ?? Infinity;
  }

  /** From the next stored time to the one after. */
  get nextInterval(): number {
    return (this.wanted[this.times.length + 1] ?? Infinity) - this.nextTime;
  }

  waitFrom(t: number): number {
    const { time } = this.plan.model;
    return (this.wanted[lastAtOrBelow(this.wanted, t + SAME_TIME * time) + 1] ?? time) - t;
  }

  /** A jump has been spread that diffusion does not widen, so stored states are searched for such from now on. */
  expectJumps(): void {
    this.mayHaveJumps = true;
  }

  add(state: State, t: number): void {
    const { plan, scales, parts } = this;
    if (t <= (this.times.at(-1) ?? -1)) return;
    this.times.push(t);
    this.frames.push(frameOf(state, parts * scales.length, plan.model.window));
    this.jumps.push(this.mayHaveJumps && t > 0 ? jumpsIn(plan, state, scales, parts) : []);
  }
}
