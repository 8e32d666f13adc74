import { canShock } from "../plan/regularization.js";
import { HIGHEST_ORDER } from "../problem/equation.js";
import { hasFeature } from "../survey/features.js";
import type { Survey } from "../survey/survey.js";
import { UnfinishedError, type Call } from "./call.js";
import { ScriptedMesh } from "./episodes.js";
import { EvenMesh } from "./evenMesh.js";
import { FourierMesh } from "./fourierMesh.js";
import { MovingMesh } from "./movingMesh.js";
import type { Settings } from "./options.js";
import { refine, type Result } from "./refine.js";
import { hasJumps, type Engine } from "./run.js";
import { Runner } from "./runner.js";
import { SemiDiscrete } from "./transformed.js";

const choosing = {
  /** Without waves, a smooth problem that starts with more nodes than this on an even mesh has something thin in it. */
  mostNodes: 400,
  /** What the even mesh may spend before the other takes over, in nodes × steps; with dispersion, as a part of the limit. */
  work: 3e6,
  dispersiveShare: 0.2,
  /** An eighth difference of this part of its field shows something far thinner than the smooth data. */
  lost: 0.1,
  /** What it may spend after the other has failed, as a part of the limit. */
  lastShare: 0.5,
  /** On rough data its errors fall slowly, so it gives up if they are this many times the other's. */
  outclassed: 1000,
};

/** The engine of a method that the user named. `averages` is for the even meshes. */
export function engineFor(call: Call, settings: Settings, survey: Survey, averages?: boolean): Engine {
  const { model, script, given } = call;
  if (script) return new ScriptedMesh(model, settings, survey, given, script);
  if (settings.method === "radau") return new MovingMesh(model, settings, survey, call.isChecked);
  if (model.scope.domain === "periodic") return new FourierMesh(model, settings, survey);
  return new (settings.method === "sd-utm" ? SemiDiscrete : EvenMesh)(model, settings, survey, averages);
}

/** Whether the even mesh is likely the quicker: on smooth problems, and where dispersion spreads a jump over all of it. */
function suitsEvenMesh({ model }: Call, survey: Survey, even: EvenMesh | FourierMesh): boolean {
  if (even instanceof FourierMesh) {
    const hasThinFront =
      model.equations.every(({ order }) => order <= 2) && survey.wavenumber * model.window > choosing.mostNodes;
    return survey.hardest === "dispersive" || (even.isSmooth && !hasThinFront);
  }
  const { isSmooth, isLayered } = survey;
  // A wave that meets a jump in a coefficient only later stays smooth on both sides of it, which an interface keeps.
  if (survey.hardest === "dispersive") return !isLayered && (isSmooth || model.hasRightEnd || survey.rough.length > 0);
  return isSmooth && even.nodesAt(even.first()) <= choosing.mostNodes;
}

/** `auto`: the engine that suits the problem, and then the other if that one falls short. */
export function refineAutomatically(call: Call, survey: Survey): Result {
  const { model, settings } = call;
  const { tolerance, maxWork } = settings;
  const follow = (): Result =>
    refine(new Runner(call, new MovingMesh(model, settings, survey, call.isChecked), survey.sizes, maxWork), tolerance);
  // The even mesh may step over a narrow feature in the fields in every run.
  const canFollow = model.equations.every(({ order }) => order <= HIGHEST_ORDER);
  const isRing = model.scope.domain === "periodic";
  if (typeof model.split === "string" || (canFollow && hasFeature(model, survey))) return follow();
  const even = new (isRing ? FourierMesh : EvenMesh)(model, settings, survey);
  const [results, failures]: [Result[], UnfinishedError[]] = [[], []];
  function stayEven(work: number): Result {
    const runner = new Runner(call, even, survey.sizes, work);
    if (results.length > 0 && !survey.isSmooth) runner.outclassedAt = choosing.outclassed * results[0].error;
    return refine(runner, tolerance, work);
  }
  // On a ring, dispersion turns a jump into a fractal, which no graded mesh follows better.
  const isFractal = even instanceof FourierMesh && !even.isSmooth && survey.hardest === "dispersive";
  if (!canFollow || isFractal) return stayEven(maxWork);
  const isEvenFirst = suitsEvenMesh(call, survey, even);
  if (isEvenFirst && survey.isSmooth && even instanceof EvenMesh) even.mostDefect = choosing.lost;
  // Smooth waves between walls fill the domain, so a graded mesh has nothing to gain on them.
  const share = survey.turning > 0 && survey.isSmooth ? 1 : choosing.dispersiveShare;
  // Waves that cannot break take work in proportion to the time, with nothing thin in them.
  const isCarried = survey.hardest === "hyperbolic" && !model.equations.some((_, field) => canShock(model, field));
  const trial =
    survey.hardest === "dispersive" || isRing || isCarried ? share * maxWork : Math.min(maxWork, choosing.work);
  for (const attempt of isEvenFirst
    ? [() => stayEven(trial), follow]
    : [follow, () => stayEven(choosing.lastShare * maxWork)]) {
    try {
      const result = attempt();
      if (attempt !== follow && hasFeature(model, survey, result.run.latticePeaks)) continue;
      if (result.error <= tolerance || ["rounding", "chaos"].includes(result.obstacle) || hasJumps(result.run))
        return result;
      results.push(result);
    } catch (error) {
      if (!(error instanceof UnfinishedError) || error.code === "cancelled") throw error;
      // The moving mesh is the judge of a blow-up.
      if (attempt === follow && error.code !== "unstable" && error.code !== "work-limit") throw error;
      failures[attempt === follow ? "unshift" : "push"](error);
    }
  }
  if (results.length === 0) throw failures[0];
  return results.reduce((best, result) => (result.error < best.error ? result : best));
}
