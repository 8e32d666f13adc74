import { readBy } from "../problem/coupling.js";
import { ChirpStart } from "./chirpStart.js";
import type { StartPolicy } from "./policy.js";
import { SimilarityStart } from "./similarityStart.js";
import { spreadingOf } from "./spreading.js";

/** The layer or the chirp behind a jump is self-similar. So it is found in one solve, and nodes spread with it. */
export const SELF_SIMILAR: StartPolicy = {
  shortcut(plan, restart, adaptor, now) {
    const start = new SimilarityStart(plan, restart, adaptor, now.dae.stages.form);
    return start.isPossible(now.dae.stages, now.smooth) ? start : ChirpStart.of(plan, restart, adaptor, now);
  },
  motion({ model, tolerance, dt }, { sources }, age) {
    // An unknown of time alone that follows the layer changes as a power of the time, which no spreading hides.
    const isFollowed = model.equations.some(({ isUniform }, own) => isUniform && readBy(model)[own].length > 0);
    if (sources.length === 0 || dt !== undefined || isFollowed) return undefined;
    return (mesh, changes, monitor) =>
      spreadingOf(mesh, changes, { jumps: sources, age }, tolerance, monitor.grading.passes);
  },
};
