import { isRecord } from "../support/checks.js";
import type { Scalar } from "../support/complex.js";
import type { Problem, Span } from "./problem.js";

/** The values of an unknown at the nodes of a state. */
export interface NodeValues {
  re: number[];
  im?: number[];
}

/** The unknowns at one time on all of a lattice, far buffer included. */
export interface WholeState {
  /** Counted from the start of the window. A node that stands twice is an interface. */
  x: number[];
  values: Record<string, NodeValues>;
  /** For the unknowns that are of second order in time. */
  rates: Record<string, NodeValues>;
}

/** How far a later problem hears along the half-line, and so how much of a state must be right. */
export interface Outlook {
  /** The end of its window, as the user counts places. */
  window: number;
  /** What lies this much further is carried into the window, and what lies this much further still spreads in. */
  carried: number;
  spread: number;
  /** Dispersive waves arrive from any distance, for this long. */
  time: number;
}

/** A state as the start of a later run. */
export interface LastState extends WholeState {
  /** True if the last node is a right end. */
  hasRightEnd: boolean;
  /** True if the solution had kept no more than the values in its window. */
  isPartial?: boolean;
  /** The largest value of each unknown so far, which a run that goes on from here counts too. */
  scales?: Record<string, number>;
  /** Relative to those; left out where nothing was estimated. */
  error?: number;
  /** A run resolves the half-line only as far as it must. If that was not everywhere, this is what the state is good for. */
  goodFor?: Outlook;
}

/** New values of parameters and unknowns: numbers, or expressions in the state before. */
export type Changes = Readonly<Record<string, Scalar | string>>;

/** A part of a run in which the problem stays the same. What it does not give is as in the stage before. */
export interface Stage {
  /** Its `initial` counts only in the first stage. */
  problem?: Problem;
  parameters?: Problem["parameters"];
  time?: Span;
  /** New values of unknowns at its start. */
  set?: Changes;
  duration: number;
  hears?: Outlook;
}

export const SNAPSHOT_FORMAT = "halfline-state";

/** The last state of a solution as plain data, which can be saved, and sent to another thread. */
export interface Snapshot extends LastState {
  format: typeof SNAPSHOT_FORMAT;
  /** Where its window starts. */
  origin: number;
  /** What led to it, if that may have to be solved again. */
  history: Stage[];
}

/** The method by which a solution gives its snapshot. */
export const TO_SNAPSHOT = Symbol("snapshot");

/** The snapshot that `initial` is, or that it has as a solution. */
export function snapshotIn(initial: unknown): Snapshot | undefined {
  if (!isRecord(initial)) return undefined;
  if (TO_SNAPSHOT in initial) return (initial[TO_SNAPSHOT] as () => Snapshot)();
  return initial.format === SNAPSHOT_FORMAT ? (initial as unknown as Snapshot) : undefined;
}

const isNumbers = (list: unknown, length: number): boolean =>
  Array.isArray(list) && list.length === length && list.every(Number.isFinite);

/** Whether something that was read from a file has the shape of a state. */
export function isWholeState(given: unknown): given is WholeState {
  if (!isRecord(given) || !Array.isArray(given.x)) return false;
  const x = given.x as number[];
  const isValues = (each: unknown): boolean =>
    isRecord(each) && isNumbers(each.re, x.length) && isNumbers(each.im ?? each.re, x.length);
  return (
    isNumbers(x, x.length) &&
    x.length > 0 &&
    x.every((node, n) => n === 0 || node > x[n - 1] || (node === x[n - 1] && node > x[n - 2] && node < x[n + 1])) &&
    [given.values, given.rates].every((named) => isRecord(named) && Object.values(named).every(isValues))
  );
}

export function isOutlook(given: unknown): given is Outlook {
  return isRecord(given) && [given.window, given.carried, given.spread, given.time].every(Number.isFinite);
}

export function isStages(given: unknown): given is Stage[] {
  const isStage = (stage: unknown): boolean =>
    isRecord(stage) &&
    Number.isFinite(stage.duration) &&
    (stage.hears === undefined || isOutlook(stage.hears)) &&
    [stage.problem, stage.parameters, stage.set].every((each) => each === undefined || isRecord(each));
  return Array.isArray(given) && given.every(isStage);
}
