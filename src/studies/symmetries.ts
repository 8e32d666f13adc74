import { Complex } from "complex.js";
import { evenPoints, range } from "../support/arrays.js";
import type { Dispersion } from "../transform/dispersion.js";

export interface SymmetryValue {
  /** ν, with W(ν) = W(k). */
  nu: Complex;
  /** Whether Im ν ≤ 0, so that the global relation holds at ν. */
  isUsable: boolean;
}

export interface Symmetry {
  formula: string;
  /** Where on the real k-line, the path of integration, the global relation holds at this symmetry. */
  usable: "everywhere" | "in part" | "nowhere";
  /** The intervals of kh, within −π to π, on which it does. */
  intervals: [number, number][];
}

const SAMPLES = 128;

/** The symmetries at k other than k itself, by falling Im ν. */
export function symmetriesAt(dispersion: Dispersion, h: number, k: Complex): SymmetryValue[] {
  const z = k.mul(0, h).exp();
  const s = dispersion.at(z).neg();
  dispersion.findRoots(s.re, s.im);
  const roots = Array.from(dispersion.roots.re, (re, j) => new Complex(re, dispersion.roots.im[j]));
  const distances = roots.map((root) => root.sub(z).abs());
  const others = roots.filter((_, j) => j !== distances.indexOf(Math.min(...distances)));
  return others.map((root) => ({ nu: root.log().div(0, h), isUsable: root.abs() >= 1 - 1e-7 }));
}

/** Each symmetry, and where it can remove an unknown boundary value. */
export function describeSymmetries(dispersion: Dispersion, h: number): Symmetry[] {
  const edges = evenPoints(-Math.PI, Math.PI, SAMPLES);
  const angles = range(0, SAMPLES).map((j) => (edges[j] + edges[j + 1]) / 2);
  const samples = angles.map((angle) => symmetriesAt(dispersion, h, new Complex(angle / h, 0)));
  return samples[0].map((_, which) => {
    const isAlways = (offset: number): boolean =>
      angles.every(
        (angle, j) =>
          samples[j][which].nu
            .mul(h)
            .add(angle - offset)
            .mul(0, 1)
            .exp()
            .sub(1)
            .abs() < 1e-6,
      );
    const intervals: [number, number][] = [];
    samples.forEach((values, j) => {
      if (!values[which].isUsable) return;
      if (j > 0 && samples[j - 1][which].isUsable) intervals[intervals.length - 1][1] = edges[j + 1];
      else intervals.push([edges[j], edges[j + 1]]);
    });
    return {
      formula: isAlways(0)
        ? "-k"
        : isAlways(Math.PI)
          ? "pi/h - k"
          : `root ${which + 1} of W(ν) = W(k), by falling Im ν`,
      usable:
        intervals.length === 0
          ? "nowhere"
          : samples.every((values) => values[which].isUsable)
            ? "everywhere"
            : "in part",
      intervals,
    };
  });
}
