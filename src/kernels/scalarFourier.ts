import {
  runPass,
  type Butterflies,
  type FourierKernels,
  type ModeLayout,
  type Modulation,
  type PassKind,
} from "./fourier.js";
import { Heap } from "./heap.js";
import { PAIR } from "./kernels.js";

/** The kernels of a ring in plain TypeScript. Its butterflies take any radix. */
export class ScalarFourier implements FourierKernels {
  constructor(private readonly heap: Heap) {}

  butterflies(kind: PassKind, toNodes: boolean): Butterflies {
    return (out, source, imaginary, count, span, twiddles) => {
      const { data } = this.heap;
      for (const part of out === source ? [] : [0, imaginary])
        data.copyWithin(out + part, source + part, source + part + count);
      runPass(data, kind, toNodes, [out, imaginary, count, span], data.subarray(twiddles));
    };
  }

  modulate(isMirrored: boolean, keep: boolean): Modulation {
    return (out, source, imaginary, count, table) => {
      const { data } = this.heap;
      for (let k = 0; k < count; k++) {
        const a = table + (isMirrored ? 2 : 1) * PAIR * (k >> 1) + (k & 1);
        const [own, mirror] = [source + k, source + count - k];
        let re = data[a] * data[own] - data[a + 2] * data[own + imaginary];
        let im = data[a] * data[own + imaginary] + data[a + 2] * data[own];
        if (isMirrored) {
          re += data[a + PAIR] * data[mirror] + data[a + PAIR + 2] * data[mirror + imaginary];
          im += data[a + PAIR + 2] * data[mirror] - data[a + PAIR] * data[mirror + imaginary];
        }
        data[out + k] = keep ? data[out + k] + re : re;
        data[out + k + imaginary] = keep ? data[out + k + imaginary] + im : im;
      }
    };
  }

  predict(out: number, q: number, history: number, weights: number, terms: number, layout: ModeLayout): void {
    const [{ data }, { count, imaginary, step }] = [this.heap, layout];
    for (let k = 0; k < count; k++) {
      let re = 0;
      let im = 0;
      for (let j = 0; j <= terms; j++) {
        const [weight, value] = [weights + j * step + k, (j === 0 ? q : history + (j - 1) * step) + k];
        re += data[weight] * data[value] - data[weight + imaginary] * data[value + imaginary];
        im += data[weight] * data[value + imaginary] + data[weight + imaginary] * data[value];
      }
      data[out + k] = re;
      data[out + k + imaginary] = im;
    }
  }

  correct(out: number, rate: number, history: number, weight: number, terms: number, layout: ModeLayout): number {
    const [{ data }, { count, imaginary, step }] = [this.heap, layout];
    let total = 0;
    for (let k = 0; k < count; k++) {
      let re = data[rate + k];
      let im = data[rate + k + imaginary];
      for (let j = 0; j < terms; j++) {
        re -= data[history + j * step + k];
        im -= data[history + j * step + k + imaginary];
      }
      const real = data[weight + k] * re - data[weight + k + imaginary] * im;
      const other = data[weight + k] * im + data[weight + k + imaginary] * re;
      data[out + k] += real;
      data[out + k + imaginary] += other;
      total += Math.abs(real) + Math.abs(other);
    }
    return total;
  }

  difference(rate: number, history: number, terms: number, { count, imaginary, step }: ModeLayout): void {
    const { data } = this.heap;
    for (const part of [0, imaginary]) {
      for (let k = part; k < part + count; k++) {
        let value = data[rate + k];
        for (let j = 0, at = history + k; j <= terms; j++, at += step) {
          const old = data[at];
          data[at] = value;
          value -= old;
        }
      }
    }
  }
}
