import type { KernelName } from "../kernels/kernels.js";
import type { Model } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import type { WholeState } from "../problem/snapshot.js";
import type { Fault } from "../run/diagnosis.js";
import type { Jump } from "../run/shocks.js";
import type { SolutionData, Story } from "../solution/data.js";
import type { Frames } from "../solution/frames.js";
import type { OutputSeries } from "../solution/quantity.js";
import type { Defects } from "../splitting/recorder.js";
import type { ErrorCode } from "../support/errors.js";
import type { MeshLog } from "../support/meshLog.js";
import type { Counts, DenseOutput, Ending, Watch } from "../support/output.js";
import type { Survey } from "../survey/survey.js";
import type { Options, Settings } from "./options.js";

/** The three things that a tolerance decides. */
export interface Resolution {
  /** The spacing. On the moving mesh, it is in units of the solution's own local length. */
  h: number;
  stepTolerance: number;
  /** How far the lattice goes on past the data that matter. */
  buffer: number;
}

/** One pass from start to end, at one resolution. */
export interface Run extends Pick<SolutionData, "exact"> {
  resolution: Resolution;
  ending: Ending;
  /** The time reached. */
  time: number;
  frames: Frames;
  /** The last frame, with all that lies beyond the window. */
  lastState?: () => WholeState;
  dense?: DenseOutput;
  steps: number;
  rejectedSteps: number;
  nodes: number;
  length: number;
  kernel: KernelName;
  /** In nodes × steps. */
  work: number;
  counts?: Counts;
  /** For each field: the size that the tolerance is relative to, and the largest values in the window and anywhere. */
  scales: readonly number[];
  windowPeaks: readonly number[];
  latticePeaks: readonly number[];
  /** How many times its expected size the solution has become. */
  growth: number;
  /** For each field: how far the far end of an even mesh has been from level. */
  farVariations?: readonly number[];
  /** The outputs at each stored time. Those that need another solve are left out. */
  outputs?: OutputSeries[];
  /** What it takes to make the same run again. */
  recipe?: { engine: Engine; scales: readonly number[]; meshLog: MeshLog };
  defects?: Defects;
  /** True if it was given up for its defects, which a coarser run would not mend. */
  isLost?: boolean;
  /** At each stored time, the shocks and travelling jumps that were spread. */
  jumps?: readonly Jump[][];
  /** What rounding may leave of integrals that cancel, beside the largest value. */
  cancellation?: { error: number; peak: number };
  /** The bounds that it has found on its own error: at the stored times, and in the last state beyond the window too. */
  globalError?: { inWindow: number; atLast: number };
  /** The error that this run may share with a coarser one, so that their difference does not show it. */
  shared?: number;
  /** Where errors follow no order: by what factor this run's may exceed what a coarser run's would promise. */
  scatter?: number;
  /** What rounding leaves, if that is more than its engine expects of the resolution. */
  rounding?: number;
  hasMetEvent?: boolean;
  /** The index of the condition that ended it. */
  met?: number;
  /** For a problem with events or stages: what took place, and the model of the part that holds each time. */
  story?: Story;
  modelAt?: (t: number) => Model;
  fault?: Fault;
}

export const hasJumps = ({ jumps = [] }: Run): boolean => jumps.some(({ length }) => length > 0);

/** A problem as an engine takes it. */
export interface Posed {
  model: Model;
  settings: Settings;
  given: { problem: Problem; options: Options };
}

/** A way to make runs, and what is known of how their errors fall. Whatever the user fixed, it leaves as it is. */
export interface Engine {
  /** Of the error, in h. */
  readonly order: number;
  /** The least gain between two runs whose difference is to measure the coarser one's error. */
  readonly leastGain: number;
  /** The gain in the mesh to try after a run that resolved nothing. */
  readonly boldGain: number;
  readonly caution: {
    /** The part of the promised order to assume until one has been observed. */
    assumed: number;
    /** The least part of a difference to charge to the finer run. */
    leastShare: number;
  };
  /** The part of that order that is likely, if it is known to be less than all. */
  readonly expected?: number;
  /** The factor by which two runs' own defects show the error to have fallen, where those can be believed. */
  seenGain?(coarse: Run, fine: Run): number;
  /** True if the buffer is to be found by trial; otherwise `finer` sees to it. */
  readonly triesBuffer: boolean;
  /** A cheap first resolution, aimed near the tolerance. */
  first(): Resolution;
  /** `meshGain` is the gain that the order promises; where the solution is rough it exceeds the true `gain`. */
  finer(resolution: Resolution, gain: number, meshGain: number, widen: number): Resolution;
  coarser(resolution: Resolution): Resolution;
  /** The factor by which the orders promise that the error falls. */
  gainBetween(coarse: Resolution, fine: Resolution): number;
  /** The work to expect, judged from a run; Infinity if the lattice or the result would be too large. */
  workFor(resolution: Resolution, from: Run): number;
  /** The error that rounding leaves. */
  roundingAt(resolution: Resolution): number;
  run(resolution: Resolution, watch: Watch): Run;
  /** The same engine for a problem that differs by a hair, with all that this one has learnt. */
  alike?(call: Posed, survey: Survey): Engine;
  /** True if the coarser run has dropped a wave that the finer one follows. Their difference then shows no rate. */
  hasDroppedWave?(coarse: Run, fine: Run): boolean;
  /** Adapts to the solution that a run found. True if that run should be made again. */
  learnFrom?(run: Run): boolean;
  /** Adapts to a run that broke down. True if the same resolution may now succeed. */
  recover?(run: Run): boolean;
  /** Whether it is to blame if a run breaks down so after a coarser one did not, which another may have confirmed. */
  isOwnBreakdown?(code: ErrorCode, isConfirmed: boolean): boolean;
}
