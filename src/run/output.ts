import type { State } from "../mesh/state.js";
import type { Plan } from "../plan/plan.js";
import { lastAtOrBelow } from "../support/arrays.js";
import { DenseOutput, type Frame, type Watch } from "../support/output.js";
import { SAME_TIME } from "../survey/timeline.js";
import type { DenseStep } from "./denseStep.js";
import { jumpsIn, type Jump } from "./shocks.js";
import { frameIn, unfoldedJumps } from "./unfold.js";

/** The stored times of a run: those that it has passed, with their frames, and those to come. */
export class Output {
  readonly times: number[] = [];
  readonly frames: Required<Frame>[] = [];
  readonly jumps: Jump[][] = [];
  readonly dense?: DenseOutput;
  /** The state at the last stored time. */
  last?: State;
  mayHaveJumps = false;
  private readonly wanted: number[];
  /** The step that passed the last time asked for, and where it ended. It may hold the next. */
  private ahead?: { step: DenseStep; end: State; reached: number };

  /** `scales` are the fields' sizes, as they stand at each moment. */
  constructor(
    private readonly plan: Plan,
    { times, isDense }: Watch,
    private readonly scales: readonly number[],
    private readonly parts: number,
  ) {
    this.wanted = [...times];
    this.dense = isDense ? new DenseOutput() : undefined;
  }

  get nextTime(): number {
    return this.wanted[this.times.length] ?? Infinity;
  }

  /** From the next stored time to the one after; for the last, from the one before. */
  get nextInterval(): number {
    const [{ wanted }, next] = [this, this.times.length];
    return next + 1 < wanted.length ? wanted[next + 1] - wanted[next] : wanted[next] - (wanted[next - 1] ?? 0);
  }

  waitFrom(t: number): number {
    const { time } = this.plan.model;
    return (this.wanted[lastAtOrBelow(this.wanted, t + SAME_TIME * time) + 1] ?? time) - t;
  }

  /** Asks for more times, later than all before. */
  request(times: readonly number[]): void {
    for (const t of times) this.wanted.push(t);
    if (this.ahead) this.storeWithin(this.ahead.step, this.ahead.end, this.ahead.reached);
  }

  /** A jump has been spread that diffusion does not widen, so stored states are searched for such from now on. */
  expectJumps(): void {
    this.mayHaveJumps = true;
  }

  private storeWithin(step: DenseStep, end: State, reached: number): void {
    while (this.nextTime <= reached) {
      const theta = step.partAt(this.nextTime);
      this.add(theta > 1 - 1e-12 ? end : step.stateAt(theta), this.nextTime);
    }
  }

  /** Stores the times that a step has passed, up to `reached`. */
  pass(step: DenseStep, end: State, reached: number): void {
    this.storeWithin(step, end, reached);
    const kept = this.dense || this.nextTime === Infinity ? step.detached() : undefined;
    this.ahead = kept && { step: kept, end, reached };
    if (kept) this.dense?.add(reached, kept.size, (t) => this.frameOf(kept.stateAt(kept.partAt(t))));
  }

  private frameOf(state: State): Required<Frame> {
    return frameIn(this.plan, state, this.parts);
  }

  add(state: State, t: number): void {
    const { plan, scales, parts } = this;
    if (t <= (this.times.at(-1) ?? -1)) return;
    this.times.push(t);
    this.frames.push(this.frameOf(state));
    this.jumps.push(this.mayHaveJumps && t > 0 ? unfoldedJumps(plan, jumpsIn(plan, state, scales, parts)) : []);
    this.last = state;
  }
}
