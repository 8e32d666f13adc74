import type { Scope } from "../expression/scope.js";
import { KERNEL_NAMES, type KernelName } from "../kernels/kernels.js";
import { CLOSURES, type ClosureName } from "../lattice/closures.js";
import { checkStencil, STENCILS, type StencilName } from "../lattice/stencils.js";
import type { Until } from "../plan/plan.js";
import { polesIn } from "../problem/curves.js";
import { splitFor, splitOnAnyDomain, typedOf, type Model } from "../problem/model.js";
import { MOST_VALUES } from "../splitting/adams.js";
import { SCHEMES, type PartsScheme, type SplittingScheme } from "../splitting/schemes.js";
import type { Splitting } from "../splitting/stages.js";
import { odexStep } from "../steps/odex.js";
import type { LinearStep, NonlinearStep } from "../steps/plugins.js";
import { TABLEAUX, type ButcherTableau } from "../steps/rungeKutta.js";
import { clamp, evenPoints, nearestIndex, sortedDistinct } from "../support/arrays.js";
import { Checks, isRecord } from "../support/checks.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { brief, describe, didYouMean } from "../support/wording.js";
import { checkStorage } from "./evenRun.js";
import { readScheme, readTableau } from "./ownSchemes.js";
import { splittingOf, type Split } from "./parts.js";
import { readUntil } from "./until.js";

export type MethodName = "auto" | "adams" | "radau" | keyof typeof SCHEMES | "sd-utm" | "utm";

export interface Progress {
  /** From 0 to 1 over the whole call; it never falls. */
  fraction: number;
  /** The time reached in the current run. Meeting a tolerance takes several runs. */
  time: number;
  run: number;
}

/** The method. Everything is optional. */
export interface Options {
  /** The error allowed in the window at the stored times, relative to the field's largest value. Default 1e-6. */
  tolerance?: number;
  /** When to store the solution. Default: 101 even times. */
  times?: readonly number[];
  /** Where to store it. Default: an even grid that is fine enough to draw it. */
  places?: readonly number[];
  /** Lets the solution be read at any time of the run, and not only at the stored ones. */
  dense?: boolean;
  /** Ends the run when a condition such as `"c(1, t) = 0.5"` first holds. */
  until?: string;
  /** Parameters by which `sensitivity` gives derivatives. */
  sensitivities?: readonly string[];
  /** An error that is always small enough: one number, or one for each field. */
  absoluteTolerance?: number | Readonly<Record<string, number>>;
  h?: number;
  dt?: number;
  length?: number;
  stencil?: StencilName | "fourier";
  closure?: ClosureName;
  method?: MethodName | SplittingScheme | PartsScheme;
  /** The parts of the right-hand side, in the order in which a splitting scheme takes them. */
  split?: Split;
  /** For `adams`: its order in time, from 2 to 8. Default: it adapts. */
  order?: number;
  correction?: boolean;
  linearStep?: "resummed" | "series" | LinearStep;
  /** r, for the `series` step. Default 4. */
  terms?: number;
  rungeKutta?: keyof typeof TABLEAUX | "odex" | ButcherTableau;
  /** A nonlinear step of the user's own, in place of `rungeKutta`. */
  nonlinearStep?: NonlinearStep;
  kernel?: KernelName;
  /** The most work, in nodes × steps, to spend on meeting the tolerance. */
  maxWork?: number;
  onProgress?: (progress: Progress) => void;
  signal?: { readonly aborted: boolean };
}

export const OPTION_KEYS: readonly (keyof Options)[] = [
  "tolerance",
  "absoluteTolerance",
  "times",
  "places",
  "dense",
  "until",
  "sensitivities",
  "h",
  "dt",
  "length",
  "stencil",
  "closure",
  "method",
  "split",
  "order",
  "correction",
  "linearStep",
  "terms",
  "rungeKutta",
  "nonlinearStep",
  "kernel",
  "maxWork",
  "onProgress",
  "signal",
];
export const METHOD_NAMES = [
  "auto",
  "adams",
  "radau",
  ...Object.keys(SCHEMES),
  "sd-utm",
  "utm",
] as readonly MethodName[];
export const STENCIL_NAMES = [...Object.keys(STENCILS), "fourier"] as readonly NonNullable<Options["stencil"]>[];
export const RUNGE_KUTTA_NAMES = [...Object.keys(TABLEAUX), "odex"] as readonly (keyof typeof TABLEAUX | "odex")[];
export const DEFAULT_TOLERANCE = 1e-6;
/** Between the times that are stored by default. */
export const DEFAULT_INTERVALS = 100;

