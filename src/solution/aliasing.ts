import { derivativeName } from "../expression/scope.js";
import { USES } from "../expression/tree.js";
import { clamp, evenPoints, largestMagnitude } from "../support/arrays.js";
import { derivativeWeights } from "../support/polynomials.js";
import { finiteOrZero } from "../survey/sizes.js";
import type { SolutionData } from "./data.js";
import { profileOf, quantityOf } from "./quantity.js";
import { fieldValuesAt, nodesInWindow, spanAt } from "./values.js";

// Stored times that are too far apart show an oscillation as something slower, or as nothing at all. The equation tells:
// it gives a derivative in time, which the differences between stored times must then match.

const aliasing = {
  /** So many times are tried, each at so many nodes. */
  times: 12,
  nodes: 24,
  /** At one of them, a line through the stored values misses the solution by this part of its range; and that at this part of them. */
  miss: 0.15,
  often: 0.3,
  /** Then so many times are stored for each step, within these bounds. */
  byStep: 5,
  least: 400,
  most: 6000,
};

/** Whether the stored times are too few to show how the solution changes. */
export function isAliased(data: SolutionData): boolean {
  const { frames, scope, stats, hasOnlyPlaces } = data;
  const { times } = frames;
  if (scope.isSteady || hasOnlyPlaces || times.length < 3 || stats.steps < times.length / 2) return false;
  const tried = [...new Set(evenPoints(1, times.length - 2, aliasing.times).map(Math.round))];
  return scope.fields.some((_, own) => {
    const order = [1, 2].find((dt) => !(quantityOf(data, derivativeName(scope, own, 0, dt), 0).uses & USES.rate));
    if (!order) return stats.steps > 2 * times.length;
    let [low, high] = [Infinity, -Infinity];
    const misses = tried.map((index) => {
      const nodes = nodesInWindow({ data, index });
      const places = Float64Array.from(
        nodes.filter(
          (_, n) => n % Math.ceil(nodes.length / aliasing.nodes) === 1 % Math.ceil(nodes.length / aliasing.nodes),
        ),
      );
      const around = [index - 1, index, index + 1];
      const values = around.map(
        (j) =>
          fieldValuesAt(
            { data, index: j },
            places.map((x) => clamp(x, ...spanAt({ data, index: j }))),
            own,
            0,
          ).re,
      );
      const rates = profileOf(quantityOf(data, derivativeName(scope, own, 0, order), times[index]), { data, index })(
        places,
      ).re;
      const spacing = (times[index + 1] - times[index - 1]) / 2;
      const weights = derivativeWeights(
        around.map((j) => (times[j] - times[index]) / spacing),
        0,
        order,
      );
      for (const row of values) [low, high] = [Math.min(low, ...row), Math.max(high, ...row)];
      return largestMagnitude(
        rates.map((rate, n) =>
          finiteOrZero(
            rate * spacing ** order - weights.reduce((total, weight, j) => total + weight * values[j][n], 0),
          ),
        ),
      );
    });
    const least = Math.max(aliasing.miss * (high - low), 1e-6 * Math.max(-low, high));
    return misses.filter((miss) => miss > least).length > aliasing.often * tried.length;
  });
}

/** Even times that show all of a solution, counted from its start. */
export function resolvingTimes({ frames: { times }, stats }: SolutionData): number[] {
  const count = clamp(aliasing.byStep * stats.steps, aliasing.least, aliasing.most);
  // The stored times stay among them, if they are even.
  return evenPoints(
    times[0],
    times[times.length - 1],
    (times.length - 1) * Math.max(1, Math.round(count / (times.length - 1))),
  );
}
