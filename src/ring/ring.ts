import {
  fourierPlanOf,
  primeFactorsOf,
  quickSizeFrom,
  type Butterflies,
  type FourierKernels,
  type ModeLayout,
  type Modulation,
} from "../kernels/fourier.js";
import { PAIR, type Kernels } from "../kernels/kernels.js";
import { ScalarFourier } from "../kernels/scalarFourier.js";
import { Vectors } from "../steps/vectors.js";
import { doubles, listOf } from "../support/arrays.js";
import { HalflineError } from "../support/errors.js";
import { power } from "../support/polynomials.js";
import { brief } from "../support/wording.js";

/** A derivative of the order d multiplies the mode of wavenumber k by this. */
export type Multiplier = (k: number, d: number) => { re: number; im: number };

/** (ik)^d */
export const exactMultiplier: Multiplier = (k, d) => {
  const size = (d % 4 < 2 ? 1 : -1) * power(k, d);
  return d % 2 === 0 ? { re: size, im: 0 } : { re: 0, im: size };
};

/** The Fourier coefficients of all fields at one time, each as its real and then its imaginary parts. */
export interface Modes {
  /** For real fields, those of the wavenumbers from 0 up. Otherwise the negative ones follow, rising to −1. */
  isHalf: boolean;
  count: number;
  values: Float64Array;
}

/** How many turns around the ring the mode at an index makes. */
export const turnsAt = ({ isHalf, count }: Omit<Modes, "values">, index: number): number =>
  isHalf || 2 * index < count ? index : index - count;

/** A prime factor above this makes a transform too slow to be of use. */
const LARGEST_FACTOR = 500;

/**
 * Even nodes on a ring, and their Fourier modes. A vector holds either. A real field takes a transform of half its size,
 * with its even nodes as real parts and its odd ones as imaginary parts; its shortest wave is left out.
 */
export class Ring {
  readonly vectors: Vectors;
  readonly layout: ModeLayout;
  readonly isHalf: boolean;
  /** The nodes, in the order in which a vector holds them. */
  readonly places: Float64Array;
  readonly wavenumbers: Float64Array;
  readonly fourier: FourierKernels;
  private readonly passes: { toNodes: Butterflies; toModes: Butterflies; span: number; twiddles: number }[];
  private readonly modulations: Modulation[];
  /** By the order of the derivative. */
  private readonly tables: Record<"toNodes" | "toModes", number[]> = { toNodes: [], toModes: [] };

  constructor(
    readonly kernels: Kernels,
    readonly period: number,
    readonly size: number,
    fields: number,
    isComplex: boolean,
    readonly multiplier: Multiplier = exactMultiplier,
  ) {
    if (primeFactorsOf(size).some((factor) => factor > LARGEST_FACTOR)) {
      const message = `A ring of ${size} nodes has no quick Fourier transform. Use h = ${brief(period, 15)}/${quickSizeFrom(size)}.`;
      throw new HalflineError("invalid-option", message, { key: "h" });
    }
    const { heap } = kernels;
    const isHalf = (this.isHalf = !isComplex && size % 4 === 0);
    const vectors = (this.vectors = new Vectors(kernels, size, fields, isHalf ? 1 : 2));
    const count = isHalf ? size / 2 : size;
    this.layout = { count, imaginary: isHalf ? count : vectors.imaginary, step: vectors.length };
    const { passes, hasLanes, nodes } = fourierPlanOf(count);
    this.fourier = kernels.fourier;
    const transforms = hasLanes ? kernels.fourier : new ScalarFourier(heap);
    this.passes = listOf(passes, (pass) => {
      const twiddles = heap.allocate(pass.twiddles.length);
      heap.data.set(pass.twiddles, twiddles);
      const [toNodes, toModes] = [true, false].map((way) => transforms.butterflies(pass, way));
      return { toNodes, toModes, span: pass.span, twiddles };
    });
    this.modulations = listOf([false, true], (keep) => this.fourier.modulate(isHalf, keep));
    [this.places, this.wavenumbers] = [doubles(size), doubles(count)];
    for (let n = 0; n < size; n++)
      this.places[n] = ((isHalf ? 2 * nodes[n % count] + Number(n >= count) : nodes[n]) * period) / size;
    for (let k = 0; k < count; k++) this.wavenumbers[k] = (2 * Math.PI * turnsAt({ isHalf, count }, k)) / period;
  }

  /** The shortest wave has no direction, so a derivative acts on it as on the mean of both. */
  multiplierAt(index: number, d: number, multiplier: Multiplier = this.multiplier): { re: number; im: number } {
    const factor = multiplier(this.wavenumbers[index], d);
    return 2 * index === this.size ? { re: factor.re, im: 0 } : factor;
  }