/** Checked options, with their defaults. */
export interface Settings extends Pick<Options, "h" | "dt" | "length" | "stencil" | "order" | "onProgress" | "signal"> {
  tolerance: number;
  isToleranceGiven: boolean;
  /** For each unknown; 0 if none was given. */
  absoluteTolerances: number[];
  /** Counted from the start of the time. */
  times: number[];
  /** Those of them that the user asked for, if others have been added for the sake of accuracy. */
  shownTimes?: number[];
  dense: boolean;
  /** As the user counts them. */
  places?: number[];
  until?: Until;
  closure: ClosureName;
  /** `auto` only if nothing is fixed, so that either engine may be used. */
  method: "auto" | "adams" | "radau" | "sd-utm" | "utm" | Splitting;
  correction: boolean;
  linearStep: NonNullable<Options["linearStep"]>;
  terms: number;
  nonlinearStep?: ButcherTableau | NonlinearStep;
  kernel: KernelName;
  maxWork: number;
}

const check: Checks = new Checks("invalid-option");

/** Numbers within the span of a coordinate, sorted, as the user counts them. */
function readList(key: "times" | "places", given: unknown, start: number, extent: number): number[] {
  const list = given instanceof Float64Array ? Array.from(given) : given;
  if (!Array.isArray(list) || list.length === 0) check.mustBe(key, `a list of one or more ${key}`, given);
  if (list.length > LIMITS.storedTimes)
    throw new HalflineError(
      "limit",
      `"${key}" has ${list.length} entries; the limit is ${LIMITS.storedTimes}. Store fewer.`,
      { key },
    );
  const [end, slack] = [start + extent, 1e-12 * (extent + Math.abs(start))];
  for (const value of list)
    if (typeof value !== "number" || !(value >= start - (start ? slack : 0) && value <= end + slack))
      check.mustBe(
        key,
        `numbers from ${start} to the ${key === "times" ? "end time" : "end of the window,"} ${Number(end.toPrecision(15))}`,
        value,
      );
  return sortedDistinct(list);
}

function readTimes(given: unknown, { scope, time }: Model): number[] {
  if (given === undefined) return evenPoints(0, time, DEFAULT_INTERVALS);
  return sortedDistinct(
    readList("times", given, scope.origin.time, time).map((t) => clamp(t - scope.origin.time, 0, time)),
  );
}

function withEvenTimes(times: readonly number[], end: number): number[] {
  const isNew = (t: number): boolean => Math.abs(times[nearestIndex(times, t)] - t) > 1e-9 * end;
  return sortedDistinct([...times, ...evenPoints(0, end, DEFAULT_INTERVALS).filter(isNew)]);
}

/** Refuses what the moving mesh cannot do, or what makes no sense, in a solve that `what` describes. */
export function refuseOptions(options: Options, keys: readonly (keyof Options)[], what: string): void {
  check.record("the options", options, OPTION_KEYS);
  const method = options.method === "auto" || options.method === "radau" ? [] : (["method"] as const);
  const key = firstGiven(options, [...keys, ...method, "h", "dt", "length", ...EVEN_KEYS]);
  if (key) check.fail(key, `"${key}" does not apply to ${what}, which radau finds on a mesh of its own. Remove it.`);
}

function readAbsoluteTolerances(given: unknown, { scope }: Model): number[] {
  const byField = isRecord(given) ? check.record("absoluteTolerance", given, scope.fields) : undefined;
  return scope.fields.map((name) => {
    const value = byField ? byField[name] : given;
    return value === undefined || value === 0 ? 0 : check.positive("absoluteTolerance", value);
  });
}

/** The options that only the even mesh has, and of them those that only a splitting scheme has. */
const SPLITTING_KEYS = ["split", "correction", "rungeKutta", "nonlinearStep"] as const;
const EVEN_KEYS = [...SPLITTING_KEYS, "stencil", "closure", "order", "linearStep", "terms"] as const;
const DEFAULTS: Options = { correction: true, closure: "matched", linearStep: "resummed", dense: false };

function firstGiven<Key extends keyof Options>(options: Options, keys: readonly Key[]): Key | undefined {
  return keys.find((key) => options[key] !== undefined && options[key] !== DEFAULTS[key]);
}

