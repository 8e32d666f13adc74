import { motionOf, type Change, type Motion } from "../mesh/velocity.js";
import { range } from "../support/arrays.js";
import type { Gauge } from "./gauge.js";
import type { Plan } from "./plan.js";
import type { State } from "./state.js";
import type { System } from "./system.js";

const moving = {
  /** Nodes move only if they then see less than this part of the change; at rest they reuse their factors. */
  worthwhile: 0.5,
  /** After motion has gained nothing, it is tried again in twice as many steps as before, up to this many. */
  longestRest: 32,
  /** No cell stretches by more than this part in a step. */
  stretch: 0.3,
};

/** Decides, step by step, whether the nodes move and how. */
export class Mover {
  private rest = 1;
  private waiting = 0;

  constructor(
    private readonly plan: Plan,
    private readonly gauge: Gauge,
    private readonly passes: number,
  ) {}

  /** The velocity for the next step, and the longest step that it allows; undefined if the nodes are to rest. */
  next({ mesh, values, rates }: State, system: System): { velocity: Float64Array; longest: number } | undefined {
    const { plan, gauge } = this;
    const { parts, canMove } = system.form;
    if (!canMove || plan.h !== undefined || plan.survey.character === "dispersive" || this.waiting-- > 0)
      return undefined;
    const stretch = system.derivative(mesh.x, 1);
    const changes = range(0, parts * gauge.scales.length)
      .filter((plane) => system.anchors[plane] < 0)
      .map((plane): Change => {
        const [field, slopes] = [Math.floor(plane / parts), system.derivative(values[plane], 1)];
        for (let p = 0; p < slopes.length; p++) slopes[p] /= stretch[p];
        return { rates: rates[plane], slopes, weights: gauge.weights[field], scale: gauge.scales[field] };
      });
    const { velocity, strain, remainder }: Motion = motionOf(mesh, changes, this.passes);
    const longest = moving.stretch / strain;
    if (remainder < moving.worthwhile && longest > (plan.dt ?? 0)) {
      this.rest = 1;
      return { velocity, longest };
    }
    [this.waiting, this.rest] = [this.rest - 1, Math.min(moving.longestRest, 2 * this.rest)];
    return undefined;
  }
}
