import type { Scalar } from "../support/complex.js";
import type { TimeUnit } from "../support/dates.js";

/** Rows of `[argument, value]`, with rising arguments. These may be dates, as "2024-02-28 20:00"; a missing value is null. */
export type Table = readonly (readonly (number | string | Date | null)[])[];
export type DataFunction = (argument: number) => Scalar;
/** An end, counted from 0, or a start and an end. Each may be an expression in the parameters, as `"2*pi"`. */
export type Span = number | string | readonly (number | string)[];
export type InitialData = string | number | DataFunction;

/** A solution, or what `readProblem` makes of the name of a saved one. */
export type EarlierState =
  { readonly fields: readonly string[]; readonly t: readonly number[] } | { readonly format: "halfline-state" };

/** The mathematics of a problem, with nothing about the method. */
export interface Problem {
  /** One equation, or a list for a system: `"q_t = nu*q_xx - q*q_x"`. */
  equation: string | readonly string[];
  /**
   * The data at the start. For a system, `odes` or an equation with `u_tt`, a record by name. A solution stands for its
   * last state. Only a steady problem may leave it out.
   */
  initial?: InitialData | readonly string[] | Readonly<Record<string, InitialData>> | EarlierState;
  /** The conditions at the left end: `"q = sin(t)"`. */
  boundary?: string | readonly string[];
  /** Conditions at the right end of the window. With them the problem is on a finite interval. */
  right?: string | readonly string[];
  /** `"periodic"`: the window is one period of a ring. `"line"`: the domain goes on for ever both ways. */
  domain?: "periodic" | "line";
  /** Equations for unknowns of time alone: `"v_t = c_x(0, t)"`. */
  odes?: string | readonly string[];
  /** Results are wanted on 0 ≤ x ≤ `window`, or on `[a, b]`, where the domain starts at a. */
  window: Span;
  /** The end time, `[start, end]`, or `"steady"` for the steady state that `initial` leads to. */
  time: Span;
  /** Numbers, or expressions in other parameters. */
  parameters?: Readonly<Record<string, Scalar | string>>;
  /** Named expressions in the coordinates, the fields, the parameters and each other. */
  definitions?: Readonly<Record<string, string | number>>;
  /** Named expressions in t alone, as `"D*c_x(0, t)"`. Each is held to the tolerance, and written with the result. */
  outputs?: Readonly<Record<string, string>>;
  coordinates?: { space?: string; time?: string };
  /** Named data for use in expressions. */
  functions?: Readonly<Record<string, DataFunction | Table>>;
  /** For dated tables: the unit of time, and the date at t = 0, by default the first row of the first dated table. */
  timeUnit?: TimeUnit;
  start?: string | Date;
}

export const PROBLEM_KEYS: readonly (keyof Problem)[] = [
  "equation",
  "initial",
  "boundary",
  "right",
  "domain",
  "odes",
  "window",
  "time",
  "parameters",
  "definitions",
  "outputs",
  "coordinates",
  "functions",
  "timeUnit",
  "start",
];