function readMethod(options: Options, model: Model): Settings["method"] {
  const { method = "auto", until } = options;
  if (model.scope.isSteady) return "radau";
  const [splittingKey, evenKey] = [firstGiven(options, SPLITTING_KEYS), firstGiven(options, EVEN_KEYS)];
  const name = isRecord(method) ? undefined : check.choice("method", method, METHOD_NAMES);
  const isSingular = polesIn(model).length > 0;
  if (isSingular && name !== "auto" && name !== "radau")
    throw new HalflineError(
      "unsuitable-method",
      'Data that are infinite at some time need the method "auto" or "radau".',
      { key: "method" },
    );
  if (name === "radau" || (name === "auto" && (until !== undefined || isSingular || typeof model.split === "string"))) {
    if (evenKey && name === "auto" && until === undefined) splitOnAnyDomain(`The option "${evenKey}"`, model, evenKey);
    return evenKey
      ? check.fail(
          evenKey,
          `"${evenKey}" does not apply to radau${until === undefined ? "" : ', which "until" needs'}. Remove it.`,
        )
      : "radau";
  }
  if (until !== undefined) check.fail("until", '"until" needs the method auto or radau. Remove it, or the method.');
  (name === "sd-utm" || name === "utm" ? splitFor : splitOnAnyDomain)(`The method ${name ?? "given"}`, model);
  if (name === undefined) return splittingOf(readScheme(check.record("method", method)), options.split, model);
  if (name === "adams" && splittingKey)
    check.fail(
      splittingKey,
      `"${splittingKey}" does not apply to adams, which has no nonlinear step of its own. Remove it, or use a splitting method such as strang.`,
    );
  if (name === "auto" && !splittingKey)
    return (evenKey ?? firstGiven(options, ["h", "dt", "length"])) ? "adams" : "auto";
  if (name === "adams" || name === "sd-utm" || name === "utm") return name;
  const scheme = name === "auto" ? "strang" : name;
  return splittingOf({ ...SCHEMES[scheme], name: scheme }, options.split, model);
}

function readNonlinearStep({ rungeKutta, nonlinearStep }: Options): Settings["nonlinearStep"] {
  if (nonlinearStep !== undefined) {
    check.ofType("nonlinearStep", nonlinearStep, "function");
    return rungeKutta === undefined
      ? nonlinearStep
      : check.fail("nonlinearStep", 'Give "nonlinearStep" or "rungeKutta", not both.');
  }
  if (isRecord(rungeKutta)) return readTableau(rungeKutta);
  if (rungeKutta === undefined) return undefined;
  const name = check.choice("rungeKutta", rungeKutta, RUNGE_KUTTA_NAMES);
  return name === "odex" ? odexStep : TABLEAUX[name];
}

/** Refuses the options that a ring lacks, and the one that it alone has. */
function checkDomain(options: Options, { scope }: Model): void {
  if (options.stencil === "fourier" && scope.domain !== "periodic")
    check.fail("stencil", 'The stencil "fourier" needs domain: "periodic". Remove it.');
  const key = firstGiven(options, scope.domain ? ["length", "closure", "terms"] : []);
  const isRing = scope.domain === "periodic";
  const step =
    scope.domain && (isRing || options.linearStep === "series") ? firstGiven(options, ["linearStep"]) : undefined;
  const name = key ?? step;
  if (name)
    check.fail(
      name,
      `"${name}" does not apply to ${isRing ? "a ring" : "the whole line"}, which has no end. Remove it.`,
    );
}

function checkLattice({ h, dt, length }: Options, { window, time, hasRightEnd }: Model): void {
  if (length !== undefined && length < window * (1 - 1e-12))
    check.fail("length", `length = ${length} is shorter than the window, ${window}. Make it at least as long.`);
  if (hasRightEnd && length !== undefined && length > window * (1 + 1e-12)) {
    check.fail(
      "length",
      `With "right" the lattice ends at the window, ${window}, and length = ${length} contradicts that. Leave it out.`,
    );
  }
  if (
    hasRightEnd &&
    h !== undefined &&
    Math.abs(window / h - Math.round(window / h)) > 1e-9 * Math.max(1, 1e-6 * (window / h))
  ) {
    check.fail(
      "h",
      `h = ${h} does not divide the interval, so no node lies on its right end. Use h = ${window}/${Math.ceil(window / h)}.`,
    );
  }
  if (dt !== undefined && time / dt > LIMITS.steps) {
    throw new HalflineError(
      "limit",
      `dt = ${dt} needs ${brief(time / dt, 3)} steps; the limit is ${LIMITS.steps}. Use a larger dt.`,
      { key: "dt" },
    );
  }
}

