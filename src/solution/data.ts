import type { Complex } from "complex.js";
import type { Scope } from "../expression/scope.js";
import type { Expr } from "../expression/tree.js";
import type { KernelName } from "../kernels/kernels.js";
import type { Problem } from "../problem/problem.js";
import { SNAPSHOT_FORMAT, snapshotIn, type LastState, type Snapshot, type Stage } from "../problem/snapshot.js";
import type { Planes } from "../support/arrays.js";
import { Checks } from "../support/checks.js";
import type { DenseOutput } from "../support/output.js";
import { nodesAt, stateOfPlanes, type Frames } from "./frames.js";

export interface Stats {
  /** Of the run that is returned. */
  steps: number;
  rejectedSteps: number;
  nodes: number;
  h: number;
  /** Where the lattice ends, absorbing layer included. */
  length: number;
  /** Of the whole call, over all its runs. */
  seconds: number;
  runs: number;
  /** Evaluations of the nonlinear terms, and linear steps or solves. Results that were saved without them lack them. */
  evaluations?: number;
  solves?: number;
  kernel: KernelName;
}

/** What gives the values between the stored times. */
export interface Dense {
  /** The time that the run reached. */
  end: number;
  /** The steps of the run, if it kept them, and all the times at which its error was held to the tolerance. */
  kept?: { steps: DenseOutput; times: readonly number[] };
}

/** Solves the problem again, perhaps to another tolerance, and stores these times too. */
export type SolveAt = (times: readonly number[], tolerance?: number) => SolutionData;

/** The derivative by a parameter is Σ weight·value, over solutions at nearby values of it. */
export type Variation = readonly { weight: number; data: SolutionData }[];

/** What took place in a run. Its times are the user's. */
export interface Story {
  events: readonly { t: number; index: number }[];
  /** When each stage began. */
  stages: readonly { t: number; index: number }[];
  /** The parameters from each change of them on. */
  eras: readonly { t: number; parameters: Problem["parameters"] }[];
}

/** What a solution is made from. */
export interface SolutionData {
  /** The problem and the options as they were given, for saving. */
  given: { problem: object; options: object };
  scope: Scope;
  frames: Frames;
  /** The initial data, which give the values at t = 0 between nodes even across a kink. */
  initial?: readonly (Expr | undefined)[];
  /** What `x` is to be. With `hasOnlyPlaces`, the frames hold the values there and no others. */
  places?: readonly number[];
  hasOnlyPlaces?: boolean;
  /** A formula for the value between nodes, where there is one. */
  exact?: (x: number, timeIndex: number) => Complex;
  /** Left out by the transforms, and in results that were saved without it. */
  lastState?: () => LastState;
  /** The stages of the run. The first is of the given problem. */
  stages?: readonly Stage[];
  dense?: Dense;
  solveAt?: SolveAt;
  story?: Story;
  vary?: (parameter: string) => Variation;
  /** The series of the outputs, if they were saved. */
  outputs?: Readonly<Record<string, Planes>>;
  errorEstimate?: number;
  warnings: readonly string[];
  stats: Stats;
}

/** What it takes to read values from frames. */
export type Readable = Pick<SolutionData, "scope" | "frames"> & Partial<SolutionData>;

/** The frames of a solution at one time. */
export interface Moment {
  data: Readable;
  index: number;
}

/** The last state of a solution, as the start of another run. */
export function snapshotOf(data: SolutionData): Snapshot {
  const { scope, frames, places, hasOnlyPlaces } = data;
  const last = frames.times.length - 1;
  if (last < 0) new Checks("invalid-problem").fail("initial", 'The solution in "initial" holds no time at all.');
  const problem = data.given.problem as Problem;
  const state: LastState = data.lastState?.() ?? {
    ...stateOfPlanes(
      scope.fields,
      hasOnlyPlaces && places ? Float64Array.from(places, (x) => x - scope.origin.space) : nodesAt(frames, last),
      frames.frame(last),
    ),
    error: data.errorEstimate,
    hasRightEnd: problem.right !== undefined || scope.domain === "periodic",
    isPartial: true,
  };
  const [first, ...later] = data.stages ?? [{ duration: frames.times[last] }];
  const before = snapshotIn(problem.initial);
  const earlier = before && (before.goodFor || before.isPartial) ? before.history : [];
  const own = { ...first, problem: earlier.length > 0 ? { ...problem, initial: undefined } : problem };
  return {
    format: SNAPSHOT_FORMAT,
    origin: scope.origin.space,
    ...state,
    history: state.goodFor || state.isPartial ? [...earlier, own, ...later] : [],
  };
}
