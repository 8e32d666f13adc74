import { spacingAt } from "../mesh/mesh.js";
import { finiteOrZero } from "../survey/sizes.js";
import { diffusivityOf } from "../survey/transport.js";
import type { Plan } from "./plan.js";
import type { Closing } from "./sides.js";
import type { Site } from "./site.js";
import type { Source } from "./spreading.js";
import type { System } from "./system.js";

/** A large jump in the value of a real field that diffuses, at an end or an interface. */
export interface WallJump extends Source {
  /** Its node on the mesh at the opening. */
  point: number;
  size: number;
  /** The condition, and by how much it is missed. */
  closing: Closing;
  misses: number;
  /** The most that the field is expected to have in its layer. */
  diffusivity: number;
}

/** At a node, as last probed. The survey knows the range of the states, but of the places only those far out. */
function diffusivityAt({ transports }: Plan, { bulk, heap, mesh }: System, point: number, field: number): number {
  const [leading, mass] = [bulk.partial(field, field, 2, false), bulk.partial(field, field, 0, true)].map((at) =>
    at < 0 ? 0 : heap.data[at + point - bulk.first],
  );
  const here = finiteOrZero(-leading / mass) * spacingAt(mesh.x, point) ** 2;
  return bulk.formula.isLinear && here > 0 ? here : Math.max(here, diffusivityOf(transports[field]));
}

/** The jump that a condition asks for, if it `misses` by this much at its `site`. */
export function wallJumpOf(plan: Plan, system: System, site: Site, closing: Closing, misses: number): WallJump {
  const [{ field }, point] = [closing, site.first];
  const diffusivities = plan.transports.map((_, each) => diffusivityAt(plan, system, point, each));
  return {
    point,
    at: system.mesh.x[point],
    field,
    size: -misses / system.heap.data[site.partial(0, field, 0, false)],
    closing,
    misses,
    diffusivity: diffusivities[field],
    largestDiffusivity: Math.max(...diffusivities),
  };
}
