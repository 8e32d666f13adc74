import type { Residual } from "../dae/residual.js";
import type { Closing } from "../dae/sides.js";
import type { Site } from "../dae/site.js";
import { spacingAt } from "../mesh/mesh.js";
import type { Plan } from "../plan/plan.js";
import { finiteOrZero } from "../survey/sizes.js";
import { diffusivityOf } from "../survey/transport.js";

/** The place of a jump in a field that diffuses, and the most that any field is expected to do so there. */
export interface DiffusingJump {
  at: number;
  field: number;
  /** That of its real part. */
  plane: number;
  largestDiffusivity: number;
}

/** A large jump in the value of a real field that diffuses, at an end or an interface. */
export interface WallJump extends DiffusingJump {
  /** Its node on the mesh at the restart. */
  point: number;
  size: number;
  closing: Closing;
  /** The most that the field is expected to have in its layer. */
  diffusivity: number;
}

/** At a node, as last probed. The survey knows the range of the states, but of the places only those far out. */
function diffusivityAt(
  { transports }: Plan,
  { bulk, heap, mesh, form }: Residual,
  point: number,
  field: number,
): number {
  const plane = form.parts * field;
  const [leading, mass] = [bulk.partial(plane, plane, 2, false), bulk.partial(plane, plane, 0, true)].map((at) =>
    at < 0 ? 0 : heap.data[at + point - bulk.first],
  );
  const here = finiteOrZero(-leading / mass) * spacingAt(mesh.x, point) ** 2;
  return bulk.formula.isLinear && here > 0 ? here : Math.max(here, diffusivityOf(transports[field]));
}

/** The jump that a condition asks for, if it `misses` by this much at its `site`. */
export function wallJumpOf(plan: Plan, system: Residual, site: Site, closing: Closing, misses: number): WallJump {
  const [{ field }, point] = [closing, site.first];
  const diffusivities = plan.transports.map((_, each) => diffusivityAt(plan, system, point, each));
  return {
    point,
    at: system.mesh.x[point],
    field,
    plane: system.form.parts * field,
    size: -misses / system.heap.data[site.partial(0, system.form.parts * field, 0, false)],
    closing,
    diffusivity: diffusivities[field],
    largestDiffusivity: Math.max(...diffusivities),
  };
}
