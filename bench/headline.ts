import { solve, type Options } from "halfline";
import { hold } from "./contest.js";
import { externalPeers, odexAt } from "./peers.js";
import { errorAtEnd, NAMES, PROBLEMS, tuningOf } from "./problems.js";

function callsTo(target: number, optionsOf: (name: string) => Options): (() => unknown)[] {
  return NAMES.map((name) => {
    const [{ problem }, options] = [PROBLEMS[name], optionsOf(name)];
    const error = errorAtEnd(name, solve(problem, options));
    if (!(error <= target))
      throw new Error(`${name} with ${JSON.stringify(options)} has an error of ${error}, above the target.`);
    return () => solve(problem, options);
  });
}

/** The time to an error of 1e-6, beside the peers'. */
export async function headline(): Promise<void> {
  const target = 1e-6;
  const odex = await odexAt(target);
  await hold({
    title: "To a maximum error of 1e-6",
    names: NAMES,
    ours: {
      "tolerance only": callsTo(target, (name) => ({ tolerance: target, times: [PROBLEMS[name].problem.time] })),
      tuned: callsTo(target, (name) => tuningOf(name, target)),
    },
    peers: () => ({ ...externalPeers("smooth", { target }), odex }),
  });
}

/** The same to 1e-3, where the fixed costs of a call count most. */
export async function coarse(): Promise<void> {
  const target = 1e-3;
  await hold({
    title: "To a maximum error of 1e-3",
    names: NAMES,
    ours: { tuned: callsTo(target, (name) => tuningOf(name, target)) },
    peers: () => externalPeers("smooth", { target }),
  });
}
