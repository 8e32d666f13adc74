import { range } from "../support/arrays.js";
import {
  f64,
  f64x2,
  forOffsets,
  FunctionBuilder,
  i32,
  moveOn,
  until,
  type Int,
  type Statement,
  type Variable,
  type Vector,
} from "./assembler.js";
import type { Butterflies, FourierKernels, ModeLayout, Modulation, PassKind } from "./fourier.js";
import { PAIR } from "./kernels.js";
import { TABLE, WEIGHTS } from "./modules.js";
import { assign, loadPair, minus, pairVariable, storePair, times, type Pair } from "./pairs.js";

// Each builder here gives the WebAssembly twin of the method of the same name in scalarFourier.ts. Two neighbouring
// modes or nodes share the lanes.

const { add, sub, mul, abs, load, store, zip, swap } = f64x2;

const loadPlanes = (at: Int, imaginary: Int): Pair => ({ re: load(at), im: load(i32.add(at, imaginary)) });
const storePlanes = (at: Int, imaginary: Int, { re, im }: Pair): Statement[] => [
  store(at, re),
  store(i32.add(at, imaginary), im),
];
const plus = (a: Pair, b: Pair): Pair => ({ re: add(a.re, b.re), im: add(a.im, b.im) });
const timesConjugate = (a: Pair, b: Pair): Pair => ({
  re: add(mul(a.re, b.re), mul(a.im, b.im)),
  im: sub(mul(a.im, b.re), mul(a.re, b.im)),
});

/** Straight-line arithmetic, in which each result is kept in a variable. */
class Block {
  readonly statements: Statement[] = [];

  constructor(private readonly fn: FunctionBuilder) {}

  keep(value: Pair): Pair {
    const variable = pairVariable(this.fn);
    this.statements.push(...assign(variable, value));
    return variable;
  }

  /** a ± i·b, with the `sign` first. */
  turned(a: Pair, b: Pair, sign: number): Pair[] {
    const [even, odd] = [this.keep(a), this.keep(b)];
    const both = [
      { re: sub(even.re, odd.im), im: add(even.im, odd.re) },
      { re: add(even.re, odd.im), im: sub(even.im, odd.re) },
    ];
    return sign > 0 ? both : both.reverse();
  }

  /** y_m = Σ_j x_j·exp(sign·2πi·jm/radix), for a radix of 2, 4 or an odd one. */
  transform(x: readonly Pair[], sign: number, scaled: (by: number, value: Pair) => Pair): Pair[] {
    const radix = x.length;
    if (radix === 2) return [plus(x[0], x[1]), minus(x[0], x[1])];
    if (radix === 4) {
      const [even, odd] = [this.keep(plus(x[0], x[2])), this.keep(plus(x[1], x[3]))];
      const [first, third] = this.turned(minus(x[0], x[2]), minus(x[1], x[3]), sign);
      return [plus(even, odd), first, minus(even, odd), third];
    }
    const half = range(1, (radix + 1) / 2);
    const [sums, differences] = [plus, minus].map((join) => half.map((j) => this.keep(join(x[j], x[radix - j]))));
    const termsOf = (of: readonly Pair[], m: number, f: (angle: number) => number): Pair[] =>
      half.map((j) => scaled(f((2 * Math.PI * ((j * m) % radix)) / radix), of[j - 1]));
    const pairs = half.map((m) =>
      this.turned(termsOf(sums, m, Math.cos).reduce(plus, x[0]), termsOf(differences, m, Math.sin).reduce(plus), sign),
    );
    return [sums.reduce(plus, x[0]), ...pairs.map(([first]) => first), ...pairs.map(([, last]) => last).reverse()];
  }

  /** The butterflies of radix 2 between the lanes. */
  crossLanes(values: readonly Pair[], toNodes: boolean): Pair[] {
    const zipped = (a: Pair, b: Pair): Pair[] =>
      ([0, 1] as const).map((lane) => this.keep({ re: zip(a.re, b.re, lane), im: zip(a.im, b.im, lane) }));
    const crossed = (a: Pair, b: Pair): Pair[] => [this.keep(plus(a, b)), this.keep(minus(a, b))];
    return range(0, values.length / 2).flatMap((j) => {
      const [a, b] = (toNodes ? zipped : crossed)(values[2 * j], values[2 * j + 1]);
      return (toNodes ? crossed : zipped)(a, b);
    });
  }
}

