import { withKernels } from "../kernels/pool.js";
import type { State } from "../mesh/state.js";
import type { StartPolicy } from "../policies/policy.js";
import { Integration } from "../run/integration.js";
import type { Ending } from "../support/output.js";
import { Relaxation } from "./relaxation.js";
import { distance, type Found, type Search } from "./search.js";

const settling = {
  /** A run is looked at whenever its time has grown by this factor, and given up at this many of its time scale. */
  look: 4,
  latest: 1e30,
  /** Growth by this factor since the first look is without bound. */
  unbounded: 1e12,
  /** A solution that is given up counts as growing if it has grown by this factor since the last. */
  growing: 1.5,
  /** A state that has changed by less than this part is tried with implicit steps, each so many times the last. */
  slow: 1e-2,
  ladder: 100,
  /** It has stopped if it has changed by fewer tolerances than this, or by no more than this many times what leaks. */
  still: { tolerances: 100, leaks: 3 },
  /** A change by so many tolerances is a drift. It is the problem's own if a mesh for a finer tolerance shares it. */
  drift: 30,
  finer: 100,
  shared: 0.3,
  /** In a conserved quantity rounding grows with the step. So steps that fail are tried shorter, and solved no closer than this. */
  rounding: 1e-8,
  /** The leak on the way differs from the one at rest, so this part of what is taken back is in doubt. */
  doubted: 0.05,
  /** Where those steps fail, a state counts as steady once it has stood still for so many looks. */
  looks: 3,
};

interface Rest {
  state: State;
  isIsolated: boolean;
  doubt?: number;
}

/** A run that has come to a state by the time t, with so much `change` since the last look. Steps from it are solved to a `goal`. */
interface Look {
  search: Search;
  run: Integration;
  state: State;
  t: number;
  change: number;
  goal: number;
}

/** a + factor·(b − a), on the mesh of a. */
function between(a: State, b: State, factor: number): State {
  const values = a.values.map((plane, k) => plane.map((value, p) => value + factor * (b.values[k][p] - value)));
  return { mesh: a.mesh, values, rates: a.rates };
}

/** Lends relaxations with the sizes that a run has reached, on meshes for a tolerance `gain` times finer than its own. */
function relaxing<Result>({ search, run, goal }: Look, gain: number, use: (steps: Relaxation) => Result): Result {
  return withKernels(search.kernels.name, (kernels) => {
    const relaxation = new Relaxation(search.planFor(gain, run.adaptor.weights.scales), kernels, goal);
    const result = use(relaxation);
    run.discretizer.spendWork(relaxation.discretizer.work);
    return result;
  });
}

/**
 * The discrete equations conserve only to their truncation error, so such a state leaks at a steady rate. If that accounts
 * for its last `change`, this gives the state with the leak taken back.
 */
function withoutLeak(look: Look): Rest | "moves" {
  const { run, state, t, change } = look;
  const { tolerances, leaks } = settling.still;
  const tau = settling.look ** 2 * t;
  const leaked = relaxing(look, 1, (relaxation) => relaxation.stepOnMesh(state, state, tau));
  const leak = leaked ? (distance(leaked, state, run) * t) / tau : 0;
  if (change > Math.max(tolerances * run.plan.tolerance, leaks * leak)) return "moves";
  return {
    state: leaked ? between(state, leaked, -t / tau) : state,
    isIsolated: false,
    doubt: settling.doubted * leak,
  };
}

/**
 * Judges a state that has hardly changed by the time t, by ever longer implicit steps from it. If none moves it far, they
 * end in an isolated steady state. A drift that depends on the mesh is a leak in a conserved quantity, and one that does not
 * is a slow process of the problem's own. Undefined if the steps fail. The first is `first` times t.
 */
function judge(look: Look, first: number): Rest | "moves" | undefined {
  const { search, run, state, t } = look;
  const { tolerance } = run.plan;
  const longest = search.isBounded ? Math.max(search.endless, t / tolerance ** 2) : search.endless;
  const { last, tau, drift } = relaxing(look, 1, (relaxation) => {
    for (let tau = first * t; ; tau *= settling.ladder) {
      const last = relaxation.step(state, tau);
      const drift = last ? distance(last, state, run) : NaN;
      if (!(drift <= settling.drift * tolerance && settling.ladder * tau <= longest)) return { last, tau, drift };
    }
  });
  if (!last) return undefined;
  if (drift <= settling.drift * tolerance) return { state: last, isIsolated: true };
  const finer = relaxing(look, settling.finer, (relaxation) => relaxation.step(state, tau));
  if (!finer) return undefined;
  return distance(finer, last, run) < settling.shared * drift ? "moves" : withoutLeak(look);
}

/** Follows the solution in time until it comes to rest. That finds the state that it leads to, and keeps what it conserves. */
export function followToRest(search: Search, policy: StartPolicy): Found {
  const { watch, kernels, endless } = search;
  const plan = search.planFor(1, watch.scales);
  const run = new Integration(plan, { ...watch, times: [] }, kernels, policy);
  const latest = search.isBounded ? settling.latest * plan.model.time : endless / settling.ladder;
  const growths: number[] = [];
  let [before, looks]: [State | undefined, number] = [undefined, 0];
  for (let t = plan.model.time; ; t *= settling.look) {
    let ending: Ending | undefined;
    for (run.output.request([t]); !ending && run.output.nextTime < Infinity;) ending = run.advance();
    const [state, { growth }] = [run.output.last, run.adaptor.weights];
    if (!ending) growths.push(growth);
    const found = { state, time: run.time, fault: run.fault, hasJumps: run.output.jumps.at(-1)?.length !== 0, by: run };
    if (ending || !state || t > latest || growth > settling.unbounded * Math.max(1, growths[0])) {
      const hasGrown = growth > settling.growing * (growths.at(ending === "singular" ? -1 : -2) ?? 1);
      const behaviour = hasGrown ? "grows" : ending === "singular" ? "breaks down" : "changes";
      return { ...found, ending: ending ?? "singular", behaviour };
    }
    const change = before ? distance(before, state, run) : Infinity;
    const look = { search, run, state, t, change, goal: plan.tolerance };
    const lenient = { ...look, goal: Math.max(plan.tolerance, settling.rounding) };
    const rest = change < settling.slow ? (judge(look, settling.ladder) ?? judge(lenient, settling.look)) : "moves";
    looks = rest === undefined && change < plan.tolerance ? looks + 1 : 0;
    if (looks === settling.looks) return { ...found, ending: "done" };
    // A solution may also leave a steady state slowly.
    const isLeft = (own: State): boolean =>
      distance(state, own, run) > Math.max(plan.tolerance, distance(before ?? state, own, run));
    if (typeof rest === "object" && !(rest.isIsolated && isLeft(rest.state)))
      return { ...found, ending: "done", ...rest };
    before = state;
  }
}
