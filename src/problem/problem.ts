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

/** New values of parameters, unknowns or fields, and conditions that replace the old. */
export interface ProblemChange {
  set?: Readonly<Record<string, Scalar | string>>;
  boundary?: string | readonly string[];
  right?: string | readonly string[];
}

export interface ProblemEvent extends ProblemChange {
  /** A condition, as `"T(0.5, t) > 0.3"`. */
  when: string;
  once?: boolean;
}

/** Its changes are made when it begins. It lasts `until` a condition holds, or `for` a time, whichever comes first. */
export interface ProblemStage extends ProblemChange {
  until?: string;
  for?: number | string;
}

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
  /** Conditions inside the domain, in one-sided values: `"c(a+, t) = 3*c(a-, t)"`. The place may move. */
  interfaces?: string | readonly string[];
  /** Each time a `when` turns true, its changes are made. */
  events?: readonly ProblemEvent[];
  /** Run in turn. The run ends with the last, or at `time`. */
  stages?: readonly ProblemStage[];
  /** How often the stages are run; true for as long as `time` lasts. */
  repeat?: number | boolean;
  /** Results are wanted on 0 ≤ x ≤ `window`, or on `[a, b]`, where the domain starts at a. An end may hold t and `odes`, and then moves. */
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
  "interfaces",
  "events",
  "stages",
  "repeat",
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
