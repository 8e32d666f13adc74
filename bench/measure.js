import benny from "benny";
import { textTable } from "../dist/support/wording.js";

/** The seconds that a call takes when warm: the fastest of benny's samples, as for the peers. A slow call is timed once. */
export async function secondsOf(call, budget = 1) {
  const started = performance.now();
  call();
  const first = (performance.now() - started) / 1000;
  if (first > 3) return first;
  for (const until = performance.now() + 300 * budget; performance.now() < until;) call();
  // benny announces each suite on the console, which would bury the tables.
  const { log } = console;
  console.log = () => {};
  const { results } = await benny.suite("", benny.add("call", call, { maxTime: budget, minSamples: 3 }));
  console.log = log;
  return results[0].details.min;
}

export const milliseconds = (seconds) =>
  seconds === undefined ? "-" : String(Number((1000 * seconds).toPrecision(3)));
export const times = (ratio) => (Number.isFinite(ratio) ? `${Number(ratio.toPrecision(ratio < 10 ? 2 : 3))}×` : "-");
export const geometricMean = (values) =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

export function show(title, rows) {
  process.stdout.write(`\n${title}\n${textTable(rows.map((row) => row.map(String)))}\n`);
}
