import { Complex } from "complex.js";
import type { Expr } from "../expression/tree.js";
import type { Kernels } from "../kernels/kernels.js";
import { withKernels, type Lease } from "../kernels/pool.js";
import { SELF_SIMILAR } from "../policies/selfSimilar.js";
import { initialValuesOf, typedOf, type Model } from "../problem/model.js";
import { withRestingFieldsHeld } from "../problem/resting.js";
import type { LastState, Outlook, WholeState } from "../problem/snapshot.js";
import { Integration } from "../run/integration.js";
import type { Jump } from "../run/shocks.js";
import { byName } from "../solution/frames.js";
import { quantityAt } from "../solution/quantity.js";
import { once } from "../support/cache.js";
import type { Ending, Frame } from "../support/output.js";
import { followedBy, outlookOf } from "../survey/outlook.js";
import { surveyData, type Survey } from "../survey/survey.js";
import type { Inheritance } from "./call.js";
import { estimateError, type Obstacle } from "./estimate.js";
import { judged, type Judgement } from "./farState.js";
import { MovingMesh, runOf } from "./movingMesh.js";
import { DEFAULT_INTERVALS, type Settings } from "./options.js";
import type { Resolution, Run } from "./run.js";
import { shownFramesOf } from "./shown.js";

/** How the two integrations of a course are made. */
export interface Pairing {
  settings: Settings;
  /** The factors by which both have been made finer than the first pair. */
  gains: readonly number[];
  leases: readonly Lease[];
}

export type Handover = Pick<Inheritance, "scales" | "isWhole">;

/** One stage of a course. A coarse and a fine integration go through it side by side, and their difference gives the error. */
export class Leg {
  /** The stored times that both have passed, and what the fine one holds there. */
  readonly times: number[] = [];
  readonly frames: Required<Frame>[] = [];
  readonly jumps: Jump[][] = [];
  /** The coarse and the fine run at the last of them. */
  runs?: Run[];
  error = 0;
  obstacle: Obstacle = "work";
  /** The sizes that the tolerance is relative to. */
  scales: number[];
  readonly survey: Survey;
  private readonly solved: Model[];
  private readonly engine: MovingMesh;
  private readonly resolutions: Resolution[];
  private integrations: Integration[] = [];
  private atStart?: Run;
  private known?: LastState[];

  /** The coarse and the fine model differ in their start alone. */
  constructor(
    readonly models: readonly Model[],
    outlook: Outlook | undefined,
    private readonly pairing: Pairing,
    private readonly before: Handover,
  ) {
    const [model, { settings, gains }] = [withRestingFieldsHeld(models[1]), pairing];
    this.solved = [withRestingFieldsHeld(models[0]), model];
    const { tolerance, absoluteTolerances } = settings;
    this.survey = surveyData(model, [model.time / DEFAULT_INTERVALS, model.time], tolerance, outlook);
    const engine = (this.engine = new MovingMesh(model, settings, this.survey));
    const coarse = gains.reduce((resolution, gain) => engine.finer(resolution, gain, gain), engine.first());
    this.resolutions = [coarse, engine.finer(coarse, engine.leastGain, engine.leastGain)];
    this.scales = this.survey.sizes.map(({ scale, isGuess }, field) =>
      Math.max(isGuess ? 0 : scale, before.scales[field] ?? 0, (absoluteTolerances[field] ?? 0) / tolerance),
    );
  }

  get model(): Model {
    return this.models[1];
  }

  get duration(): number {
    return this.times.at(-1) ?? 0;
  }

  get work(): number {
    return (this.runs ?? []).reduce((total, { work }) => total + work, 0);
  }

  private integration(which: number, times: readonly number[], kernels: Kernels): Integration {
    const { dense } = this.pairing.settings;
    const scales = this.survey.sizes.map(({ scale }, field) => Math.max(scale, this.scales[field]));
    const watch = { times, scales, maxWork: Infinity, isDense: which === 1 && dense };
    const plan = this.engine.planFor(this.resolutions[which], watch, this.solved[which]);
    kernels.heap.clear();
    return new Integration(plan, watch, kernels, SELF_SIMILAR);
  }

  /** Steps an integration until it has stored all that it was asked for. */
  private complete(integration: Integration, which: number): Run {
    const { signal, maxWork } = this.pairing.settings;
    const limit = integration.discretizer.work + maxWork;
    let ending: Ending | undefined;
    while (!ending && integration.output.nextTime < Infinity)
      ending = signal?.aborted
        ? "cancelled"
        : integration.discretizer.work > limit
          ? "exhausted"
          : integration.advance();
    return runOf(integration, this.resolutions[which], ending ?? "done", this.times.length);
  }

  /** Goes on to more stored times. If a run fails it is given back, and the leg stays as it was, but cannot go on. */
  store(times: readonly number[]): Run | undefined {
    const { integrations } = this;
    const runs: Run[] = [];
    for (const [which, lease] of this.pairing.leases.entries()) {
      const run = lease.use((kernels) => {
        integrations[which]?.output.request(times);
        return this.complete((integrations[which] ??= this.integration(which, times, kernels)), which);
      });
      if (run.ending !== "done") return run;
      runs.push(run);
    }
    this.scales = this.scales.map((scale, field) => Math.max(scale, runs[1].scales[field]));
    const { bound, obstacle } = estimateError(this.engine, runs[0], { ...runs[1], scales: this.scales }, false);
    if (!(bound <= this.error)) [this.error, this.obstacle] = [bound, obstacle];
    const { output } = integrations[1];
    for (let j = this.times.length; j < output.times.length; j++) {
      this.times.push(output.times[j]);
      this.frames.push(output.frames[j]);
      this.jumps.push(output.jumps[j]);
    }
    [this.runs, this.known] = [runs, undefined];
    return undefined;
  }

  /** The present value of an expression that is the same at every place. */
  read(expr: Expr): Complex {
    const [{ model }, { frames }] = [this, this.runs?.[1] ?? this.start()];
    const index = frames.times.length - 1;
    const data = {
      scope: typedOf(model).scope,
      frames: shownFramesOf(model, { frames }),
      initial: initialValuesOf(model),
    };
    return quantityAt(expr, { data, index });
  }

  /** Frees the integrations, once the next stage has begun. */
  close(): void {
    this.integrations = [];
  }

  /** The fine run at the start of the stage, where it solves for the fields that have no time derivative. */
  start(): Run {
    return (this.atStart ??= withKernels(this.pairing.settings.kernel, (kernels) => {
      const integration = this.integration(1, [0, this.model.time / DEFAULT_INTERVALS], kernels);
      return runOf(integration, this.resolutions[1], integration.advance() ?? "done");
    }));
  }

  /** The coarse and the fine state at the last stored time; undefined before the first. */
  get states(): LastState[] | undefined {
    const [{ scope, hasRightEnd }, { error }] = [this.model, this];
    const known = { hasRightEnd, error, scales: byName(scope.fields, this.scales) };
    return (this.known ??= this.runs?.map(({ lastState }) => ({ ...(lastState as () => WholeState)(), ...known })));
  }

  /** Tells how good the present state is beyond the window, even after the leg has gone on. */
  judgeLater(): () => Judgement {
    const { model, survey, states, scales, error, duration } = this;
    const tolerance = Math.max(error, this.pairing.settings.tolerance);
    const goodFor = followedBy(outlookOf(model, survey, model.time - duration), survey.outlook);
    const startsWhole = this.before.isWhole;
    return once(() => judged(model, survey, states, { scales, error, tolerance, goodFor, startsWhole }));
  }
}
