import { evaluator } from "../expression/evaluate.js";
import { interpreter, type Program, type Runner } from "../expression/program.js";
import { USES } from "../expression/tree.js";
import { MOMENTS, STAGES } from "../integrator/tableau.js";
import type { Heap } from "../kernels/heap.js";
import type { Pointwise } from "../kernels/kernels.js";
import { listOf, planes, range, type Planes } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import type { Formula, Input } from "./formula.js";

/** Doubles for each point in a plane. The stages of all points come first, and then their probes. */
export const PLANE_WIDTH = MOMENTS.length;

/** The planes of a lattice, all of `size` points. */
export interface Storage {
  heap: Heap;
  size: number;
  addressOf(input: Input): number;
}

export type Runners = Record<"stages" | "probe", Pointwise>;

const interpreted: (program: Program) => Runner = perObject((program) => interpreter(program));

/** For a formula at a single point, which is not worth compiling. */
export function interpretedRunners({ stages, probe }: Formula, heap: Heap): Runners {
  const runnerOf =
    (run: Runner): Pointwise =>
    (inputs, outputs, count) =>
      run(heap.data, inputs, outputs, count);
  return { stages: runnerOf(interpreted(stages)), probe: runnerOf(interpreted(probe)) };
}

/** A formula at a run of points, with its coefficients and results. */
export class Site {
  /** The addresses of the results at the first point: the rows at the stages, and all outputs at the probe. */
  readonly rows: number[];
  readonly probed: number[];
  private readonly inputs: Record<keyof Runners, number[]>;
  /** For each part of a coefficient, the address of its first stage; its probes follow the stages directly. */
  private readonly coefficients: number[];
  private readonly values: Planes;
  private readonly times: Float64Array;

  constructor(
    readonly formula: Formula,
    private readonly runners: Runners,
    private readonly storage: Storage,
    readonly first: number,
    readonly count: number,
    reach: number,
  ) {
    const { heap, size } = storage;
    // The kernels may write one value past an odd count.
    const block = (lists: number, length: number): number[] => {
      const start = heap.allocate(lists * (length + 1));
      return listOf(range(0, lists), (j) => start + j * (length + 1));
    };
    this.rows = block(formula.rows, STAGES * count);
    this.probed = block(formula.probe.outputs.length, count);
    this.coefficients = block(2 * formula.coefficients.length, PLANE_WIDTH * count);
    const startOf = (input: Input, stride: number, isProbe: number): number =>
      input.kind === "coefficient"
        ? this.coefficients[input.index] + isProbe * STAGES * count - stride * reach
        : storage.addressOf(input) + isProbe * STAGES * size + stride * (first - reach);
    this.inputs = {
      stages: listOf(formula.inputs, (input) => startOf(input, STAGES, 0)),
      probe: listOf(formula.inputs, (input) => startOf(input, 1, 1)),
    };
    const length = formula.coefficients.length > 0 ? PLANE_WIDTH * count : 0;
    [this.values, this.times] = [planes(length), planes(length).re];
  }

  /** Evaluates the coefficients that use what has `changed`, at the `places` (laid out as a plane) and the moments of a step. */
  sample(changed: number, places: Float64Array | number, moments: Float64Array): void {
    const { count, values, times, formula } = this;
    for (let k = 0; k < formula.coefficients.length; k++) {
      const expr = formula.coefficients[k];
      if (!(expr.uses & changed)) continue;
      const source = evaluator(expr);
      const isLevel = !(expr.uses & USES.space) || count === 1;
      if (isLevel) source.fill(places, moments, PLANE_WIDTH, values);
      else {
        if (expr.uses & USES.time) this.spread(moments, times, 0);
        source.fill(places, times, PLANE_WIDTH * count, values);
      }
      for (let part = 0; part < (source.isReal ? 1 : 2); part++) {
        const [from, to] = [part ? values.im : values.re, this.coefficients[2 * k + part]];
        if (isLevel) this.spread(from, this.storage.heap.data, to);
        else this.storage.heap.data.set(from, to);
      }
    }
  }

  /** Gives every point the same value at each moment. */
  private spread(moments: Float64Array, out: Float64Array, at: number): void {
    const { count } = this;
    for (let j = 0; j < STAGES * count; j++) out[at + j] = moments[j % STAGES];
    for (let n = 0; n < count; n++) out[at + STAGES * count + n] = moments[STAGES];
  }

  runStages(): void {
    this.runners.stages(this.inputs.stages, this.rows, STAGES * this.count);
  }

  runProbe(): void {
    this.runners.probe(this.inputs.probe, this.probed, this.count);
  }

  /** The address of a partial at the first point; −1 if the row has none such. */
  partial(row: number, plane: number, stencil: number, isRate: boolean): number {
    const { partials, rows } = this.formula;
    const index = partials.findIndex(
      (each) => each.row === row && each.plane === plane && each.stencil === stencil && each.isRate === isRate,
    );
    return index < 0 ? -1 : this.probed[rows + index];
  }
}
