import { Lease } from "../kernels/pool.js";
import { readInitials } from "../problem/initial.js";
import { compile, type Model } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import type { LastState, Outlook, Stage, WholeState } from "../problem/snapshot.js";
import { clamp } from "../support/arrays.js";
import { HalflineError } from "../support/errors.js";
import { followedBy, leftAfter, outlookOf } from "../survey/outlook.js";
import type { Inheritance } from "./call.js";
import { outlookOver, type Judgement } from "./farState.js";
import { Leg, type Handover, type Pairing } from "./leg.js";
import type { Settings } from "./options.js";
import type { Run } from "./run.js";
import { heardIn, problemsOf, startAfter } from "./stages.js";

const coursing = {
  /** A pair that has missed the tolerance is made finer by this many times the miss. */
  margin: 3,
  leastGain: 10,
  mostGain: 300,
  /** Refinement stops when it gains less than this factor, or when a pair has taken this part of the limit on work. */
  leastProgress: 2,
  mostWork: 0.1,
  /** Then it is tried again only if the error grows by this factor. */
  worse: 10,
};

/** A stage with the times that it stores, counted from its start. */
export interface Entry {
  stage: Stage;
  times: number[];
}

/** The legs of all stages, as far as they got. */
interface Played {
  legs: Leg[];
  pairing: Pairing;
  failed?: Run;
}

const errorOf = ({ legs }: Played): number => legs.reduce((most, { error }) => Math.max(most, error), 0);

/** The coarse and the fine model of the stage that follows a leg. */
function modelsAfter(leg: Leg, problem: Problem, { set }: Stage): Model[] {
  const [coarse, fine] = leg.models.map((model, which) =>
    startAfter(model, leg.states?.[which], leg.duration, set, (expr) => leg.read(expr)),
  );
  const compiled = compile(problem, fine);
  const model = { ...compiled, isComplex: compiled.isComplex || leg.model.isComplex };
  if (model.chart) return [{ ...compile(problem, coarse), isComplex: model.isComplex }, model];
  const initials = readInitials(undefined, model.equations, model.scope, coarse.dataFor(model.scope));
  return [{ ...model, initials }, model];
}

/** What the leg of a `model` takes over from the one before. */
function handedOn({ model: { scope }, scales }: Leg, model: Model, { goodFor }: Judgement): Handover {
  return { isWhole: !goodFor, scales: model.scope.fields.map((name) => scales[scope.fields.indexOf(name)] ?? 0) };
}

/**
 * A run through stages, on the moving mesh. It remembers its way, so if it finds that it was too coarse, or that a new
 * stage hears further along the half-line than it has resolved, it goes that way again.
 */
export class Course {
  runs = 0;
  private readonly entries: Entry[];
  private played: Played;
  /** An error that refinement has not been able to lower. */
  private accepted = 0;
  /** True if the legs can be read, but must be gone through again before the course goes on. */
  private isStale = false;

  /** `firstModel` is that of the first stage, with a start that serves an outlook. `beyond` is what the last state must serve. */
  constructor(
    entries: readonly Entry[],
    readonly settings: Settings,
    private readonly firstModel: (later?: Outlook) => { model: Model; inherited?: Inheritance },
    private beyond?: Outlook,
  ) {
    const { events, stages } = entries[0].stage.problem ?? {};
    if (events || stages) {
      const message = 'A run that is advanced takes no "events" or "stages". Use solve, or make the changes with set.';
      throw new HalflineError("unsuitable-method", message, { key: events ? "events" : "stages" });
    }
    this.entries = [...entries];
    this.played = this.play([]);
  }

  get legs(): readonly Leg[] {
    return this.played.legs;
  }

  get leg(): Leg {
    return this.legs[this.legs.length - 1];
  }

  get stages(): Stage[] {
    return this.entries.map(({ stage, times }) => ({ ...stage, duration: times.at(-1) ?? 0 }));
  }

  get error(): number {
    return errorOf(this.played);
  }

  /** The state that the course has come to, as it is now. Before any step that is the start of its last stage. */
  lastState(): () => LastState {
    const { leg, error } = this;
    const { hasRightEnd } = leg.model;
    const [state, judge] = [leg.states?.[1] ?? leg.start().lastState?.(), leg.judgeLater()];
    return () => {
      const judgement = judge();
      return { ...(state as WholeState), hasRightEnd, ...judgement, error: Math.max(error, judgement.error ?? 0) };
    };
  }

