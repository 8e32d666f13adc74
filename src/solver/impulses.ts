import { located } from "../expression/scope.js";
import { branches, isDelta, USES } from "../expression/tree.js";
import { isAt } from "../problem/conditions.js";
import { spreadImpulses, type Impulse } from "../problem/deltas.js";
import type { Model } from "../problem/model.js";
import { coefficientAt, termsOf } from "../problem/symbol.js";
import { HalflineError } from "../support/errors.js";
import { levelJet } from "../survey/sizes.js";
import type { Settings } from "./options.js";

/** Below this part of its place or of the window, a width is lost in rounding. */
const LEAST_WIDTH = 1e-8;

const spreading = {
  /** A delta starts as wide as it would be after this part of the first stored time, times the tolerance. */
  age: 0.02,
};

/**
 * Each delta in the initial data becomes a narrow Gaussian. In a linear equation that errs as its age, and in any other
 * as its width, so there it is younger still.
 */
export function withImpulsesSpread(model: Model, { times, tolerance }: Pick<Settings, "times" | "tolerance">): Model {
  const { equations, scope } = model;
  if (!model.initials.flat().flatMap(branches).some(isDelta)) return model;
  const first = times.find((t) => t > 0) ?? model.time;
  const isLinear = equations.every(({ relation }) =>
    termsOf(relation).every(({ slope }) => !(slope.uses & USES.field)),
  );
  const age = spreading.age * first * tolerance ** (isLinear ? 1 : 2);
  const impulses: Impulse[] = [];
  const initials = model.initials.map((own, field) =>
    own.map((expr, dt) =>
      spreadImpulses(expr, scope, (x) => {
        const { relation, order, timeOrder } = equations[field];
        const point = { x, t: 0, jet: levelJet(() => 0) };
        const rate = coefficientAt(relation, field, order, 0, point)
          .div(coefficientAt(relation, field, 0, 1, point))
          .mul(order === 2 ? -1 : 1);
        const isInside = model.scope.domain === "line" || (x >= 0 && (x <= model.window || !model.hasRightEnd));
        if (
          !isInside ||
          dt > 0 ||
          timeOrder !== 1 ||
          ![2, 4].includes(order) ||
          !(rate.re > 0) ||
          model.chart?.regions
        ) {
          const message = isInside
            ? `A delta in "initial" needs a field that diffuses even where it is 0, in a domain that does not move, and ${scope.fields[field]} is not such. Use a narrow peak.`
            : `The delta in "initial" is at ${located(scope, "space", x)}, outside the domain. Move it.`;
          throw new HalflineError("unsupported-equation", message, { key: "initial" });
        }
        const widthAt = (t: number): number => 2 * (rate.abs() * t) ** (1 / order);
        const width = Math.max(
          widthAt(order === 2 ? age : age * tolerance),
          LEAST_WIDTH * Math.max(Math.abs(x), model.window),
        );
        impulses.push({ field, until: first, shrinking: width / widthAt(first) });
        // At an end, all of it lies inside.
        const isAtEnd = !scope.domain && (isAt(x, 0, scope) || (model.hasRightEnd && isAt(x, model.window, scope)));
        return { width, share: isAtEnd ? 0.5 : 1 };
      }),
    ),
  );
  return { ...model, initials, impulses };
}
