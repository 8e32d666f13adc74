import { Complex } from "complex.js";
import { erf, erfc } from "../support/erf.js";

export interface BuiltIn {
  real: (x: number) => number;
  complex: (z: Complex) => Complex;
  /** False if the function has no complex derivative. */
  analytic: boolean;
}

function analytic(real: BuiltIn["real"], complex: BuiltIn["complex"]): BuiltIn {
  return { real, complex, analytic: true };
}

function piecewise(real: BuiltIn["real"], complex: BuiltIn["complex"]): BuiltIn {
  return { real, complex, analytic: false };
}

const step = (x: number): number => (x < 0 ? 0 : x >= 0 ? 1 : NaN);

/** The functions of one argument. */
export const BUILT_INS = {
  sin: analytic(Math.sin, (z) => z.sin()),
  cos: analytic(Math.cos, (z) => z.cos()),
  tan: analytic(Math.tan, (z) => z.tan()),
  sinh: analytic(Math.sinh, (z) => z.sinh()),
  cosh: analytic(Math.cosh, (z) => z.cosh()),
  tanh: analytic(Math.tanh, (z) => z.tanh()),
  sech: analytic(
    (x) => 1 / Math.cosh(x),
    (z) => z.cosh().inverse(),
  ),
  asin: analytic(Math.asin, (z) => z.asin()),
  acos: analytic(Math.acos, (z) => z.acos()),
  atan: analytic(Math.atan, (z) => z.atan()),
  asinh: analytic(Math.asinh, (z) => z.asinh()),
  acosh: analytic(Math.acosh, (z) => z.acosh()),
  atanh: analytic(Math.atanh, (z) => z.atanh()),
  exp: analytic(Math.exp, (z) => z.exp()),
  log: analytic(Math.log, (z) => z.log()),
  sqrt: analytic(Math.sqrt, (z) => z.sqrt()),
  erf: analytic(
    (x) => erf(x, 0)[0],
    (z) => new Complex(...erf(z.re, z.im)),
  ),
  erfc: analytic(
    (x) => erfc(x, 0)[0],
    (z) => new Complex(...erfc(z.re, z.im)),
  ),
  abs: piecewise(Math.abs, (z) => new Complex(z.abs(), 0)),
  conj: piecewise(
    (x) => x,
    (z) => z.conjugate(),
  ),
  re: piecewise(
    (x) => x,
    (z) => new Complex(z.re, 0),
  ),
  im: piecewise(
    () => 0,
    (z) => new Complex(z.im, 0),
  ),
  sign: piecewise(Math.sign, (z) => (z.isZero() ? z : z.sign())),
  step: piecewise(step, (z) => new Complex(step(z.re), 0)),
  /** Dirac's. A problem is rid of it before it is solved, and a result reads it as 0. */
  delta: piecewise(
    () => 0,
    () => Complex.ZERO,
  ),
  floor: piecewise(Math.floor, (z) => new Complex(Math.floor(z.re), 0)),
} satisfies Record<string, BuiltIn>;

export type FunctionName = keyof typeof BUILT_INS;

/** The functions whose value jumps. */
export const JUMPS: readonly FunctionName[] = ["step", "sign", "floor"];

export function isFunctionName(name: string): name is FunctionName {
  return Object.hasOwn(BUILT_INS, name);
}

/** Data that a user supplies under a name: a table or a function. */
export interface DataSource {
  /** What the user should know of these data. */
  warning?: string;
  name: string;
  isComplex: boolean;
  /** The arguments of a table's rows; a function has none. */
  knots?: Float64Array;
  /** For a computed state: its nodes, of which one that stands twice is an interface, and its error as a part of a scale. */
  grid?: { nodes: Float64Array; noise: number; scale: number };
  /** A part of a derivative at `at`. `span` is the extent of the coordinate that the argument follows. */
  evaluate(at: number, order: number, part: "re" | "im", span: number): number;
}
