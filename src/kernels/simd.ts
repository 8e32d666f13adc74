import { interpreter, Op, type Instruction, type Program } from "../expression/program.js";
import { Cache, perObject } from "../support/cache.js";
import { assembleModule, factorModule, substituteModule } from "./bandModules.js";
import type { FourierKernels } from "./fourier.js";
import { SimdFourier } from "./fourierModules.js";
import { Heap } from "./heap.js";
import type { Band, Entries, Kernels, Pointwise, Sweep } from "./kernels.js";
import {
  ADDRESSES,
  combineModule,
  eliminateModule,
  gatherModule,
  largestModule,
  spreadModule,
  sweepModule,
  WEIGHTS,
} from "./modules.js";
import { compilePointwise, type Compiled } from "./pointwise.js";
import { contractModule, layModule, mixModule, peakModule } from "./stageModules.js";

type Run = (...parameters: number[]) => number;

/** Engines allow 50,000 locals in a function, and a call takes up to this many. A longer F is interpreted. */
const LARGEST_COMPILED_PROGRAM = 20_000;
const LOCALS_IN_A_CALL = 24;

/** The heap's table holds no more. */
const MOST_ADDRESSES = 768;

const modules = new Cache<string, WebAssembly.Module>(256);

const programs = new Cache<string, Compiled>(256);

/** What the module of a program depends on, and how much it needs. */
const outlineOf: (program: Program) => { shape: string; inputCount: number; locals: number } = perObject(
  ({ instructions, outputs, flagsOverflow }) => ({
    shape: `${instructions.map(({ op, a, b, value, shift, name }) => (op === Op.Input ? `${op} ${value} ${shift}` : `${op} ${a} ${b} ${name}`))}|${outputs} ${flagsOverflow}`,
    inputCount: instructions.reduce(
      (count, { op, value }) => (op === Op.Input ? Math.max(count, value + 1) : count),
      0,
    ),
    locals: instructions.reduce((count, { op }) => count + (op === Op.Call ? LOCALS_IN_A_CALL : 1), 0),
  }),
);

/** The kernels in WebAssembly with 128-bit SIMD, each compiled when it is first needed. */
export class SimdKernels implements Kernels {
  readonly name = "simd";
  readonly heap: Heap = new Heap(true);
  readonly fourier: FourierKernels = new SimdFourier((key, build) => this.instance(key, build));
  private readonly instances = new Cache<string, Run>(256);
  private readonly combines: Run[] = [];
  private readonly spreads: Run[] = [];
  private readonly sweeps: Run[] = [];
  private readonly gathers: Run[] = [];
  private readonly mixes: Run[] = [];
  private readonly assembles: Run[] = [];
  private readonly contracts: Run[] = [];
  private readonly lays: Run[] = [];
  private peakOf?: Run;
  private eliminateOf?: Run;
  private factorOf?: Run;
  private substituteOf?: Run;
  private readonly largestOf = this.instance("largest", largestModule);
  /** The program whose kernel is running, for its calls to the host. */
  private running: readonly Instruction[] = [];

  private instance(key: string, build: () => WebAssembly.Module): Run {
    return this.instances.get(key, () => {
      const host = (index: number, a: number, b: number): number => this.running[index].call(a, b);
      const env = { memory: this.heap.memory as WebAssembly.Memory, host };
      return new WebAssembly.Instance(modules.get(key, build), { env }).exports.run as Run;
    });
  }

  private setAddresses(first: number, addresses: ArrayLike<number>, count: number): void {
    const { integers } = this.heap;
    for (let j = 0, at = ADDRESSES + first; j < count; j++) integers[at + j] = addresses[j];
  }

  private setWeights(weights: ArrayLike<number>, count: number): void {
    const { data } = this.heap;
    for (let j = 0, at = WEIGHTS; j < count; j++) data[at + j] = weights[j];
  }

  combine(out: number, count: number, sources: ArrayLike<number>, weights: ArrayLike<number>, terms: number): void {
    this.setAddresses(0, sources, terms);
    this.setWeights(weights, terms);
    (this.combines[terms] ??= this.instance(`combine ${terms}`, () => combineModule(terms)))(out, count);
  }

  largest(at: number, count: number): number {
    return this.largestOf(at, count);
  }

