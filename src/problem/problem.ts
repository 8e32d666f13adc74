import type { Scalar } from "../support/complex.js";

/** Rows of `[argument, value]`, with rising arguments. */
export type Table = readonly (readonly [number, number])[] | readonly (readonly number[])[];
export type DataFunction = (argument: number) => Scalar;
export type InitialData = string | number | DataFunction;

/** The mathematics of a problem, with nothing about the method. */
export interface Problem {
  /** One equation, or a list for a system: `"q_t = nu*q_xx - q*q_x"`. */
  equation: string | readonly string[];
  /** The data at time 0. For a system, a record by field name. */
  initial: InitialData | Readonly<Record<string, InitialData>>;
  /** The conditions at x = 0: `"q = sin(t)"`. */
  boundary?: string | readonly string[];
  /** Conditions at x = `window`. With them the problem is on a finite interval. */
  right?: string | readonly string[];
  /** Results are wanted on 0 ≤ x ≤ `window`. */
  window: number;
  /** The end time. */
  time: number;
  parameters?: Readonly<Record<string, Scalar>>;
  coordinates?: { space?: string; time?: string };
  /** Named data for use in expressions. */
  functions?: Readonly<Record<string, DataFunction | Table>>;
}

export const PROBLEM_KEYS: readonly (keyof Problem)[] = [
  "equation",
  "initial",
  "boundary",
  "right",
  "window",
  "time",
  "parameters",
  "coordinates",
  "functions",
];
