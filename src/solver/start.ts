import type { Complex } from "complex.js";
import { initialValuesOf, refuseSteady, typedOf, withTimeScale } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import type { Changes, Outlook, Stage } from "../problem/snapshot.js";
import type { SolutionData } from "../solution/data.js";
import { LatticeSolution, type Solution } from "../solution/solution.js";
import { lastAtOrBelow } from "../support/arrays.js";
import { Checks } from "../support/checks.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { SAME_TIME } from "../survey/timeline.js";
import { Call, UnfinishedError, type Inheritance } from "./call.js";
import { readChanges } from "./changes.js";
import { Course, type Entry } from "./course.js";
import { failureOf } from "./failures.js";
import { joinedRun, storingAlso } from "./joined.js";
import type { Leg } from "./leg.js";
import { refuseOptions, settingsOf, type Options, type Settings } from "./options.js";
import { leastEstimate } from "./refine.js";
import { givenOf, solutionOf } from "./result.js";
import { resume, type Resumed } from "./resume.js";
import type { Run } from "./run.js";
import { shownFramesOf } from "./shown.js";

/** A run that a program advances, reads and changes. */
export interface LiveRun {
  /** The time that it has reached. */
  readonly t: number;
  /** Of the error that `tolerance` bounds, over all times so far. Left out where that is not known. */
  readonly errorEstimate?: number;
  readonly warnings: readonly string[];
  /** Goes on to the time t, which may lie beyond the problem's `time`. */
  advance(t: number): void;
  /** Gives parameters or unknowns new values: numbers, or expressions in the present ones. */
  set(changes: Changes): void;
  /** The present value at any x in the window. `field` may be a derivative, such as `"q_x"`. */
  at(x: number, field?: string): Complex;
  /** The run so far, at the option `times` and at each time that it was advanced to. */
  solution(): Solution;
}

const check: Checks = new Checks("invalid-argument");

/** Stored times closer than this part of the problem's time are one. */
const APART = 1e-9;

class AdvancedRun implements LiveRun {
  readonly #given: { problem: Problem; options: Options };
  readonly #course: Course;
  readonly #settings: Settings;
  /** The start and the end of the problem's own time, or of the longer one that the run has gone on to. */
  readonly #start: number;
  #horizon: number;
  #t: number;
  #parameters: Problem["parameters"];
  #inherited?: Inheritance;
  #seconds = 0;
  #present?: Solution;
  #whole?: Solution;

