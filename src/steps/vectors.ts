import type { Kernels } from "../kernels/kernels.js";
import type { Planes } from "../support/arrays.js";

/** Room for ghost values on each side of a plane. */
const PAD = 8;

/** A long lattice is taken through several loops in tiles of so many nodes, which stay in the processor's cache. */
export const TILE = 2048;

/** The last tile takes what is left over, so that none is short. */
export const tileEnd = (from: number, size: number): number => (size - from < 2 * TILE ? size : from + TILE);

/** A stretch of nodes. */
export interface Span {
  from: number;
  to: number;
}

/** The layout of a state on the heap: for each field a real plane, and an imaginary one if the run is complex. */
export class Vectors {
  /** From one plane to the next. */
  readonly stride: number;
  /** From a real part to its imaginary part; 0 in a real run. */
  readonly imaginary: number;
  readonly planeCount: number;
  readonly length: number;
  readonly whole: Span;
  private readonly shifted: number[] = [];
  private readonly pair = new Int32Array(2);
  private readonly pairWeights = new Float64Array([1, 0]);

  constructor(
    readonly kernels: Kernels,
    readonly size: number,
    readonly fieldCount: number,
    readonly parts: number,
  ) {
    this.stride = 8 * Math.ceil(size / 8) + 2 * PAD;
    this.imaginary = (parts - 1) * this.stride;
    this.whole = { from: 0, to: size };
    this.planeCount = fieldCount * parts;
    this.length = this.planeCount * this.stride;
  }

  create(): number {
    return this.kernels.heap.allocate(this.length);
  }

  /** Node 0 of one or more loose planes. */
  createPlanes(count: number): number {
    return this.kernels.heap.allocate(count * this.stride) + PAD;
  }

  /** Node 0 of a field's real plane. */
  field(vector: number, index: number): number {
    return vector + index * this.parts * this.stride + PAD;
  }

  plane(vector: number, index: number): number {
    return vector + index * this.stride + PAD;
  }

  copy(out: number, from: number): void {
    this.kernels.heap.data.copyWithin(out, from, from + this.length);
  }

  /** Within a `span`, it may also write the node after it. */
  combine(
    out: number,
    sources: ArrayLike<number>,
    weights: ArrayLike<number>,
    terms: number,
    span: Span = this.whole,
  ): void {
    if (span === this.whole) return this.kernels.combine(out, this.length, sources, weights, terms);
    for (let index = 0; index < this.planeCount; index++) {
      const offset = this.plane(span.from, index);
      for (let j = 0; j < terms; j++) this.shifted[j] = sources[j] + offset;
      this.kernels.combine(out + offset, span.to - span.from, this.shifted, weights, terms);
    }
  }

  /** out = a + weight·b */
  add(out: number, a: number, weight: number, b: number, span?: Span): void {
    this.pair[0] = a;
    this.pair[1] = b;
    this.pairWeights[1] = weight;
    this.combine(out, this.pair, this.pairWeights, 2, span);
  }

  /** Multiplies a complex vector by re + i·im, in place. */
  rotate(vector: number, re: number, im: number, { from, to }: Span): void {
    const { data } = this.kernels.heap;
    for (let index = 0; index < this.fieldCount; index++) {
      for (let at = this.field(vector, index) + from, end = at + to - from; at < end; at++) {
        const real = data[at];
        data[at] = re * real - im * data[at + this.imaginary];
        data[at + this.imaginary] = im * real + re * data[at + this.imaginary];
      }
    }
  }

  dropImaginary(vector: number): void {
    for (let index = 0; index < this.fieldCount; index++) {
      const at = this.field(vector, index) + this.imaginary;
      this.kernels.heap.data.fill(0, at, at + this.size);
    }
  }

  /** The largest real or imaginary part of a field, on two or more nodes; NaN if one is not finite. */
  largest(vector: number, index: number, from: number, to: number): number {
    const at = this.field(vector, index) + from;
    const real = this.kernels.largest(at, to - from);
    return this.parts === 1 ? real : Math.max(real, this.kernels.largest(at + this.imaginary, to - from));
  }

  setPlanes(at: number, values: Planes, isComplex: boolean): void {
    this.kernels.heap.data.set(values.re, at);
    if (isComplex) this.kernels.heap.data.set(values.im, at + this.stride);
  }

  /** Copies the first `nodes` of every plane into an array, back to back. */
  pack(out: Float64Array, vector: number, nodes: number = this.size): void {
    for (let index = 0; index < this.planeCount; index++) {
      const at = this.plane(vector, index);
      out.set(this.kernels.heap.data.subarray(at, at + nodes), index * nodes);
    }
  }

  unpack(vector: number, from: Float64Array): void {
    for (let index = 0; index < this.planeCount; index++) {
      this.kernels.heap.data.set(from.subarray(index * this.size, (index + 1) * this.size), this.plane(vector, index));
    }
  }

  /** Adds (re + i·im)·column to the nodes from `at` onward, in the given direction. */
  addColumn(at: number, direction: number, column: Planes, re: number, im: number): void {
    const { data } = this.kernels.heap;
    for (let j = 0; j < column.re.length; j++, at += direction) {
      data[at] += re * column.re[j] - im * column.im[j];
      if (this.parts === 2) data[at + this.imaginary] += re * column.im[j] + im * column.re[j];
    }
  }
}
