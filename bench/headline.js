import { solve } from "halfline";
import { geometricMean, milliseconds, secondsOf, show, times } from "./measure.js";
import { peersAt } from "./peers.js";
import { errorAtEnd, NAMES, PROBLEMS, TUNED } from "./problems.js";

const TARGET = 1e-6;

async function timeToTarget(name, options) {
  const run = () => solve(PROBLEMS[name].problem, options);
  const error = errorAtEnd(name, run());
  if (error > TARGET)
    throw new Error(`${name} with ${JSON.stringify(options)} has an error of ${error}, above the target.`);
  return secondsOf(run);
}

/** The time to an error of 1e-6, beside the peers'. */
export async function headline() {
  const [tuned, automatic] = [[], []];
  for (const name of NAMES) {
    tuned.push(await timeToTarget(name, TUNED[name]));
    automatic.push(await timeToTarget(name, { tolerance: TARGET }));
  }
  const peers = Object.entries(await peersAt(TARGET)).map(([peer, results]) => [
    peer,
    NAMES.map((name) => results?.[name]?.seconds),
  ]);
  const rows = [["halfline, tuned", tuned], ["halfline, tolerance only", automatic], ...peers];
  show("Milliseconds to a maximum error of 1e-6 (a dash: not installed)", [
    ["", ...NAMES],
    ...rows.map(([label, seconds]) => [label, ...seconds.map(milliseconds)]),
  ]);
  const ratios = (label, theirs, ours) => {
    const each = theirs.map((seconds, j) => seconds / ours[j]);
    return [label, ...[...each, geometricMean(each)].map(times)];
  };
  show("Their time over ours", [
    ["", ...NAMES, "geometric mean"],
    ...peers.map(([peer, seconds]) => ratios(`${peer}, against tuned`, seconds, tuned)),
    ratios("SciPy, against tolerance only", Object.fromEntries(peers).SciPy, automatic),
  ]);
}
