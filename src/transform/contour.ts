import { Complex } from "complex.js";
import type { Piece } from "../problem/pieces.js";
import { largestPart, planes, range, type Planes } from "../support/arrays.js";
import { GAUSS_SIZE, TO_LEGENDRE } from "../support/legendre.js";
import type { GlobalRelations } from "./relations.js";
import { panelWeights, piecesUpTo, pointsOf, type Panel } from "./timeTransform.js";

/**
 * The path of integration: in the plane of s = −W(k), a rectangle around the lattice's spectrum. It is the real k-line
 * deformed to where the symmetries are usable and the unknown transform at time T drops out.
 */
export interface Contour {
  /** Re s on the right side. */
  abscissa: number;
  /** How far that is from the spectrum. */
  clearance: number;
  /** Half the height, and −Re s on the left side. */
  radius: number;
  /** A real problem needs only the upper half. */
  isReal: boolean;
}

/** A panel spans at most this part of its distance from s = 0. */
const LONGEST_PANEL = 0.5;
const RELATIVE_TAIL = 2e-11;
const ABSOLUTE_TAIL = 1e-13;

/** The corners of the panels, from the right side's middle around the upper half. */
function upperHalf({ abscissa, radius }: Contour): Complex[] {
  const corners: Complex[] = [];
  for (let y = 0; y < radius; y += LONGEST_PANEL * Math.max(y, abscissa)) corners.push(new Complex(abscissa, y));
  const top = range(0, 3).map((j) => new Complex(abscissa - (j * (abscissa + radius)) / 3, radius));
  return [...corners, ...top, ...range(0, 3).map((j) => new Complex(-radius, radius * (1 - j / 2)))];
}

/** The size of a response on a panel, and of the last Legendre terms of its variation along it. */
function sizeAndTail(responses: readonly Planes[][], channel: number): [size: number, tail: number] {
  const { length } = responses[0][channel].re;
  let tail = 0;
  for (let n = length - 1; n >= 0; n -= 1 + (n >> 4)) {
    for (let m = GAUSS_SIZE - 2; m < GAUSS_SIZE; m++) {
      let [re, im] = [0, 0];
      for (let l = 0; l < GAUSS_SIZE; l++) {
        re += TO_LEGENDRE[m * GAUSS_SIZE + l] * responses[l][channel].re[n];
        im += TO_LEGENDRE[m * GAUSS_SIZE + l] * responses[l][channel].im[n];
      }
      tail = Math.max(tail, Math.abs(re) + Math.abs(im));
    }
  }
  return [largestPart(responses[GAUSS_SIZE / 2][channel]), tail];
}

export interface ContourIntegral {
  /** For each time, the values at the nodes. */
  values: Planes[];
  /** The boundary's own modes that lie outside the contour; the values are right only if there are none. */
  missedModes: number;
}

/**
 * (1/2πi) ∮ Σ_channels R(s)·∫ e^{s(T−t)} g(t) dt ds at each time, on panels that are halved until R is a polynomial
 * on them. `histories` gives each channel's g. Returns undefined if `shouldStop` says so.
 */
export function integrateAround(
  contour: Contour,
  relations: GlobalRelations,
  histories: readonly (Piece[] | undefined)[],
  times: readonly number[],
  size: number,
  shouldStop: (part: number) => boolean,
): ContourIntegral | undefined {
  const values = times.map(() => planes(size));
  const responses = range(0, GAUSS_SIZE).map(() => relations.createResponses());
  const pasts = histories.map((pieces) => times.map((time) => pieces && piecesUpTo(pieces, time)));
  const sizes = histories.map((pieces) => pieces?.reduce((largest, piece) => Math.max(largest, largestPart(piece)), 0));
  const weights = planes(GAUSS_SIZE);
  let [scale, turning] = [0, 0];
  let lastDeterminant: Complex | undefined;

  function accumulate(panel: Panel, sign: number): void {
    const weightsAt = panelWeights(panel);
    times.forEach((time, index) => {
      const { re, im } = values[index];
      for (let channel = 0; channel < histories.length && time > 0; channel++) {
        weightsAt(time, pasts[channel][index], weights);
        for (let l = 0; l < GAUSS_SIZE; l++) {
          // ω / 2πi
          const [a, b] = [(sign * weights.im[l]) / (2 * Math.PI), (-sign * weights.re[l]) / (2 * Math.PI)];
          const response = responses[l][channel];
          for (let n = 0, at = relations.shift; n < size; n++, at++) {
            re[n] += a * response.re[at] - b * response.im[at];
            im[n] += a * response.im[at] + b * response.re[at];
          }
        }
      }
    });
  }

  function cover(from: Complex, to: Complex, sign: number, part: number): boolean {
    if (shouldStop(part)) return false;
    const panel = { middle: from.add(to).div(2), half: to.sub(from).div(2) };
    const determinants = pointsOf(panel).map((s, l) => relations.solve(s, responses[l]));
    const length = 2 * panel.half.abs();
    const isResolved = sizes.every((dataSize, channel) => {
      const [magnitude, tail] = sizeAndTail(responses, channel);
      const weight = length * (dataSize === undefined ? 1 : dataSize / panel.middle.abs());
      scale = Math.max(scale, (magnitude * weight * Math.min(length, contour.clearance)) / length);
      return tail <= RELATIVE_TAIL * magnitude || tail * weight <= ABSOLUTE_TAIL * scale;
    });
    if (!isResolved && length > 0.3 * contour.clearance)
      return cover(from, panel.middle, sign, part) && cover(panel.middle, to, sign, part);
    for (const determinant of determinants) {
      if (lastDeterminant) turning += sign * determinant.div(lastDeterminant).arg();
      lastDeterminant = determinant;
    }
    accumulate(panel, sign);
    return true;
  }

  const corners = upperHalf(contour);
  const signs = contour.isReal ? [1] : [1, -1];
  for (const [side, sign] of signs.entries()) {
    const path = corners.map((corner) => (sign > 0 ? corner : corner.conjugate()));
    lastDeterminant = undefined;
    for (let j = 1; j < path.length; j++)
      if (!cover(path[j - 1], path[j], sign, (side + j / path.length) / signs.length)) return undefined;
  }
  // The lower half of a real problem is the conjugate of the upper.
  for (const { re, im } of contour.isReal ? values : []) {
    re.forEach((value, n) => (re[n] = 2 * value));
    im.fill(0);
  }
  return { values, missedModes: Math.abs(Math.round(turning / (Math.PI * signs.length))) };
}