  spread(
    x: number,
    mirror: number,
    count: number,
    sources: ArrayLike<number>,
    weights: number,
    terms: number,
    imaginary: number,
  ): void {
    this.setAddresses(0, sources, terms);
    const kind = imaginary > 0 ? 1 : 0;
    const run = (this.spreads[kind] ??= this.instance(`spread ${kind}`, () => spreadModule(imaginary > 0)));
    run(x, mirror, count, imaginary, weights, terms);
  }

  eliminate(at: number, width: number, count: number, source: number, step: number, shift: number): number {
    return (this.eliminateOf ??= this.instance("eliminate", eliminateModule))(at, width, count, source, step, shift);
  }

  sweep(width: number, forward: boolean): Sweep {
    const kind = 2 * width + Number(forward);
    return (this.sweeps[kind] ??= this.instance(`sweep ${kind}`, () => sweepModule(width, forward)));
  }

  gather(out: number, x: number, mirror: number, count: number, imaginary: number): void {
    const kind = imaginary > 0 ? 1 : 0;
    (this.gathers[kind] ??= this.instance(`gather ${kind}`, () => gatherModule(imaginary > 0)))(
      out,
      x,
      mirror,
      count,
      imaginary,
    );
  }

  mix(out: number, outStep: number, source: number, step: number, count: number, matrix: number, keep: boolean): void {
    const run = (this.mixes[Number(keep)] ??= this.instance(`mix ${keep}`, () => mixModule(keep)));
    run(out, outStep, source, step, count, matrix);
  }

  peak(source: number, step: number, count: number, matrix: ArrayLike<number>, weights: number): number {
    this.setWeights(matrix, matrix.length);
    return (this.peakOf ??= this.instance("peak", peakModule))(source, step, count, weights);
  }

  contract(out: number, source: number, count: number, weights: ArrayLike<number>, keep: boolean): void {
    this.setWeights(weights, weights.length);
    (this.contracts[Number(keep)] ??= this.instance(`contract ${keep}`, () => contractModule(keep)))(
      out,
      source,
      count,
    );
  }

  lay(out: number, start: number, change: number, count: number, parts: ArrayLike<number>, isInverse: boolean): void {
    this.setWeights(parts, parts.length);
    const run = (this.lays[Number(isInverse)] ??= this.instance(`lay ${isInverse}`, () => layModule(isInverse)));
    run(out, out + 4 * count, start, change, count);
  }

  assemble({ row, rowStep, count, offset, step, width, source, stride, factor }: Entries): void {
    const run = (this.assembles[width] ??= this.instance(`assemble ${width}`, () => assembleModule(width)));
    run(row, rowStep, count, offset, step, source, stride, factor);
  }

  factor({ rows, count, multipliers }: Band): void {
    (this.factorOf ??= this.instance("factor", factorModule))(rows, count, multipliers);
  }

  substitute({ rows, count, multipliers }: Band, x: number): void {
    (this.substituteOf ??= this.instance("substitute", substituteModule))(rows, count, multipliers, x);
  }

  pointwise(program: Program): Pointwise {
    const { instructions } = program;
    const { shape, inputCount, locals } = outlineOf(program);
    if (locals > LARGEST_COMPILED_PROGRAM || inputCount + program.outputs.length > MOST_ADDRESSES) {
      const interpret = interpreter(program);
      return (inputs, outputs, count) => interpret(this.heap.data, inputs, outputs, count);
    }
    const compiled = (isCareful: boolean): { run: Run; numbers: number[] } => {
      const key = isCareful ? `careful ${shape}` : shape;
      const { module, numbers } = programs.get(key, () => compilePointwise(program, inputCount, isCareful));
      return { run: this.instance(key, () => module), numbers };
    };
    // Both forms read the same numbers.
    const { run, numbers } = compiled(false);
    let runCarefully: Run | undefined;
    const constants = this.heap.allocate(instructions.length + numbers.length);
    this.heap.data.set(numbers, constants + instructions.length);
    instructions.forEach(({ value }, index) => (this.heap.data[constants + index] = value));
    return (inputs, outputs, count) => {
      this.running = instructions;
      this.setAddresses(0, inputs, inputCount);
      this.setAddresses(inputCount, outputs, outputs.length);
      const reached = run(0, count, constants);
      if (reached < count) (runCarefully ??= compiled(true).run)(reached, count, constants);
    };
  }
}
