import { located } from "../expression/scope.js";
import { constant, sub, TIME } from "../expression/tree.js";
import type { Memory, Until } from "../plan/plan.js";
import { compile, initialValuesOf, opening, typedOf, type Model } from "../problem/model.js";
import { ENDS } from "../problem/needs.js";
import type { Problem, ProblemChange, ProblemStage } from "../problem/problem.js";
import type { Outlook, WholeState } from "../problem/snapshot.js";
import type { Fault } from "../run/diagnosis.js";
import type { Story } from "../solution/data.js";
import { byName, framesOn, nodesAt } from "../solution/frames.js";
import { quantityAt } from "../solution/quantity.js";
import { storedSlack } from "../solution/values.js";
import { doubles, evenPoints } from "../support/arrays.js";
import { LIMITS } from "../support/limits.js";
import { addCounts, type Counts, type Watch } from "../support/output.js";
import { followedBy, outlookOf } from "../survey/outlook.js";
import type { Size } from "../survey/sizes.js";
import { surveyData, type Survey } from "../survey/survey.js";
import { SAME_TIME } from "../survey/timeline.js";
import { readChanges, type Reader } from "./changes.js";
import { joinedSteps } from "./joined.js";
import { MovingMesh } from "./movingMesh.js";
import type { Options, Settings } from "./options.js";
import type { Posed, Resolution, Run } from "./run.js";
import { durationOf, endsOf, type Script } from "./script.js";
import { readerOf } from "./shown.js";
import { startAfter } from "./stages.js";
import { readUntil } from "./until.js";

/** Events chatter once so many in a row have come at once, or from the very edge of their conditions. */
const CHATTER = 12;

/** An episode hears further than the first if it does so by this factor. */
const FURTHER = 1.2;

/** A part of a run between two changes, with its start counted from that of the run. */
interface Episode {
  from: number;
  model: Model;
  run: Run;
  /** For each stored time that it holds, the index of its frame. */
  stored: { t: number; index: number }[];
}

/** Makes the engine of one episode, and tells the sizes of its data. */
export type EngineMaker = (model: Model, times: readonly number[]) => { engine: MovingMesh; sizes: readonly Size[] };

/** One run through the events and the stages of a problem. Each change starts a new problem from the state before it. */
export class Episodes {
  private readonly episodes: Episode[] = [];
  private readonly story = { events: [], stages: [], eras: [] } as { [Key in keyof Story]: Story[Key][number][] };
  private readonly memories: Memory[];
  private problem: Problem;
  private model: Model;
  private time = 0;
  private stage = { count: 0, ends: Infinity };
  /** The state that the last episode came to, unless that is still the initial one. */
  private present?: { state: WholeState; read: Reader; duration: number };
  private quick = 0;

  constructor(
    problem: Problem,
    private readonly first: Model,
    private readonly script: Script,
    private readonly until: string | undefined,
    private readonly engineFor: EngineMaker,
  ) {
    [this.problem, this.model] = [{ ...opening(problem), stages: undefined, events: [], repeat: undefined }, first];
    this.memories = script.events.map(({ when }) => ({
      status: "armed",
      sense: readUntil(when, first, "when").sense,
      size: 0,
    }));
  }

  private get now(): number {
    return this.first.scope.origin.time + this.time;
  }

  private get currentStage(): ProblemStage | undefined {
    return this.script.stages[(this.stage.count - 1) % this.script.stages.length];
  }

  /** Before any episode, expressions are read from the initial data. */
  private readonly readInitial: Reader = (expr) => {
    const { scope } = typedOf(this.model);
    const x = Float64Array.from(evenPoints(0, scope.extent.space, 64));
    const frames = framesOn(
      [{ x, values: doubles(2 * x.length * scope.fields.length) }],
      [0],
      this.model,
      this.model.window,
    );
    return quantityAt(expr, { data: { scope, frames, initial: initialValuesOf(this.model) }, index: 0 });
  };

  /** Makes a change, and goes on with the problem that it leaves. False if it has changed nothing. */
  private change(change: ProblemChange): boolean {
    const { model, first, present, problem: old } = this;
    const read = present?.read ?? this.readInitial;
    const { parameters, set } = readChanges(change.set ?? {}, model, read);
    const hasNewEnds = ENDS.some((end) => change[end] !== undefined && String(change[end]) !== String(old[end]));
    const time = [this.now, first.scope.origin.time + first.time];
    this.problem = {
      ...old,
      ...endsOf(change),
      time,
      ...(parameters && { parameters: { ...old.parameters, ...parameters } }),
    };
    if (parameters) this.story.eras.push({ t: this.now, parameters: this.problem.parameters });
    const isChange = Boolean(parameters || set || hasNewEnds);
    if (present || isChange) {
      const next = compile(this.problem, startAfter(model, present?.state, present?.duration ?? 0, set, read));
      this.model = { ...next, isComplex: next.isComplex || model.isComplex };
    }
    this.present = undefined;
    return isChange;
  }

