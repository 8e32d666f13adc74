import benny from "benny";
import { textTable } from "../dist/support/wording.js";

/** The seconds that a call takes when warm: the fastest of benny's samples, as for the peers. A slow call is timed once. */
export async function secondsOf(call: () => unknown, budget: number = 1): Promise<number> {
  const started = performance.now();
  call();
  const first = (performance.now() - started) / 1000;
  if (first > 3) return first;
  for (const until = performance.now() + 300 * budget; performance.now() < until;) call();
  // benny announces each suite on the console, which would bury the tables.
  const { log } = console;
  console.log = () => {};
  const { results } = await benny.suite(
    "",
    benny.add("call", () => void call(), { maxTime: budget, minSamples: 3 }),
  );
  console.log = log;
  return results[0].details.min;
}

export interface Timed<Result> {
  result: Result;
  seconds: number;
}

/** The fastest time of each call. They take turns, so that a slow spell of the machine hits all alike. */
export function fastestOf<Result>(
  calls: (() => Result)[],
  rounds: number = 12,
  mostSeconds: number = 8,
): Timed<Result>[] {
  const spent = calls.map(() => 0);
  const best: Timed<Result>[] = [];
  for (let round = 0; round < rounds; round++) {
    calls.forEach((call, j) => {
      for (const until = Math.min(spent[j] + 0.2, mostSeconds); spent[j] < until;) {
        const started = performance.now();
        const result = call();
        const seconds = (performance.now() - started) / 1000;
        spent[j] += seconds;
        best[j] = { result, seconds: Math.min(seconds, best[j]?.seconds ?? Infinity) };
      }
    });
  }
  return best;
}

export const milliseconds = (seconds: number = NaN): string =>
  Number.isFinite(seconds) ? String(Number((1000 * seconds).toPrecision(3))) : "-";
export const times = (ratio: number): string =>
  Number.isFinite(ratio) ? `${Number(ratio.toPrecision(ratio < 10 ? 2 : 3))}×` : "-";
export const geometricMean = (values: number[]): number =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

export function show(title: string, rows: (string | number)[][]): void {
  process.stdout.write(`\n${title}\n${textTable(rows.map((row) => row.map(String)))}\n`);
}