/** run(out, source, imaginary, count, span, twiddles) */
export function butterfliesModule({ radix, isLeaf }: PassKind, toNodes: boolean): WebAssembly.Module {
  const fn = new FunctionBuilder(6);
  const [out, source, imaginary, count, span, twiddles] = fn.inBytes();
  const [from, to, twiddle, blockEnd] = range(0, 4).map(() => fn.variable("i32"));
  const end = fn.define(i32.add(source, count));
  const skip = fn.define(i32.mul(span, i32.constant(radix - 1)));
  const offsets = range(0, radix).map((j) =>
    j > 0 && !isLeaf ? fn.define(i32.mul(span, i32.constant(j))) : undefined,
  );
  const [fromIm, toIm] = range(0, 2).map(() => fn.variable("i32"));
  // A leaf's span is known, so its members are at fixed offsets.
  const placeOf = (base: Int, j: number): [Int, number] => {
    const offset = offsets[j];
    return offset ? [i32.add(base, offset), 0] : [base, 2 * j];
  };
  const numbers = new Map<number, Vector>();
  const scaled = (by: number, { re, im }: Pair): Pair => {
    const factor = numbers.get(by) ?? fn.define(f64x2.constant(by));
    numbers.set(by, factor);
    return { re: mul(factor, re), im: mul(factor, im) };
  };
  const block = new Block(fn);
  const turned = (values: readonly Pair[]): Pair[] =>
    values.map((value, m) => {
      if (m === 0) return block.keep(value);
      const [own, factor] = [block.keep(value), block.keep(loadPair(twiddle, PAIR * (m - 1)))];
      return block.keep((toNodes ? times : timesConjugate)(own, factor));
    });
  const crossed = (values: Pair[]): Pair[] => (isLeaf ? block.crossLanes(values, toNodes) : values);
  const given = range(0, radix).map((j) =>
    block.keep({ re: load(...placeOf(from, j)), im: load(...placeOf(fromIm, j)) }),
  );
  const results = toNodes
    ? crossed(turned(block.transform(given, 1, scaled)))
    : block.transform(turned(crossed(given)), -1, scaled);
  const writes = results.flatMap(({ re, im }, j) =>
    [[to, re] as const, [toIm, im] as const].map(([base, value]) => {
      const [address, offset] = placeOf(base, j);
      return store(address, value, offset);
    }),
  );
  const body = [fromIm.set(i32.add(from, imaginary)), toIm.set(i32.add(to, imaginary)), ...block.statements, ...writes];
  const ofBlock = isLeaf
    ? [...body, moveOn(from, 2 * radix), moveOn(to, 2 * radix)]
    : [
        twiddle.set(twiddles),
        blockEnd.set(i32.add(from, span)),
        until(i32.atLeast(from, blockEnd), [
          ...body,
          moveOn(from, 2),
          moveOn(to, 2),
          moveOn(twiddle, PAIR * (radix - 1)),
        ]),
        from.set(i32.add(from, skip)),
        to.set(i32.add(to, skip)),
      ];
  fn.add(from.set(source), to.set(out), twiddle.set(twiddles), until(i32.atLeast(from, end), ofBlock));
  return fn.compile();
}

/** run(out, source, imaginary, count, table) */
export function modulateModule(isMirrored: boolean, keep: boolean): WebAssembly.Module {
  const fn = new FunctionBuilder(5);
  const [out, source, imaginary, end, table] = fn.inBytes();
  const [k, block] = [fn.variable("i32"), new Block(fn)];
  const mirror = fn.define(i32.sub(i32.add(source, end), i32.constant(8)));
  const terms = [times(block.keep(loadPair(table)), block.keep(loadPlanes(i32.add(source, k), imaginary)))];
  if (isMirrored) {
    const { re, im } = loadPlanes(i32.sub(mirror, k), imaginary);
    terms.push(timesConjugate(block.keep(loadPair(table, PAIR)), block.keep({ re: swap(re), im: swap(im) })));
  }
  if (keep) terms.push(loadPlanes(i32.add(out, k), imaginary));
  const writes = storePlanes(i32.add(out, k), imaginary, block.keep(terms.reduce(plus)));
  fn.add(forOffsets(k, end, 2, [...block.statements, ...writes, moveOn(table, isMirrored ? 2 * PAIR : PAIR)]));
  return fn.compile();
}

/** The addresses of `count` vectors that are `step` apart, each set as it is needed. */
function walk(block: Block, pointer: Variable<"i32">, first: Int, step: Int): () => Int {
  let isFirst = true;
  return () => {
    block.statements.push(pointer.set(isFirst ? first : i32.add(pointer, step)));
    isFirst = false;
    return pointer;
  };
}