  /** For each stage, how far all that follow it hear. */
  private outlooks(): (Outlook | undefined)[] {
    const outlooks = [this.beyond];
    for (const { stage } of this.entries.slice(1).reverse()) {
      const later = outlooks[outlooks.length - 1];
      outlooks.push(stage.hears && later ? followedBy(stage.hears, later) : (stage.hears ?? later));
    }
    return outlooks.reverse();
  }

  /** Goes through all stages from the start. */
  private play(gains: readonly number[]): Played {
    const { settings, entries } = this;
    const pairing = { settings, gains, leases: [0, 1].map((slot) => new Lease(settings.kernel, slot)) };
    const [problems, outlooks] = [problemsOf(this.stages), this.outlooks()];
    const legs: Leg[] = [];
    this.runs += 2;
    for (const [k, { stage, times }] of entries.entries()) {
      const before = legs[k - 1];
      const first = before ? undefined : this.firstModel(outlooks[0]);
      const models = first ? [first.model, first.model] : modelsAfter(before, problems[k], stage);
      const handover = first
        ? (first.inherited ?? { isWhole: true, scales: [] })
        : handedOn(before, models[1], before.judgeLater()());
      before?.close();
      const leg = new Leg(models, outlooks[k], pairing, handover);
      const failed = times.length > 0 ? leg.store(times) : undefined;
      legs.push(leg);
      if (failed) return { legs, pairing, failed };
    }
    return { legs, pairing };
  }

  private finer(gain: number): Played {
    return this.play([...this.played.pairing.gains, clamp(gain, coursing.leastGain, coursing.mostGain)]);
  }

  /** Tries a finer pair after a breakdown, and while the error is too large. Gives the runs that failed, if it must give up. */
  settle(): Run[] {
    const { tolerance, maxWork } = this.settings;
    const { failed } = this.played;
    if (failed) {
      const retried = failed.ending === "singular" ? this.finer(coursing.leastGain) : undefined;
      if (!retried || retried.failed) return retried?.failed ? [failed, retried.failed] : [failed];
      this.played = retried;
    }
    for (let { error } = this; error > Math.max(tolerance, this.accepted); error = this.error) {
      const work = this.legs.reduce((total, leg) => total + leg.work, 0);
      const finer = work < coursing.mostWork * maxWork ? this.finer((coursing.margin * error) / tolerance) : undefined;
      if (finer && !finer.failed && errorOf(finer) < error) this.played = finer;
      if (!(coursing.leastProgress * this.error < error)) this.accepted = coursing.worse * this.error;
    }
    return [];
  }

  /** Goes on to more times of the last stage. If that fails, the course stays where it was. */
  advance(times: readonly number[]): Run[] {
    const [entry, before, { leg, isStale }] = [this.entries[this.entries.length - 1], this.played, this];
    for (const t of times) entry.times.push(t);
    this.isStale = true;
    try {
      this.played = isStale ? this.play(before.pairing.gains) : { ...before, failed: leg.store(times) };
      const failures = this.settle();
      this.isStale = failures.length > 0;
      return failures;
    } finally {
      if (this.isStale) [this.played, entry.times.length] = [before, leg.times.length];
    }
  }

  /** Begins a stage where the last one stands. If that is refused, the course stays as it was. */
  append(stage: Stage): void {
    const { leg, played, entries, settings } = this;
    const models = modelsAfter(leg, problemsOf([...this.stages, stage])[entries.length], stage);
    const [[, model], judgement] = [models, leg.judgeLater()()];
    const [{ goodFor }, handover] = [judgement, handedOn(leg, model, judgement)];
    const kept =
      leg.states && !goodFor
        ? outlookOver(leg.states[1], model.scope.origin.space, model, settings.tolerance)
        : undefined;
    const next = new Leg(models, kept, played.pairing, handover);
    const hears = outlookOf(model, next.survey, model.time);
    const spare = goodFor && leftAfter(goodFor, hears);
    played.legs.push(spare ? new Leg(models, spare, played.pairing, handover) : next);
    leg.close();
    // The stage that ends has heard only for as long as it ran.
    const last = entries[entries.length - 1];
    last.stage = { ...last.stage, hears: outlookOf(leg.model, leg.survey, leg.duration) };
    entries.push({ stage: { ...stage, hears }, times: [] });
    if (goodFor && !spare) [this.beyond, this.isStale] = [heardIn(this.stages, hears), true];
  }
}