/** Where an end moves, any place may come to lie in the window. */
const placesSpanOf = ({ origin, extent, bounds }: Scope): [start: number, extent: number] =>
  bounds ? [-Number.MAX_VALUE / 2, Number.MAX_VALUE] : [origin.space, extent.space];

const rowsOf = ({ scope }: Model): number =>
  [...scope.functions.values()].reduce((total, { knots }) => total + (knots?.length ?? 0), 0);

function checkSensitivities(given: unknown = [], { scope: { parameters } }: Model): void {
  if (!Array.isArray(given)) check.mustBe("sensitivities", 'a list of parameters, such as ["D"]', given);
  for (const name of given)
    if (typeof parameters.get(name) !== "number")
      check.fail(
        "sensitivities",
        `${describe(name)} in "sensitivities" is not a real parameter of the problem.${didYouMean(String(name), [...parameters.keys()])} Give it under "parameters".`,
      );
}

export function settingsOf(options: Options, model: Model): Settings {
  check.record("the options", options, OPTION_KEYS);
  if (model.scope.isSteady) refuseOptions(options, ["times", "dense", "until"], "a steady state");
  const { tolerance, h, dt, length, stencil, order, terms, maxWork, onProgress, signal, correction = true } = options;
  for (const key of ["tolerance", "h", "dt", "length", "maxWork"] as const)
    if (options[key] !== undefined) check.positive(key, options[key]);
  if (tolerance !== undefined && tolerance >= 1)
    check.mustBe("tolerance", "below 1, since it is relative to the size of the solution", tolerance);
  check.ofType("correction", correction, "boolean");
  if (onProgress !== undefined) check.ofType("onProgress", onProgress, "function");
  if (signal !== undefined && typeof signal?.aborted !== "boolean") check.mustBe("signal", "an AbortSignal", signal);
  const method = readMethod(options, model);
  const { linearStep = terms === undefined ? "resummed" : "series" } = options;
  if (typeof linearStep !== "function") check.choice("linearStep", linearStep, ["resummed", "series"]);
  if (order !== undefined && method !== "adams")
    check.fail("order", '"order" applies to adams only. Remove it, or set method: "adams".');
  checkDomain(options, model);
  if (stencil !== undefined && check.choice("stencil", stencil, STENCIL_NAMES) !== "fourier")
    checkStencil(splitOnAnyDomain("A stencil", model), stencil as StencilName);
  checkLattice(options, model);
  checkSensitivities(options.sensitivities, model);
  if (options.dense !== undefined) check.ofType("dense", options.dense, "boolean");
  const times = model.scope.isSteady ? [model.time] : readTimes(options.times, model);
  const keepsSteps = options.dense && dt === undefined && method !== "sd-utm" && method !== "utm";
  const places =
    options.places === undefined
      ? undefined
      : readList("places", options.places, ...placesSpanOf(typedOf(model).scope));
  if (places) checkStorage(model, times.length, places.length);
  return {
    h,
    dt,
    length,
    stencil,
    onProgress,
    signal,
    correction,
    method,
    linearStep,
    tolerance: tolerance ?? DEFAULT_TOLERANCE,
    isToleranceGiven: tolerance !== undefined,
    absoluteTolerances: readAbsoluteTolerances(options.absoluteTolerance, model),
    times: keepsSteps ? withEvenTimes(times, model.time) : times,
    shownTimes: options.dense ? times : undefined,
    dense: options.dense === true,
    places,
    until: options.until === undefined ? undefined : readUntil(options.until, model),
    closure: check.choice("closure", options.closure ?? "matched", CLOSURES),
    order: order === undefined ? undefined : check.integer("order", order, 2, MOST_VALUES + 1),
    terms: check.integer("terms", terms ?? 4, 1, LIMITS.seriesTerms),
    nonlinearStep: readNonlinearStep(options),
    kernel: check.choice("kernel", options.kernel ?? "simd", KERNEL_NAMES),
    maxWork: maxWork ?? LIMITS.work + LIMITS.workByRow * rowsOf(model),
  };
}