/** run(out, q, history, weights, count, imaginary, step) */
export function predictModule(terms: number): WebAssembly.Module {
  const fn = new FunctionBuilder(7);
  const [out, q, history, weights, end, imaginary, step] = fn.inBytes();
  const [k, block] = [fn.variable("i32"), new Block(fn)];
  const [nextValue, nextWeight] = [history, weights].map((first) =>
    walk(block, fn.variable("i32"), i32.add(first, k), step),
  );
  const termOf = (at: () => Int): Pair =>
    times(block.keep(loadPlanes(nextWeight(), imaginary)), block.keep(loadPlanes(at(), imaginary)));
  let total = block.keep(termOf(() => i32.add(q, k)));
  for (let j = 0; j < terms; j++) {
    total = block.keep(plus(total, termOf(nextValue)));
    // A store holds the work before it in its place. Without one, V8 loads all terms first and spills them.
    if (j % 2 === 1) block.statements.push(...storePair(TABLE, total, WEIGHTS));
  }
  fn.add(forOffsets(k, end, 2, [...block.statements, ...storePlanes(i32.add(out, k), imaginary, total)]));
  return fn.compile();
}

/** run(out, rate, history, weight, count, imaginary, step) */
export function correctModule(terms: number): WebAssembly.Module {
  const fn = new FunctionBuilder(7);
  const [out, rate, history, weight, end, imaginary, step] = fn.inBytes();
  const [k, block, size] = [fn.variable("i32"), new Block(fn), fn.define(f64x2.constant(0))];
  const next = walk(block, fn.variable("i32"), i32.add(history, k), step);
  let miss = block.keep(loadPlanes(i32.add(rate, k), imaginary));
  for (let j = 0; j < terms; j++) miss = block.keep(minus(miss, loadPlanes(next(), imaginary)));
  const change = block.keep(times(block.keep(loadPlanes(i32.add(weight, k), imaginary)), miss));
  const result = block.keep(plus(loadPlanes(i32.add(out, k), imaginary), change));
  const measure = size.set(add(size, add(abs(change.re), abs(change.im))));
  fn.add(forOffsets(k, end, 2, [...block.statements, ...storePlanes(i32.add(out, k), imaginary, result), measure]));
  return fn.compile(f64.add(f64x2.lane(size, 0), f64x2.lane(size, 1)));
}

/** run(rate, history, count, imaginary, step) */
export function differenceModule(terms: number): WebAssembly.Module {
  const fn = new FunctionBuilder(5);
  const [rate, history, end, imaginary, step] = fn.inBytes();
  const [k, block] = [fn.variable("i32"), new Block(fn)];
  const next = walk(block, fn.variable("i32"), i32.add(history, k), step);
  let value = block.keep(loadPlanes(i32.add(rate, k), imaginary));
  for (let j = 0; j <= terms; j++) {
    const at = next();
    const higher = j < terms ? block.keep(minus(value, loadPlanes(at, imaginary))) : value;
    block.statements.push(...storePlanes(at, imaginary, value));
    value = higher;
  }
  fn.add(forOffsets(k, end, 2, block.statements));
  return fn.compile();
}

type Run = (...parameters: number[]) => number;

/** The kernels of a ring in WebAssembly. `instance` compiles a module once, by its name. */
export class SimdFourier implements FourierKernels {
  private readonly predicts: Run[] = [];
  private readonly corrects: Run[] = [];
  private readonly differences: Run[] = [];

  constructor(private readonly instance: (key: string, build: () => WebAssembly.Module) => Run) {}

  butterflies(kind: PassKind, toNodes: boolean): Butterflies {
    return this.instance(`butterflies ${kind.radix} ${kind.isLeaf} ${toNodes}`, () => butterfliesModule(kind, toNodes));
  }

  modulate(isMirrored: boolean, keep: boolean): Modulation {
    return this.instance(`modulate ${isMirrored} ${keep}`, () => modulateModule(isMirrored, keep));
  }

  predict(out: number, q: number, history: number, weights: number, terms: number, layout: ModeLayout): void {
    const run = (this.predicts[terms] ??= this.instance(`predict ${terms}`, () => predictModule(terms)));
    run(out, q, history, weights, layout.count, layout.imaginary, layout.step);
  }

  correct(out: number, rate: number, history: number, weight: number, terms: number, layout: ModeLayout): number {
    const run = (this.corrects[terms] ??= this.instance(`correct ${terms}`, () => correctModule(terms)));
    return run(out, rate, history, weight, layout.count, layout.imaginary, layout.step);
  }

  difference(rate: number, history: number, terms: number, layout: ModeLayout): void {
    const run = (this.differences[terms] ??= this.instance(`difference ${terms}`, () => differenceModule(terms)));
    run(rate, history, layout.count, layout.imaginary, layout.step);
  }
}