  private beginStage(): void {
    this.story.stages.push({ t: this.now, index: this.stage.count++ % this.script.stages.length });
    const stage = this.currentStage as ProblemStage;
    this.change(stage);
    this.stage.ends = this.time + durationOf(stage, this.model.scope);
  }

  /** What ends the next episode, each with its outcome: the option `until`, an event by its index, or the end of the stage. */
  private conditions(): (Until & { outcome: "until" | "stage" | number })[] {
    const { model, until, memories, currentStage } = this;
    const left = this.stage.ends - this.time;
    const isDone = (index: number): boolean => this.story.events.some((each) => each.index === index);
    return [
      ...(until === undefined ? [] : [{ ...readUntil(until, model), outcome: "until" as const }]),
      ...this.script.events.flatMap(({ when, once }, j) =>
        once && isDone(j) ? [] : { ...readUntil(when, model, "when"), memory: memories[j], outcome: j },
      ),
      ...(currentStage?.until === undefined
        ? []
        : [{ ...readUntil(currentStage.until, model), outcome: "stage" as const }]),
      ...(left < Infinity ? [{ relation: sub(TIME, constant(left)), sense: 1, outcome: "stage" as const }] : []),
    ];
  }

  /** Runs the present problem until something takes place. */
  private episode(resolution: Resolution, watch: Watch, conditions: readonly Until[]): Run {
    const [{ model, time: from, episodes, first }, before] = [this, this.episodes.at(-1)?.run];
    const taken = episodes.reduce((count, { stored }) => count + stored.length, 0);
    const wanted = watch.times.slice(taken);
    const times = wanted.map((t) => Math.min(t - from, model.time));
    const { engine, sizes } = this.engineFor(model, times);
    const run = engine.run(
      resolution,
      {
        ...watch,
        times,
        scales: watch.scales.map((scale, own) =>
          Math.max(scale, before?.scales[own] ?? 0, sizes[own].isGuess ? 0 : sizes[own].scale),
        ),
        maxWork: watch.maxWork - episodes.reduce((work, each) => work + each.run.work, 0),
        shouldStop: (t) => watch.shouldStop?.(from + t) ?? false,
      },
      conditions,
    );
    // A stored time at an event holds the state before it.
    const reached = run.time + (run.ending === "done" ? storedSlack(first.scope) : 0);
    const stored = wanted.flatMap((t, j) =>
      times[j] <= reached && run.frames.times.length > 0 ? { t, index: Math.min(j, run.frames.times.length - 1) } : [],
    );
    episodes.push({ from, model, run, stored });
    return run;
  }

  private moveOn({ frames, time, lastState, scales }: Run): void {
    const [{ model }, index] = [this, frames.times.length - 1];
    const read = readerOf(model, { x: nodesAt(frames, index), values: frames.frame(index) }, time);
    const state = { ...(lastState as () => WholeState)(), scales: byName(model.scope.fields, scales) };
    this.present = time > 0 ? { state, read, duration: time } : undefined;
    this.time += time;
  }

  private chatter(): Fault {
    const where = located(this.first.scope, "time", this.time);
    const message =
      this.quick < CHATTER
        ? `By ${where} there have been ${LIMITS.events} events, which is the limit. Shorten the time, or widen their dead band.`
        : `At ${where} events or stages undo each other at once, and would chatter for ever. Leave a dead band between their conditions, as in "T > 0.52" and "T < 0.48".`;
    return { code: "chatter", message };
  }

  run(resolution: Resolution, watch: Watch): Run {
    const { script, memories, story, first } = this;
    if (script.count > 0) this.beginStage();
    for (;;) {
      const conditions = this.conditions();
      const run = this.episode(resolution, watch, conditions);
      if (run.ending !== "done" || run.met === undefined) return this.joined(false);
      const { outcome, memory } = conditions[run.met];
      this.moveOn(run);
      this.quick = run.time <= SAME_TIME * first.time || memory?.status === "touching" ? this.quick + 1 : 0;
      const [isOver, count] = [
        this.time >= first.time - storedSlack(first.scope),
        script.events.length + script.stages.length,
      ];
      if (outcome === "until" || (outcome === "stage" && this.stage.count === script.count))
        return this.joined(true, outcome === "until" ? 0 : undefined);
      if (this.quick >= CHATTER + count || this.episodes.length > LIMITS.events)
        return { ...this.joined(true), ending: "singular", fault: this.chatter() };
      if (outcome !== "stage") {
        memories[outcome].status = "spent";
        // What holds at the start and changes nothing has not taken place.
        if (isOver || this.change(script.events[outcome]) || this.time > 0)
          story.events.push({ t: this.now, index: outcome });
      } else if (!isOver) this.beginStage();
      if (isOver) return this.joined(false);
    }
  }

