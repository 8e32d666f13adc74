import { located } from "../expression/scope.js";
import { jetOf } from "../mesh/reading.js";
import type { State } from "../mesh/state.js";
import type { ConditionSwitch } from "../plan/regularization.js";
import type { Model } from "../problem/model.js";
import { listOf } from "../support/arrays.js";
import { describe } from "../support/wording.js";
import type { Fault } from "./diagnosis.js";

const sliding = {
  /** A switch is half thrown within so many of its widths, and slides once it has been so for this part of the time. */
  widths: 2,
  time: 0.01,
  /** It makes a jump if that is this many times what its width would change the condition by. */
  jump: 30,
};

export const DEAD_BAND = 'Use two "events" with a dead band between their conditions, as in "T > 0.52" and "T < 0.48".';

/** Watches the switches in the conditions. One that stays half thrown would really chatter, and its rounding decides the result. */
export class Sliding {
  private readonly lasted: number[];

  constructor(
    private readonly model: Model,
    private readonly switches: readonly ConditionSwitch[],
    private readonly parts: number,
  ) {
    this.lasted = listOf(switches, () => 0);
  }

  faultAfter(state: State, t: number, tau: number): Fault | undefined {
    const { model, switches, parts, lasted } = this;
    const found = switches.find(({ argument, width, jump, leastJump, place }, j) => {
      const [distance, height] = [argument, jump].map((value) => value(place, t, jetOf(state, parts, place)).abs());
      const isHalfThrown = distance > 0 && distance < sliding.widths * width && height > sliding.jump * leastJump;
      return (lasted[j] = isHalfThrown ? lasted[j] + tau : 0) > sliding.time * model.time && lasted[j] > tau;
    });
    const message =
      found &&
      `By ${located(model.scope, "time", t, 5)} the switch in ${describe(found.text)} undoes itself at once, and would chatter for ever. ${DEAD_BAND}`;
    return message ? { code: "chatter", message } : undefined;
  }
}
