import type { Outlook } from "../problem/snapshot.js";
import type { ModelBase } from "../problem/split.js";
import { reachOf, type Character, type Transport } from "./transport.js";

/** No later problem: only the window itself is heard. */
export function windowOutlook({ scope, window }: ModelBase): Outlook {
  return { window: scope.origin.space + window, carried: 0, spread: 0, time: 0 };
}

/** The place up to which a state must be right for an outlook, counted from the start of a model's window. */
export function heardExtent({ window, carried }: Outlook, model: ModelBase): number {
  return Math.max(model.window, window - model.scope.origin.space + carried);
}

/** How far a problem hears in a time. */
export function outlookOf(
  model: ModelBase,
  { transports, hardest, smoothWavenumber }: { transports: Transport[]; hardest: Character; smoothWavenumber: number },
  time: number,
): Outlook {
  const own = windowOutlook(model);
  if (model.hasRightEnd) return own;
  const isDispersive = hardest === "dispersive";
  const { carried, spread } = reachOf(transports, time, 0, "inward");
  const ofWaves = isDispersive ? reachOf(transports, time, smoothWavenumber, "inward").carried : 0;
  return { window: own.window, carried, spread: spread + ofWaves, time: isDispersive ? time : 0 };
}

/** What is heard through one problem, and then by a later one. Spreads add as those of diffusion do. */
export function followedBy(first: Outlook, later: Outlook): Outlook {
  return {
    window: Math.max(first.window, later.window),
    carried: first.carried + later.carried,
    spread: Math.hypot(first.spread, later.spread),
    time: first.time + later.time,
  };
}

/** What is left of an outlook after a problem; undefined if a state that is good for it does not serve that problem. */
export function leftAfter(whole: Outlook, first: Outlook): Outlook | undefined {
  const [carried, time] = [whole.carried - first.carried, whole.time - first.time];
  const spread = Math.sqrt(whole.spread ** 2 - first.spread ** 2);
  const isServed = whole.window >= first.window && carried >= 0 && spread >= 0 && time >= 0;
  return isServed ? { window: whole.window, carried, spread, time } : undefined;
}

/** A steady state is affected by features of the data up to this many windows away. */
const STEADY_WINDOWS = 100;

export function steadyOutlook(model: ModelBase): Outlook {
  return { ...windowOutlook(model), spread: model.hasRightEnd ? 0 : STEADY_WINDOWS * model.window };
}
