import { Complex } from "complex.js";
import { pieceValue, type Piece } from "../problem/pieces.js";
import { planes, range, type Planes } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import {
  differentiateLegendre,
  fitLegendre,
  GAUSS_POINTS,
  GAUSS_SIZE,
  gaussPointsOn,
  sumLegendre,
  TO_LEGENDRE,
} from "../support/legendre.js";
import { dot, exponentialMoments } from "./filon.js";

/** A straight part of a path in the s-plane, s = middle + half·x for x from −1 to 1. */
export interface Panel {
  middle: Complex;
  half: Complex;
}

export function pointsOf({ middle, half }: Panel): Complex[] {
  return Array.from(GAUSS_POINTS, (x) => middle.add(half.mul(x)));
}

/** The pieces of data up to a time; the last is cut there. */
export function piecesUpTo(pieces: readonly Piece[], time: number): Piece[] {
  const cut = (piece: Piece): Piece => {
    const [re, im] = (["re", "im"] as const).map((part) =>
      fitLegendre(gaussPointsOn(piece.from, time).map((t) => pieceValue(piece, part, t))),
    );
    return { from: piece.from, to: time, re, im };
  };
  return pieces.filter(({ from }) => from < time * (1 - 1e-13)).map((piece) => (piece.to > time ? cut(piece) : piece));
}

/** A term e^{s(T − time)}·values(s) of a piece's transform, with the values at a panel's points. */
interface Wave {
  time: number;
  values: Planes;
}

/** A piece's transform is split by parts from this |s|·width on; below it, it is smooth in s as it stands. */
const BY_PARTS_FROM = 16;
const moments = planes(GAUSS_SIZE);

/** The derivatives of a piece at its two ends, in its own coordinate. */
const endDerivatives: (piece: Piece) => Planes[] = perObject((piece) => {
  const ends = [planes(GAUSS_SIZE), planes(GAUSS_SIZE)];
  for (const part of ["re", "im"] as const) {
    range(0, GAUSS_SIZE).reduce((series, j) => {
      ends.forEach((end, side) => (end[part][j] = sumLegendre(series, 2 * side - 1)));
      return differentiateLegendre(series);
    }, piece[part]);
  }
  return ends;
});

/** ∫ e^{s(T−t)} g(t) dt over a piece. The factor e^{sT} is never formed alone, so nothing overflows. */
function wavesOf(piece: Piece, points: readonly Complex[]): Wave[] {
  const half = (piece.to - piece.from) / 2;
  if (2 * half * Math.min(points[0].abs(), points[GAUSS_SIZE - 1].abs()) < BY_PARTS_FROM) {
    const values = planes(GAUSS_SIZE);
    points.forEach((s, l) => {
      exponentialMoments(-half * s.re, -half * s.im, moments);
      const [{ re, im }, scale] = [dot(piece, moments), half * Math.exp(Math.abs(half * s.re))];
      values.re[l] = scale * re;
      values.im[l] = scale * im;
    });
    return [{ time: piece.from + half, values }];
  }
  // Each end gives ±Σ g^(j) / s^(j+1).
  return endDerivatives(piece).map((derivatives, side) => {
    const values = planes(GAUSS_SIZE);
    points.forEach((s, l) => {
      const inverse = s.mul(half).inverse();
      let [re, im] = [0, 0];
      for (let j = GAUSS_SIZE - 1; j >= 0; j--) {
        const [x, y] = [re + derivatives.re[j], im + derivatives.im[j]];
        re = x * inverse.re - y * inverse.im;
        im = x * inverse.im + y * inverse.re;
      }
      values.re[l] = (side === 0 ? half : -half) * re;
      values.im[l] = (side === 0 ? half : -half) * im;
    });
    return { time: side === 0 ? piece.from : piece.to, values };
  });
}

const IMPULSE: Wave[] = [
  { time: 0, values: { re: new Float64Array(GAUSS_SIZE).fill(1), im: new Float64Array(GAUSS_SIZE) } },
];

/**
 * Makes the function that gives a panel's quadrature weights ω at a time T, so that Σ ω_l R(s_l) is the integral of
 * R(s)·∫ e^{s(T−t)} g(t) dt for a smooth R. Without pieces, g is an impulse at t = 0: the initial data.
 */
export function panelWeights(panel: Panel): (time: number, pieces: readonly Piece[] | undefined, out: Planes) => void {
  const points = pointsOf(panel);
  const known = perObject((piece: Piece) => wavesOf(piece, points));
  const { middle, half } = panel;
  return (time, pieces, out) => {
    out.re.fill(0);
    out.im.fill(0);
    for (const { time: start, values } of pieces ? pieces.flatMap(known) : IMPULSE) {
      const age = time - start;
      const size = Math.exp((middle.re + Math.abs(half.re)) * age);
      if (size < 1e-30) continue;
      const scale = half.mul(size * Math.cos(middle.im * age), size * Math.sin(middle.im * age));
      exponentialMoments(half.re * age, half.im * age, moments);
      for (let l = 0; l < GAUSS_SIZE; l++) {
        let x = 0;
        let y = 0;
        for (let m = 0; m < GAUSS_SIZE; m++) {
          x += TO_LEGENDRE[m * GAUSS_SIZE + l] * moments.re[m];
          y += TO_LEGENDRE[m * GAUSS_SIZE + l] * moments.im[m];
        }
        const [re, im] = [scale.re * x - scale.im * y, scale.re * y + scale.im * x];
        out.re[l] += re * values.re[l] - im * values.im[l];
        out.im[l] += re * values.im[l] + im * values.re[l];
      }
    }
  };
}
