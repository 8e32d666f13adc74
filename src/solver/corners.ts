import { nthSpaceDerivative } from "../expression/differentiate.js";
import { evaluator } from "../expression/evaluate.js";
import { ENDS, type Model } from "../problem/model.js";
import { EDGE_GAP } from "../problem/pieces.js";
import { formatComplex, sum } from "../support/complex.js";
import type { Size } from "./sizes.js";

/** A warning for each boundary condition that the initial data do not meet. */
export function cornerWarnings(model: Model, sizes: readonly Size[], tolerance: number): string[] {
  const { space, time } = model.scope.coordinates;
  return model.fields.flatMap((field, index) =>
    ENDS.flatMap((end) =>
      field.conditions[end].flatMap(({ weights, data }) => {
        const x = end === "boundary" ? 0 : model.window;
        const terms = weights.map((weight, d) => weight.mul(evaluator(nthSpaceDerivative(field.initial, d)).at(x, 0)));
        const [given, wanted] = [sum(terms), evaluator(data).at(0, EDGE_GAP ** 2 * model.time)];
        const scale = Math.max(
          ...terms.map((term) => term.abs()),
          sizes[index].scale / model.window ** (weights.length - 1),
        );
        if (!(given.sub(wanted).abs() > Math.max(1e-8, Math.min(1e-6, tolerance)) * scale)) return [];
        return [
          `Incompatible corner: at ${space} = ${x}, ${time} = 0 the condition on ${field.name} asks for ${formatComplex(wanted)}, and the initial data give ${formatComplex(given)}. ` +
            "It is solved as a sudden start, which needs a finer mesh at early times.",
        ];
      }),
    ),
  );
}
