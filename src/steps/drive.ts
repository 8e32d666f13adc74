import { PAIR } from "../kernels/kernels.js";
import type { Planes } from "../support/arrays.js";
import { DATA_TERMS, type Drive } from "./boundary.js";
import { MOMENTS } from "./pade.js";

/** The pole pairs for the real and the imaginary part of the data. */
const moments = new Float64Array(2 * PAIR);

/** The weights on the poles of one part of g, or with `order` 1 of dg/dθ. */
function findMoments(terms: Float64Array, part: number, order: number, factor: number): void {
  const table = MOMENTS;
  let a = 0;
  let b = 0;
  let c = 0;
  let d = 0;
  for (let power = order, m = 0; power < DATA_TERMS; power++, m += PAIR) {
    const term = terms[part * DATA_TERMS + power] * (order === 0 ? 1 : power);
    a += term * table[m];
    b += term * table[m + 1];
    c += term * table[m + 2];
    d += term * table[m + 3];
  }
  moments[PAIR * part] = factor * a;
  moments[PAIR * part + 1] = factor * b;
  moments[PAIR * part + 2] = factor * c;
  moments[PAIR * part + 3] = factor * d;
}

/** `sign` is −1 for the conjugate poles. */
function addColumn(data: Float64Array, x: number, sign: number, { node, direction }: Drive, { re, im }: Planes): void {
  const re0 = moments[0] - sign * moments[PAIR + 2];
  const re1 = moments[1] - sign * moments[PAIR + 3];
  const im0 = sign * moments[2] + moments[PAIR];
  const im1 = sign * moments[3] + moments[PAIR + 1];
  for (let j = 0, at = x + PAIR * node; j < re.length; j++, at += PAIR * direction) {
    const a = re[j];
    const b = im[j];
    data[at] += re0 * a - im0 * b;
    data[at + 1] += re1 * a - im1 * b;
    data[at + 2] += re0 * b + im0 * a;
    data[at + 3] += re1 * b + im1 * a;
  }
}

/** Adds the boundary forcing to the right sides of a resummed step: g on one column, and on the other g′ = (dg/dθ)/τ. */
export function addDrive(
  data: Float64Array,
  x: number,
  mirror: number,
  drive: Drive,
  tau: number,
  scale: number,
): void {
  const { part, onValue, onRate } = drive;
  for (let order = 0; order < (onRate ? 2 : 1); order++) {
    const factor = order === 0 ? scale * tau : scale;
    findMoments(part, 0, order, factor);
    if (mirror !== x) findMoments(part, 1, order, factor);
    else moments[PAIR] = moments[PAIR + 1] = moments[PAIR + 2] = moments[PAIR + 3] = 0;
    const column = order === 0 || !onRate ? onValue : onRate;
    addColumn(data, x, 1, drive, column);
    if (mirror !== x) addColumn(data, mirror, -1, drive, column);
  }
}