  private tableOf(d: number, toNodes: boolean): number {
    const { isHalf, size, layout, kernels } = this;
    const table = kernels.heap.allocate(PAIR * (layout.count + 1));
    const [{ data }, scale] = [kernels.heap, toNodes ? 1 : 1 / (isHalf ? 2 * size : size)];
    const set = (at: number, re: number, im: number, by: { re: number; im: number }, sign: number): void => {
      data[at] = scale * (re * by.re - sign * im * by.im);
      data[at + 2] = scale * (sign * re * by.im + im * by.re);
    };
    for (let k = 0; k < layout.count; k++) {
      const at = table + (isHalf ? 2 : 1) * PAIR * (k >> 1) + (k & 1);
      const own = this.multiplierAt(k, d);
      if (!isHalf) set(at, 1, 0, own, 1);
      else if (k === 0) set(at, toNodes ? 1 : 2, toNodes ? 1 : -2, own, 1);
      else {
        // With w = exp(2πi·k/size), the factors are 1 ± i·w on the way to the nodes, and their conjugates on the way back.
        const sin = Math.sin((2 * Math.PI * k) / size);
        const cos = (toNodes ? 1 : -1) * Math.cos((2 * Math.PI * k) / size);
        set(at, 1 - sin, cos, own, 1);
        set(at + PAIR, 1 + sin, -cos, toNodes ? this.multiplierAt(layout.count - k, d) : own, toNodes ? -1 : 1);
      }
    }
    return table;
  }

  /** From the modes of one field to the values of its derivative d. */
  toNodes(out: number, modes: number, d: number): void {
    const { passes } = this;
    const { count, imaginary } = this.layout;
    let source = modes;
    if (this.isHalf || d > 0)
      this.modulations[0]((source = out), modes, imaginary, count, (this.tables.toNodes[d] ??= this.tableOf(d, true)));
    for (let j = 0; j < passes.length; j++, source = out)
      passes[j].toNodes(out, source, imaginary, count, passes[j].span, passes[j].twiddles);
  }

  /** out = keep·out + the modes of the derivative d of some values, which are overwritten. */
  toModes(out: number, values: number, d: number, keep: boolean): void {
    const { passes } = this;
    const { count, imaginary } = this.layout;
    for (let j = passes.length - 1; j >= 0; j--)
      passes[j].toModes(values, values, imaginary, count, passes[j].span, passes[j].twiddles);
    this.modulations[keep ? 1 : 0](out, values, imaginary, count, (this.tables.toModes[d] ??= this.tableOf(d, false)));
    if (this.isHalf) this.kernels.heap.data[out + imaginary] = 0;
  }

  /** The same for all the fields of a vector. */
  allToNodes(out: number, modes: number): void {
    const { vectors } = this;
    for (let j = 0; j < vectors.fieldCount; j++) this.toNodes(vectors.field(out, j), vectors.field(modes, j), 0);
  }

  allToModes(out: number, values: number): void {
    const { vectors } = this;
    for (let j = 0; j < vectors.fieldCount; j++)
      this.toModes(vectors.field(out, j), vectors.field(values, j), 0, false);
  }

  /** The largest part among the coefficients of a field whose wavenumbers are in the top `share` of all. */
  tailOf(modes: number, field: number, share: number): number {
    const { count, imaginary } = this.layout;
    const width = Math.max(2, Math.round(share * count));
    const at = this.vectors.field(modes, field) + (this.isHalf ? count - width : (count - width) >> 1);
    return Math.max(this.kernels.largest(at, width), this.kernels.largest(at + imaginary, width));
  }

  read(modes: number): Modes {
    const [{ vectors, isHalf }, { count, imaginary }, { data }] = [this, this.layout, this.kernels.heap];
    const values = doubles(2 * count * vectors.fieldCount);
    for (let plane = 0; plane < 2 * vectors.fieldCount; plane++) {
      const at = vectors.field(modes, plane >> 1) + (plane & 1) * imaginary;
      for (let k = 0; k < count; k++) values[plane * count + k] = data[at + k];
    }
    return { isHalf, count, values };
  }

  /** Writes those of some modes that the ring holds, from a ring of any size. */
  write(out: number, modes: Modes): void {
    const [{ vectors }, { count, imaginary }, { data }] = [this, this.layout, this.kernels.heap];
    for (let field = 0; field < vectors.fieldCount; field++) {
      for (let k = 0, at = vectors.field(out, field); k < count; k++, at++) {
        const turns = turnsAt({ isHalf: this.isHalf, count }, k);
        data[at] = coefficientOf(modes, field, turns, 0);
        data[at + imaginary] = coefficientOf(modes, field, turns, 1);
      }
    }
  }
}

/** The real (0) or imaginary (1) part of the coefficient of the wave that makes so many turns. */
export function coefficientOf({ isHalf, count, values }: Modes, field: number, turns: number, part: number): number {
  const at = (2 * field + part) * count;
  if (isHalf) return Math.abs(turns) >= count ? 0 : (turns < 0 && part === 1 ? -1 : 1) * values[at + Math.abs(turns)];
  return 2 * turns >= count || 2 * turns < -count ? 0 : values[at + (turns < 0 ? turns + count : turns)];
}