  /** All episodes as one run. With `isCut`, it has ended before its time. */
  private joined(isCut: boolean, met?: number): Run {
    const { episodes, first } = this;
    const [runs, last] = [episodes.map(({ run }) => run), episodes[episodes.length - 1]];
    const time = isCut || last.run.ending !== "done" ? last.from + last.run.time : first.time;
    const held = episodes.flatMap((episode) => episode.stored.map((each) => ({ ...each, episode })));
    const final = last.run.frames.times.length - 1;
    if (time < first.time && final >= 0 && time > (held.at(-1)?.t ?? -Infinity) + storedSlack(first.scope))
      held.push({ t: time, index: final, episode: last });
    const frames = held.map(({ index, episode: { run } }) => ({
      x: nodesAt(run.frames, index),
      values: run.frames.frame(index),
    }));
    const total = (count: (run: Run) => number): number => runs.reduce((sum, run) => sum + count(run), 0);
    const largest = (size: (run: Run) => number): number => runs.reduce((most, run) => Math.max(most, size(run)), 0);
    const [scales, windowPeaks, latticePeaks] = (["scales", "windowPeaks", "latticePeaks"] as const).map((key) =>
      last.run[key].map((_, own) => largest((run) => run[key][own])),
    );
    const [holders, starts] = [new Map(held.map(({ t, episode }) => [t, episode])), episodes.map(({ from }) => from)];
    return {
      ...last.run,
      ...{ time, scales, windowPeaks, latticePeaks, met, hasMetEvent: isCut, story: this.story },
      frames: framesOn(
        frames,
        held.map(({ t }) => t),
        { ...first, window: episodes.reduce((most, { model }) => Math.max(most, model.window), 0) },
      ),
      modelAt: (t) =>
        (
          holders.get(t) ??
          episodes[
            Math.max(
              0,
              starts.findLastIndex((from) => from < t),
            )
          ]
        ).model,
      jumps: held.map(({ index, episode }) => episode.run.jumps?.[index] ?? []),
      dense:
        last.run.dense &&
        joinedSteps(episodes.map(({ from, run }) => ({ from, duration: run.time, steps: run.dense }))),
      steps: total(({ steps }) => steps),
      rejectedSteps: total(({ rejectedSteps }) => rejectedSteps),
      work: total(({ work }) => work),
      counts: runs.map(({ counts }) => counts as Counts).reduce(addCounts),
      nodes: largest(({ nodes }) => nodes),
      shared: largest(({ shared = 0 }) => shared),
      scatter: largest(({ scatter = 0 }) => scatter),
    };
  }
}

/** The moving mesh, for a problem with events or stages. */
export class ScriptedMesh extends MovingMesh {
  /** How far the episodes that have been met hear, if that is further than the first does. */
  private heard?: Outlook;

  constructor(
    model: Model,
    settings: Settings,
    survey: Survey,
    private readonly given: { problem: Problem; options: Options },
    private readonly script: Script,
  ) {
    super(model, settings, survey);
  }

  override alike({ model, settings, given }: Posed, survey: Survey): MovingMesh {
    return Object.assign(this.teach(new ScriptedMesh(model, settings, survey, given, this.script)), {
      heard: this.heard,
    });
  }

  override run(resolution: Resolution, watch: Watch): Run {
    const { model: first, settings, survey, given } = this;
    const before = this.heard;
    const engineFor: EngineMaker = (model, times) => {
      const own =
        model === first && !before ? survey : surveyData(model, times, settings.tolerance, before ?? survey.outlook);
      const hears = outlookOf(model, own, model.time);
      const known = this.heard ?? outlookOf(first, survey, first.time);
      if (hears.carried > FURTHER * known.carried || hears.spread > FURTHER * known.spread)
        this.heard = followedBy(hears, known);
      return { engine: this.teach(new MovingMesh(model, settings, own)), sizes: own.sizes };
    };
    const run = new Episodes(given.problem, first, this.script, given.options.until, engineFor).run(resolution, watch);
    // An event has made the window hear what an earlier episode did not resolve.
    return this.heard !== before && run.ending === "done" && run.work < watch.maxWork
      ? this.run(resolution, { ...watch, maxWork: watch.maxWork - run.work })
      : run;
  }
}
