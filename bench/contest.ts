import { fastestOf, geometricMean, milliseconds, show, times } from "./measure.js";
import type { Results } from "./peers.js";

const ROUNDS = 5;

/** halfline, in one or more ways, and its peers on a list of problems. */
export interface Contest {
  title: string;
  names: string[];
  /** For each way, a call for each problem. */
  ours: Record<string, (() => unknown)[]>;
  peers(): Promise<Record<string, Results>> | Record<string, Results>;
}

/** Times both sides in turn, in several rounds. Shows the fastest times, their ratios, and how far the rounds' means differ. */
export async function hold({ title, names, ours, peers }: Contest): Promise<void> {
  const rounds: Record<string, number[]>[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    const own = Object.entries(ours).map(([way, calls]) => [way, fastestOf(calls, 5).map(({ seconds }) => seconds)]);
    const theirs = Object.entries(await peers()).map(([peer, found]) => [
      peer,
      names.map((name) => found[name]?.seconds ?? NaN),
    ]);
    rounds.push(Object.fromEntries([...own, ...theirs]));
  }
  const labels = Object.keys(rounds[0]);
  const best = Object.fromEntries(
    labels.map((label) => [label, names.map((_, j) => Math.min(...rounds.map((round) => round[label][j])))]),
  );
  show(`${title}, in milliseconds (a dash: not installed, or the error was not reached)`, [
    ["", ...names],
    ...labels.map((label) => [label, ...best[label].map(milliseconds)]),
  ]);
  const rows = Object.keys(ours).flatMap((way) =>
    labels
      .filter((label) => !(label in ours))
      .map((peer) => {
        const ratiosIn = (round: Record<string, number[]>): number[] =>
          round[peer].map((each, j) => each / round[way][j]);
        const means = rounds.map((round) => geometricMean(ratiosIn(round)));
        const range = `${times(Math.min(...means))} to ${times(Math.max(...means))}`;
        return [`${peer}, against ${way}`, ...[...ratiosIn(best), geometricMean(ratiosIn(best))].map(times), range];
      }),
  );
  show("Their time over ours", [["", ...names, "geometric mean", "in the rounds"], ...rows]);
}
