// Runs that are advanced, read between their stored times, restarted and brought to rest.
import { solve, start, type Problem } from "halfline";
import { fastestOf, milliseconds, show, times } from "./measure.js";
import { NAMES, PROBLEMS, type Plain } from "./problems.js";

const HEAT: Plain = { equation: "u_t = u_xx", initial: 0, boundary: "u = 1", window: 2, time: 1 };
const ADVANCES = 100;

function advanced(problem: Plain): number {
  const run = start(problem);
  for (let k = 1; k <= ADVANCES; k++) {
    run.advance((problem.time * k) / ADVANCES);
    run.at(0);
  }
  if (run.warnings.length > 0) throw new Error(run.warnings.join(" "));
  return run.t;
}

/** A slab whose heater is set anew after each advance. */
function controlled(): number {
  const slab = { equation: "T_t = T_xx", initial: 0, boundary: "T_x = -P", right: "T_x = -T", window: 1, time: 5 };
  const run = start({ ...slab, parameters: { P: 1 } });
  for (let k = 1; k <= ADVANCES; k++) {
    run.advance((slab.time * k) / ADVANCES);
    run.set({ P: 3 * (1 - run.at(1).re) });
  }
  return run.t;
}

export function runs(): void {
  const problems = { ...Object.fromEntries(NAMES.map((name) => [name, PROBLEMS[name].problem])), "a heat step": HEAT };
  const rows = Object.entries(problems).map(([name, problem]) => {
    const middle = problem.time / 2;
    const rest: Problem = { ...problem, initial: solve({ ...problem, time: middle }), time: [middle, problem.time] };
    const [whole, ...others] = fastestOf<unknown>([
      () => solve(problem),
      () => advanced(problem),
      () => solve(problem, { method: "radau" }),
      () => solve(problem, { dense: true }),
      () => solve(rest),
    ]);
    return [name, milliseconds(whole.seconds), ...others.map(({ seconds }) => times(seconds / whole.seconds))];
  });
  show("The time of a solve, and multiples of it", [
    ["", "ms", "100 advances", "radau", "dense", "second half"],
    ...rows,
  ]);

  const bratu = {
    equation: "u_xx + 3*exp(u) = 0",
    boundary: "u = 0",
    right: "u = 0",
    window: 1,
    time: "steady",
  } as const;
  const calls = {
    "100 advances, each with a set": controlled,
    "Bratu's boundary-value problem": () => solve(bratu),
    "the same with a time derivative": () => solve({ ...bratu, equation: "u_t = u_xx + 3*exp(u)" }),
  };
  const timed = fastestOf<unknown>(Object.values(calls));
  show(
    "Milliseconds",
    Object.keys(calls).map((name, j) => [name, milliseconds(timed[j].seconds)]),
  );
}

/** The steps of a heat problem beside a field that has nothing to do with it. */
export function bystanders(): void {
  const others: [string, Record<string, number | string>, string[]][] = [
    ["v_t = -v_x", { v: 0 }, ["v = 0"]],
    ["v_tt = v_xx", { v: 0, v_t: 0 }, ["v = 0"]],
    ["i*v_t = -v_xx", { v: 0 }, ["v = 0"]],
    ["v_t = 0", { v: "exp(-x)" }, []],
    ["v_t = -v_x", { v: 0 }, ["v = sin(t)^4"]],
  ];
  const rows = others.map(([other, initial, conditions]) => {
    const both = { equation: ["u_t = u_xx", other], initial: { u: 0, ...initial }, boundary: ["u = 1", ...conditions] };
    return [[other, `from ${initial.v}`, ...conditions].join(", "), solve({ ...HEAT, ...both }).stats.steps];
  });
  show("Steps of heat after a jump", [["alone", solve(HEAT).stats.steps], ...rows]);
}

/** A thermostat that switches about ten and about a hundred times. */
export function switches(): void {
  const thermostat = {
    equation: "T_t = T_xx",
    parameters: { P: 1 },
    initial: 0,
    boundary: "-T_x = P",
    right: "T = 0",
    events: [
      { when: "T(0.5, t) > 0.3", set: { P: 0 } },
      { when: "T(0.5, t) < 0.2", set: { P: 1 } },
    ],
    window: 1,
  };
  const timed = fastestOf(
    [2.8, 25.5].map((time) => () => solve({ ...thermostat, time }).events.length),
    3,
  );
  show("A thermostat", [["switches", "ms"], ...timed.map(({ result, seconds }) => [result, milliseconds(seconds)])]);
}