  /** With `entries`, it goes through those stages at once. */
  constructor(problem: Problem, options: Options, entries?: readonly Entry[]) {
    refuseOptions(options, ["until", "sensitivities"], "a run that is advanced");
    const resumed = resume(problem, options);
    const { scope, time } = resumed.model;
    if (scope.isSteady) refuseSteady("start");
    this.#given = givenOf(problem, options);
    this.#settings = settingsOf(options, resumed.model);
    [this.#start, this.#t, this.#horizon] = [scope.origin.time, scope.origin.time, scope.origin.time + time];
    this.#parameters = this.#given.problem.parameters;
    const firstModel = (later?: Outlook): Resumed => {
      const first = later && resumed.inherited ? resume(this.#given.problem, options, later) : resumed;
      this.#inherited = first.inherited;
      return first;
    };
    const [first, ...later] = entries ?? [{ stage: { duration: 0 }, times: [] }];
    const opening = { ...first, stage: { ...first.stage, problem: this.#given.problem } };
    this.#course = new Course([opening, ...later], this.#settings, firstModel);
    this.#check(this.#course.settle());
  }

  get t(): number {
    return this.#t;
  }

  get errorEstimate(): number | undefined {
    return this.solution().errorEstimate;
  }

  get warnings(): readonly string[] {
    return this.solution().warnings;
  }

  advance(t: number): void {
    const { time: name } = this.#course.leg.model.scope.coordinates;
    if (!Number.isFinite(t)) check.mustBe(name, "a finite number, the time to advance to", t);
    const slack = SAME_TIME * (Math.abs(this.#t) + this.#horizon - this.#start);
    if (t < this.#t - slack)
      check.fail("t", `A run cannot go back from ${name} = ${this.#t} to ${t}. Give the time to reach, not a step.`);
    if (t <= this.#t + slack) return void (this.#t = Math.max(this.#t, t));
    if (t > this.#horizon + slack) this.#append({}, t);
    const started = performance.now();
    const { leg, legs } = this.#course;
    const [{ origin, extent }, apart] = [leg.model.scope, APART * (this.#horizon - this.#start)];
    const { times, onProgress } = this.#settings;
    const passed = times
      .slice(lastAtOrBelow(times, this.#t - this.#start + apart) + 1, lastAtOrBelow(times, t - this.#start - apart) + 1)
      .map((each) => this.#start + each - origin.time);
    if (legs.reduce((count, each) => count + each.times.length, passed.length) >= LIMITS.storedTimes) {
      const message = `The run has stored ${LIMITS.storedTimes} times, which is the limit. Start another, with initial: run.solution().`;
      throw new HalflineError("limit", message);
    }
    const failures = this.#course.advance([...passed, Math.min(t - origin.time, extent.time)]);
    this.#seconds += (performance.now() - started) / 1000;
    this.#check(failures);
    [this.#t, this.#present, this.#whole] = [t, undefined, undefined];
    onProgress?.({ fraction: (t - this.#start) / (this.#horizon - this.#start), time: t, run: this.#course.runs });
  }

  set(changes: Changes): void {
    const { leg } = this.#course;
    const { parameters, set } = readChanges(changes, leg.model, (expr) => leg.read(expr));
    if (!parameters && !set) return;
    const merged = parameters && { ...this.#parameters, ...parameters };
    this.#append({ parameters: merged, set }, this.#t);
    this.#parameters = merged ?? this.#parameters;
  }

  /** Begins a stage now, whose time reaches past `needed`. A longer one is doubled, if the tables allow that. */
  #append(stage: Omit<Stage, "duration">, needed: number): void {
    const isEnough = needed < this.#horizon - APART * (this.#horizon - this.#start);
    const doubled = Math.max(needed, 2 * Math.max(this.#horizon, this.#t) - this.#start);
    const least = needed > this.#t ? needed : this.#t + APART * (this.#t - this.#start);
    const begin = (horizon: number): void => {
      this.#course.append({ ...stage, time: [this.#t, horizon], duration: 0 });
      [this.#horizon, this.#present, this.#whole] = [horizon, undefined, undefined];
    };
    try {
      begin(isEnough ? this.#horizon : doubled);
    } catch (error) {
      if (isEnough || !(error instanceof HalflineError) || error.code !== "bad-data") throw error;
      begin(least);
    }
  }

  at(x: number, field?: string): Complex {
    return (this.#present ??= presentOf(this.#course.leg, this.#given)).at(x, undefined, field);
  }

  solution(): Solution {
    return (this.#whole ??= this.#solution());
  }

  #solution(): Solution {
    const course = this.#course;
    const run = joinedRun(course);
    const { model } = course.legs[0];
    const settings = { ...this.#settings, shownTimes: undefined };
    const whole = withTimeScale(model, Math.max(model.time, run.time));
    const call = new Call(whole, settings, this.#given, performance.now() - 1000 * this.#seconds);
    const [{ problem, options }, [first, ...later]] = [this.#given, course.stages];
    const stages = [{ ...first, problem: undefined }, ...later];
    [call.runs, call.finished, call.inherited] = [course.runs, run, this.#inherited];
    call.solveAt = (times, tolerance) =>
      runThrough(problem, { ...options, ...(tolerance && { tolerance }) }, stages, [...run.frames.times, ...times]);
    const { obstacle } = course.legs.reduce((worst, leg) => (leg.error > worst.error ? leg : worst));
    const error = Math.max(course.error, leastEstimate(settings.tolerance));
    return solutionOf(call, { run, error, obstacle }, obstacle, { stages, judge: course.lastState() });
  }

  /** Throws if runs have failed. The run stays at the last time that it was advanced to. */
  #check(failures: readonly Run[]): void {
    if (failures.length === 0) return;
    const { code, message, time } = failureOf(this.#course.leg.model, failures);
    throw new UnfinishedError(
      code,
      `${message} The error's "solution" holds the result so far.`,
      time,
      this.solution(),
    );
  }
}

/** The state that a leg has come to, as a solution with one time. */
function presentOf(leg: Leg, given: SolutionData["given"]): Solution {
  const { model } = leg;
  const { frames, steps, rejectedSteps, nodes, length, kernel } = leg.runs?.[1] ?? leg.start();
  return new LatticeSolution({
    given,
    scope: typedOf(model).scope,
    initial: initialValuesOf(model),
    places: [model.scope.origin.space],
    frames: shownFramesOf(model, { frames }),
    warnings: [],
    stats: { steps, rejectedSteps, nodes, h: frames.h, length, seconds: 0, runs: 2, kernel },
  });
}

/** The run that went through some stages, made again so that it stores these times. */
export function runThrough(
  problem: Problem,
  options: Options,
  stages: readonly Stage[],
  times: readonly number[],
): SolutionData {
  return LatticeSolution.dataOf(new AdvancedRun(problem, options, storingAlso(stages, times)).solution());
}

/** Starts a run that a program advances, reads and changes. The problem's `time` gives its start and its scale. */
export function start(problem: Problem, options: Options = {}): LiveRun {
  return new AdvancedRun(problem, options);
}
