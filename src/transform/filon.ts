import { GAUSS_SIZE } from "../support/legendre.js";
import { planes, type Planes } from "../support/arrays.js";

/** From here on the upward recurrence is stable. */
const UPWARD_FROM = 24;
const ratios = planes(GAUSS_SIZE);

/**
 * M_m = e^{−|Re μ|} ∫ P_m(x) e^{μx} dx over [−1, 1], for each Legendre polynomial. With these a polynomial is
 * integrated exactly against any exponential, however fast it turns or decays. They obey
 * M_{m+1} = M_{m−1} − (2m + 1) M_m / μ.
 */
export function exponentialMoments(muRe: number, muIm: number, { re, im }: Planes): void {
  const size = Math.hypot(muRe, muIm);
  const [inverseRe, inverseIm] = [muRe / size / size, -muIm / size / size];
  const odd = Math.sign(muRe) * -Math.expm1(-2 * Math.abs(muRe));
  const even = 2 - Math.abs(odd);
  const [cos, sin] = [Math.cos(muIm), Math.sin(muIm)];
  // M_0 = 2 sinh μ / μ and M_1 = (2 cosh μ − M_0) / μ.
  re[0] = size === 0 ? 2 : odd * cos * inverseRe - even * sin * inverseIm;
  im[0] = size === 0 ? 0 : odd * cos * inverseIm + even * sin * inverseRe;
  re[1] = (even * cos - re[0]) * inverseRe - (odd * sin - im[0]) * inverseIm;
  im[1] = (even * cos - re[0]) * inverseIm + (odd * sin - im[0]) * inverseRe;
  if (size >= UPWARD_FROM) {
    for (let m = 1; m + 1 < GAUSS_SIZE; m++) {
      re[m + 1] = re[m - 1] - (2 * m + 1) * (re[m] * inverseRe - im[m] * inverseIm);
      im[m + 1] = im[m - 1] - (2 * m + 1) * (re[m] * inverseIm + im[m] * inverseRe);
    }
    return;
  }
  // M_m / M_{m−1} = μ / (2m + 1 + μ M_{m+1} / M_m), from far above.
  let ratioRe = 0;
  let ratioIm = 0;
  for (let m = GAUSS_SIZE + 4 + Math.ceil(1.5 * size); m > 0; m--) {
    const belowRe = 2 * m + 1 + muRe * ratioRe - muIm * ratioIm;
    const belowIm = muRe * ratioIm + muIm * ratioRe;
    const scale = 1 / (belowRe * belowRe + belowIm * belowIm);
    ratioRe = scale * (muRe * belowRe + muIm * belowIm);
    ratioIm = scale * (muIm * belowRe - muRe * belowIm);
    if (m >= GAUSS_SIZE) continue;
    ratios.re[m] = ratioRe;
    ratios.im[m] = ratioIm;
  }
  const isFirstNearZero = Math.hypot(ratios.re[1], ratios.im[1]) > 1;
  for (let m = isFirstNearZero ? 2 : 1; m < GAUSS_SIZE; m++) {
    re[m] = re[m - 1] * ratios.re[m] - im[m - 1] * ratios.im[m];
    im[m] = re[m - 1] * ratios.im[m] + im[m - 1] * ratios.re[m];
  }
}

/** Σ a_m b_m */
export function dot(a: Planes, b: Planes): { re: number; im: number } {
  let re = 0;
  let im = 0;
  for (let m = 0; m < a.re.length; m++) {
    re += a.re[m] * b.re[m] - a.im[m] * b.im[m];
    im += a.re[m] * b.im[m] + a.im[m] * b.re[m];
  }
  return { re, im };
}
