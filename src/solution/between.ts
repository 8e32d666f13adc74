import { located } from "../expression/scope.js";
import { nearestIndex } from "../support/arrays.js";
import { HalflineError } from "../support/errors.js";
import { isShortfall } from "../support/wording.js";
import type { Dense, Moment, SolutionData, SolveAt } from "./data.js";
import { withFrames } from "./frames.js";

/** A run that is made for an early time also serves times this much earlier still. */
const EARLIER = 4;

function momentIn(data: SolutionData | undefined, t: number): Moment | undefined {
  if (!data?.dense?.kept) return undefined;
  const { steps, times } = data.dense.kept;
  if (!steps.holdsAt(t, times)) return undefined;
  return {
    data: { ...data, hasOnlyPlaces: false, frames: withFrames(data.frames, [t], () => steps.frameAt(t)) },
    index: 0,
  };
}

/** Reads a solution between its stored times: from its steps, or else from a run that is made for that time. */
export class Between {
  private other?: SolutionData;
  private last?: { t: number; moment: Moment };

  constructor(
    private readonly data: SolutionData,
    private readonly dense: Dense,
  ) {}

  momentAt(t: number): Moment {
    if (this.last?.t !== t)
      this.last = { t, moment: momentIn(this.data, t) ?? momentIn(this.other, t) ?? this.solveFor(t) };
    return this.last.moment;
  }

  private solveFor(t: number): Moment {
    const steps = (this.other?.dense ?? this.dense).kept?.steps;
    const early = steps?.restarts.map((from) => from + (t - steps.restartBefore(t)) / EARLIER) ?? [];
    const { scope } = this.data;
    const data = (this.data.solveAt as SolveAt)([t, ...early.filter((each) => each < this.dense.end)]);
    const missed = data.warnings.find(isShortfall);
    if (missed && !this.data.warnings.some(isShortfall)) {
      const message = `At ${located(scope, "time", t)} the solution is harder to find than at its stored times. ${missed}`;
      throw new HalflineError("work-limit", message, { key: "dense" });
    }
    this.other = data;
    return { data, index: nearestIndex(data.frames.times, t) };
  }
}
