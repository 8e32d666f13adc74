import { interpreter, type Program } from "../expression/program.js";
import { assembleBand, eliminateRows, factorBand, multiply, substituteBand } from "./band.js";
import type { FourierKernels } from "./fourier.js";
import { Heap } from "./heap.js";
import { FLOOR, FLUSH, PAIR, type Band, type Entries, type Kernels, type Pointwise, type Sweep } from "./kernels.js";
import { ScalarFourier } from "./scalarFourier.js";

/** The kernels in plain TypeScript: the reference for the WebAssembly ones. */
export class ScalarKernels implements Kernels {
  readonly name = "scalar";
  readonly heap: Heap = new Heap(false);
  readonly fourier: FourierKernels = new ScalarFourier(this.heap);

  combine(out: number, count: number, sources: ArrayLike<number>, weights: ArrayLike<number>, terms: number): void {
    const { data } = this.heap;
    for (let i = 0; i < count; i++) {
      let total = 0;
      for (let j = 0; j < terms; j++) total += weights[j] * data[sources[j] + i];
      data[out + i] = total;
    }
  }

  largest(at: number, count: number): number {
    const { data } = this.heap;
    let largest = 0;
    for (let i = 0; i < count; i++) largest = Math.max(largest, Math.abs(data[at + i]));
    return largest < Infinity ? largest : NaN;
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
    const { data } = this.heap;
    for (let i = 0; i < count; i++) {
      for (let lane = 0; lane < 2; lane++) {
        // Products of the weights' and the sources' parts: real·real, imaginary·real, and so on.
        let rr = FLOOR;
        let ir = FLOOR;
        let ri = 0;
        let ii = 0;
        for (let j = 0; j < terms; j++) {
          rr += data[weights + PAIR * j + lane] * data[sources[j] + i];
          ir += data[weights + PAIR * j + 2 + lane] * data[sources[j] + i];
          if (imaginary === 0) continue;
          ri += data[weights + PAIR * j + lane] * data[sources[j] + imaginary + i];
          ii += data[weights + PAIR * j + 2 + lane] * data[sources[j] + imaginary + i];
        }
        const at = PAIR * i + lane;
        data[x + at] = rr - ii;
        data[x + at + 2] = ri + ir;
        if (imaginary === 0) continue;
        data[mirror + at] = rr + ii;
        data[mirror + at + 2] = ri - ir;
      }
    }
  }

  eliminate(at: number, width: number, count: number, source: number, step: number, shift: number): number {
    return eliminateRows(this.heap, { at, width, count, source, step, shift });
  }

  sweep(width: number, forward: boolean): Sweep {
    const direction = forward ? PAIR : -PAIR;
    return (x, pivot, step, count) => {
      const { data } = this.heap;
      for (let i = 0; i < count; i++, x += direction, pivot += step) {
        for (let lane = 0; lane < 2; lane++) {
          const re = data[x + lane];
          const im = data[x + lane + 2];
          for (let j = 1, at = x + lane, factor = pivot + lane; j <= width; j++) {
            at += direction;
            factor += direction;
            data[at] -= data[factor] * re - data[factor + 2] * im;
            data[at + 2] -= data[factor] * im + data[factor + 2] * re;
          }
        }
        if (!forward) multiply(data, x, pivot, x, 0, 1);
      }
    };
  }

  gather(out: number, x: number, mirror: number, count: number, imaginary: number): void {
    const { data } = this.heap;
    for (let part = 0; part < (imaginary === 0 ? 1 : 2); part++) {
      for (let i = 0; i < count; i++) {
        const at = PAIR * i + 2 * part;
        const total =
          imaginary === 0
            ? data[x + at] + data[x + at + 1]
            : data[x + at] + data[mirror + at] + (data[x + at + 1] + data[mirror + at + 1]);
        data[out + part * imaginary + i] = total + FLUSH - FLUSH;
      }
    }
  }

  mix(out: number, outStep: number, source: number, step: number, count: number, matrix: number, keep: boolean): void {
    const { data } = this.heap;
    for (let i = 0; i < count; i++, out += outStep, source += step) {
      const [a, b, c, d] = [data[source], data[source + 1], data[source + 2], data[source + 3]];
      for (let j = 0, at = matrix; j < 4; j++, at++) {
        const total = data[at] * a + data[at + 4] * b + data[at + 8] * c + data[at + 12] * d;
        data[out + j] = keep ? data[out + j] + total : total;
      }
    }
  }

  peak(source: number, step: number, count: number, matrix: ArrayLike<number>, weights: number): number {
    const { data } = this.heap;
    let largest = 0;
    for (let i = 0; i < count; i++, source += step) {
      let size = 0;
      for (let row = 0; row < 4; row++) {
        let total = 0;
        for (let j = 0; j < 4; j++) total += matrix[4 * j + row] * data[source + j];
        size += Math.abs(total);
      }
      largest = Math.max(largest, data[weights + i] * size);
    }
    return largest < Infinity ? largest : NaN;
  }

  contract(out: number, source: number, count: number, weights: ArrayLike<number>, keep: boolean): void {
    const { data } = this.heap;
    for (let i = 0; i < count; i++) {
      let total = 0;
      for (let j = 0; j < 4; j++) total += weights[j] * data[source + 4 * i + j];
      data[out + i] = keep ? data[out + i] + total : total;
    }
  }

  lay(out: number, start: number, change: number, count: number, parts: ArrayLike<number>, isInverse: boolean): void {
    const { data } = this.heap;
    for (let i = 0; i < count; i++) {
      for (let j = 0; j <= 4; j++) {
        const value = data[start + i] + parts[j] * data[change + i];
        data[out + (j < 4 ? 4 * i + j : 4 * count + i)] = isInverse ? 1 / value : value;
      }
    }
  }

  assemble(entries: Entries): void {
    assembleBand(this.heap, entries);
  }

  factor(band: Band): void {
    factorBand(this.heap, band);
  }

  substitute(band: Band, x: number): void {
    substituteBand(this.heap, band, x);
  }

  pointwise(program: Program): Pointwise {
    const run = interpreter(program);
    return (inputs, outputs, count) => run(this.heap.data, inputs, outputs, count);
  }
}
