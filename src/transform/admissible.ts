import { evaluator } from "../expression/evaluate.js";
import { format } from "../expression/format.js";
import { USES } from "../expression/tree.js";
import type { Field, SplitModel } from "../problem/split.js";
import type { Curve } from "../problem/pieces.js";
import { probesFor } from "../problem/scan.js";
import { planes, range } from "../support/arrays.js";
import { HalflineError } from "../support/errors.js";

export function refuseTransform(method: string, reason: string, cure: string = 'method: "auto"'): never {
  throw new HalflineError("unsuitable-method", `The method ${method} ${reason}. Use ${cure}.`, { key: "method" });
}

/** The one field of a problem that the unified transform applies to. */
export function linearFieldOf(model: SplitModel, method: string): Field {
  const [field] = model.fields;
  if (model.fields.length > 1) refuseTransform(method, "solves a single linear equation, and this is a system");
  if (field.rest.uses & USES.field) {
    refuseTransform(
      method,
      `solves linear equations with constant coefficients, and ${format(field.rest, model.scope)} is nonlinear or has a variable coefficient`,
      'method: "auto", or a splitting method such as strang',
    );
  }
  if (model.hasRightEnd)
    refuseTransform(method, "solves problems on the half-line, and this one is on a finite interval");
  return field;
}

function magnitudesAt({ expr }: Curve, places: readonly number[]): Float64Array {
  const values = planes(places.length);
  evaluator(expr).fill(places, 0, places.length, values);
  return values.re.map((re, j) => Math.hypot(re, values.im[j]));
}

/**
 * Where a profile, times `weight`, has fallen to rounding for good; at most `farthest`.
 * Refuses a profile that has no Fourier transform.
 */
export function supportOf(
  model: SplitModel,
  curve: Curve,
  method: string,
  farthest: number,
  weight: (x: number) => number = () => 1,
): number {
  const { window } = model;
  const geometric = range(0, 440).map((j) => window * 1.05 ** j);
  const places = [
    ...probesFor(curve, 0, window),
    ...probesFor(curve, window, Math.max(2 * window, farthest)),
    ...geometric,
  ].filter((x) => x >= 0);
  const magnitudes = magnitudesAt(curve, places);
  const scale = magnitudes.reduce(
    (largest, size, j) => (size > largest && places[j] < 1e7 * window ? size : largest),
    0,
  );
  if (
    magnitudes.some(
      (size, j) => places[j] > 1e9 * window && (size === Infinity || size * places[j] > 1e-2 * scale * window),
    )
  ) {
    refuseTransform(
      method,
      `needs data that decay as ${model.scope.coordinates.space} grows. The ${curve.key} data do not, so their transform does not exist`,
    );
  }
  const last = places.reduce(
    (end, x, j) => (magnitudes[j] * weight(x) > 1e-16 * scale && x < 2 * farthest ? Math.max(end, x) : end),
    window,
  );
  return Math.min(farthest, 1.1 * last);
}
