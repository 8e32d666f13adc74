import type { Kernels } from "../kernels/kernels.js";
import { stateOn, type State } from "../mesh/state.js";
import type { Plan } from "../plan/plan.js";
import type { Fault } from "../run/diagnosis.js";
import type { Integration } from "../run/integration.js";
import { listOf, range } from "../support/arrays.js";
import type { Ending, Watch } from "../support/output.js";

/** What a search for a steady state is given. */
export interface Search {
  /** The plan of the run for a tolerance so many times finer, with these sizes of the fields. */
  planFor(gain: number, scales: readonly number[]): Plan;
  watch: Watch;
  kernels: Kernels;
  /** The length of step that counts as endless. Unless the lattice `isBounded`, nothing spreads to its end in that time. */
  endless: number;
  isBounded: boolean;
}

/** Where a search has ended. */
export interface Found {
  ending: Ending;
  state?: State;
  /** The time reached, and what the solution did if it did not come to rest. */
  time: number;
  behaviour?: "grows" | "changes" | "breaks down" | "unsolved" | "undetermined";
  fault?: Fault;
  /** True if the way there has no effect on the state. */
  isIsolated?: boolean;
  /** What may be left of a leak in a conserved quantity, relative to the size of the fields. */
  doubt?: number;
  /** True if a shock or a jump has been spread. */
  hasJumps?: boolean;
  /** The run that led there. */
  by: Pick<Integration, "plan" | "discretizer" | "adaptor" | "steps">;
}

/** The largest value of each field up to a place. */
export function peaksOf({ mesh, values }: State, fields: number, parts: number, upTo: number): number[] {
  return range(0, fields).map((field) => {
    const [re, im] = values.slice(parts * field, parts * (field + 1));
    let peak = 0;
    for (const { first, last } of mesh.segments)
      for (let p = first; p <= last && mesh.x[p] <= upTo; p++) peak = Math.max(peak, Math.hypot(re[p], im?.[p] ?? 0));
    return peak;
  });
}

/** The largest difference between two states where errors count fully, relative to the size of each field. */
export function distance(from: State, to: State, { plan, discretizer, adaptor }: Found["by"]): number {
  const { scales } = adaptor.weights;
  const values = stateOn(to.mesh, from).values.map((plane, k) => plane.map((value, p) => value - to.values[k][p]));
  const peaks = peaksOf({ ...to, values }, scales.length, discretizer.form.parts, plan.domain.far.start);
  return Math.max(...peaks.map((peak, field) => peak / scales[field]));
}

const faded = {
  /** A steady state is measured against at least this part of the size that the solution had on its way. */
  least: 1e-3,
  /** Below so many tolerances of that size it is zero, and is measured against all of it. */
  zero: 10,
};

/** The sizes that the tolerance of a steady state is relative to. */
export function steadyScales(peaks: readonly number[], onTheWay: readonly number[], tolerance: number): number[] {
  return listOf(onTheWay, (size, field) =>
    peaks[field] < faded.zero * tolerance * size ? size : Math.max(peaks[field], faded.least * size),
  );
}
