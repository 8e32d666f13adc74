import { judgeDraw } from "../test/truth.js";
import { show } from "./measure.js";

/** The long run of the tolerance test. It fails if the promise is broken. */
export function trust(draws = 500) {
  const results = Array.from({ length: draws }, (_, seed) => judgeDraw(seed));
  const unwarned = results.filter(({ isWarned }) => !isWarned);
  const overTolerance = Math.max(...unwarned.map(({ error, tolerance }) => error / tolerance));
  const overEstimate = Math.max(...results.map(({ error, estimate }) => error / estimate));
  const seconds = results.map((result) => result.seconds).sort((a, b) => a - b);
  show(`${draws} random problems with exact solutions`, [
    ["warnings", draws - unwarned.length],
    ["largest error over tolerance", overTolerance.toFixed(2)],
    ["largest error over estimate", overEstimate.toFixed(2)],
    ["median and longest seconds", `${seconds[draws >> 1].toFixed(3)}, ${seconds.at(-1).toFixed(1)}`],
  ]);
  if (!(overTolerance <= 1 && overEstimate <= 3 && unwarned.length > 0.98 * draws)) process.exitCode = 1;
}
