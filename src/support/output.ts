import { lastAtOrBelow } from "./arrays.js";
import { HalflineError } from "./errors.js";
import { LIMITS } from "./limits.js";
import type { MeshLog } from "./meshLog.js";

/** What a run is to keep, and how it is to be watched. */
export interface Watch {
  /** The times to store, rising. */
  times: readonly number[];
  /** For each field, a size that its errors are measured against until it grows past it. */
  scales: readonly number[];
  /** In nodes × steps. */
  maxWork: number;
  /** On an even mesh, a run is given up once an eighth difference passes this part of its field. */
  mostDefect?: number;
  /** True if every step is to be kept, for values at any time. */
  isDense?: boolean;
  meshLog?: MeshLog;
  /** Called between steps; true stops the run. */
  shouldStop?: (t: number) => boolean;
}

/** The planes of all fields at one time, back to back; with their nodes, unless the mesh is even. */
export interface Frame {
  x?: Float64Array;
  values: Float64Array;
}

/** The steps that a run has kept. A stored time at a restart holds the state before it, and so each step holds its end. */
export class DenseOutput {
  /** The times at which the run restarted. */
  readonly restarts: number[] = [];
  readonly ends: number[] = [];
  private readonly steps: ((t: number) => Frame)[] = [];
  private size = 0;

  /** Keeps a step that takes so many numbers. */
  add(end: number, size: number, frameAt: (t: number) => Frame): void {
    if ((this.size += size) > LIMITS.storedValues) {
      const message = `With "dense" the result would hold over ${LIMITS.storedValues} values, which is the limit. List the "times" that you need instead.`;
      throw new HalflineError("limit", message, { key: "dense" });
    }
    this.ends.push(end);
    this.steps.push(frameAt);
  }

  /** The same steps, whose frames are changed as they are read. */
  mapped(change: (frame: Frame, t: number) => Frame): DenseOutput {
    const other = new DenseOutput();
    for (const t of this.restarts) other.restarts.push(t);
    other.add(this.ends.at(-1) ?? 0, 0, (t) => change(this.frameAt(t), t));
    return other;
  }

  restartBefore(t: number): number {
    const index = lastAtOrBelow(this.restarts, t);
    return this.restarts[this.restarts[index] === t ? index - 1 : index] ?? 0;
  }

  /** After a restart, a run meets its tolerance from the next of its `stored` times on. Earlier, its layers are too thin. */
  holdsAt(t: number, stored: readonly number[]): boolean {
    return stored[lastAtOrBelow(stored, t)] > this.restartBefore(t);
  }

  frameAt(t: number): Frame {
    const below = lastAtOrBelow(this.ends, t);
    return this.steps[Math.min(this.ends[below] === t ? below : below + 1, this.steps.length - 1)](t);
  }
}

export type Ending = "done" | "singular" | "exhausted" | "cancelled";

/** How often a run has evaluated its nonlinear terms, and taken a linear step or solved a linear system. */
export interface Counts {
  evaluations: number;
  solves: number;
}

export const addCounts = (a: Counts, b: Counts): Counts => ({
  evaluations: a.evaluations + b.evaluations,
  solves: a.solves + b.solves,
});
