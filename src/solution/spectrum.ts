import { Complex } from "complex.js";
import type { Expr } from "../expression/tree.js";
import { quickSizeFrom } from "../kernels/fourier.js";
import { clamp, evenPoints } from "../support/arrays.js";
import type { Moment } from "./data.js";
import { modesOfValues } from "./periodic.js";
import { profileOf } from "./quantity.js";
import { nodesInWindow, spanAt } from "./values.js";

/** The waves in a profile: `k` rises through 0, and the profile is Σ (re + i·im)·exp(ikx). */
export interface Spectrum {
  k: Float64Array;
  re: Float64Array;
  im: Float64Array;
}

/** The even nodes that a moving mesh is sampled on, within these bounds, have its finest spacing. */
const NODES = { least: 256, most: 2 ** 16 };

/** The Fourier coefficients of an expression over the window. Off a ring they are the trapezoidal rule's. */
export function spectrumOf(expr: Expr, moment: Moment): Spectrum {
  const [{ frames, scope }, [from, to], nodes] = [moment.data, spanAt(moment), nodesInWindow(moment)];
  const finest = nodes.reduce((least, x, n) => (x - nodes[n - 1] < least ? x - nodes[n - 1] : least), to - from);
  const count = frames.isSpectral
    ? frames.size - 1
    : quickSizeFrom(clamp((to - from) / finest, NODES.least, NODES.most));
  const { re, im } = profileOf(expr, moment)(Float64Array.from(evenPoints(from, to, count)));
  const [joinedRe, joinedIm] = [re, im].map((part) => part.with(0, (part[0] + part[count]) / 2));
  const { values } = modesOfValues(joinedRe, joinedIm, count);
  const spectrum = { k: new Float64Array(count), re: new Float64Array(count), im: new Float64Array(count) };
  for (let j = 0; j < count; j++) {
    const turns = j - (count >> 1);
    const [k, mode] = [(2 * Math.PI * turns) / (to - from), (turns + count) % count];
    const value = new Complex(values[mode], values[count + mode]).mul(
      new Complex({ abs: 1, arg: -k * (scope.origin.space + from) }),
    );
    [spectrum.k[j], spectrum.re[j], spectrum.im[j]] = [k, value.re, value.im];
  }
  return spectrum;
}
