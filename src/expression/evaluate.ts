import { Complex } from "complex.js";
import { planes, range, type Planes } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import { runOnIntervals, type Interval } from "./interval.js";
import { NIL, ProgramBuilder } from "./lower.js";
import { interpreter, type Program, type Runner } from "./program.js";
import type { Expr } from "./tree.js";
import { runWide } from "./wide.js";

type Points = number | ArrayLike<number>;

const CHUNK = 64;
const INPUTS = [0, CHUNK];
const OUTPUTS = range(2, 4).map((slot) => slot * CHUNK);
/** How far to step aside from a point where a formula reads 0/0, as sin(x)/x does at 0. */
const ASIDE = [1e-14, 1e-60];
const single = planes(1);

function load(memory: Float64Array, at: number, points: Points, start: number, count: number): void {
  if (typeof points === "number") for (let i = 0; i < count; i++) memory[at + i] = points;
  else for (let i = 0; i < count; i++) memory[at + i] = points[start + i];
}

/** Evaluates an expression of space and time. */
export class Evaluator {
  readonly isReal: boolean;
  /** From x and t to the real and the imaginary part. */
  readonly program: Program;
  private readonly run: Runner;
  private readonly memory = new Float64Array(4 * CHUNK);

  constructor(expr: Expr) {
    const builder = new ProgramBuilder(({ kind }, to) =>
      kind === "space" || kind === "time" ? [to.input(kind === "space" ? 0 : 1), NIL] : undefined,
    );
    const [re, im] = builder.lower(expr);
    this.isReal = im === NIL;
    this.program = { ...builder.finish([re, im]), flagsOverflow: true };
    this.run = interpreter(this.program);
  }

  /** Fills `out` with the values at `count` points, and returns the index of one that is not finite, or −1. */
  fill(x: Points, t: Points, count: number, out: Planes): number {
    const { memory } = this;
    let bad = -1;
    for (let start = 0; start < count; start += CHUNK) {
      const n = Math.min(CHUNK, count - start);
      load(memory, 0, x, start, n);
      load(memory, CHUNK, t, start, n);
      this.run(memory, INPUTS, OUTPUTS, n);
      for (let i = 0; i < n; i++) {
        let re = memory[2 * CHUNK + i];
        let im = memory[3 * CHUNK + i];
        if (!Number.isFinite(re + im)) {
          [re, im] = this.withCare(memory[i], memory[CHUNK + i]);
          if (bad < 0 && !Number.isFinite(re + im)) bad = start + i;
        }
        out.re[start + i] = re;
        out.im[start + i] = im;
      }
    }
    return bad;
  }

  at(x: number, t: number): Complex {
    this.fill(x, t, 1, single);
    return new Complex({ re: single.re[0], im: single.im[0] });
  }

  /** Bounds on the real and the imaginary part, over intervals of x and t. */
  bounds(box: readonly Interval[]): Interval[] {
    return runOnIntervals(this.program, box);
  }

  private withCare(x: number, t: number): number[] {
    const exact = runWide(this.program, [x, t]);
    if (!exact.some(Number.isNaN)) return exact;
    // A removable singularity has the same value at two distances; a pole has not.
    const [near, far] = [1, 4].map((steps) =>
      runWide(
        this.program,
        [x, t].map((v) => v + steps * (Math.abs(v) * ASIDE[0] + ASIDE[1])),
      ),
    );
    return near.every((value, part) => Math.abs(value - far[part]) <= 0.05 * Math.abs(value) + 1e-10) ? near : exact;
  }
}

export const evaluator: (expr: Expr) => Evaluator = perObject((expr) => new Evaluator(expr));
