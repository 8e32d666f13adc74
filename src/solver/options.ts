import { KERNEL_NAMES, type KernelName } from "../kernels/kernels.js";
import { CLOSURES, type ClosureName } from "../lattice/closures.js";
import { checkStencil, STENCILS, type StencilName } from "../lattice/stencils.js";
import type { Model } from "../problem/model.js";
import { MOST_VALUES } from "../splitting/adams.js";
import { checkScheme, SCHEMES, type SplittingScheme } from "../splitting/schemes.js";
import { odexStep } from "../steps/odex.js";
import type { LinearStep, NonlinearStep } from "../steps/plugins.js";
import { TABLEAUX, type ButcherTableau } from "../steps/rungeKutta.js";
import { evenPoints, sortedDistinct } from "../support/arrays.js";
import { Checks, isRecord } from "../support/checks.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { brief } from "../support/wording.js";
import { readScheme, readTableau } from "./tables.js";

export type MethodName = "auto" | "adams" | keyof typeof SCHEMES | "sd-utm" | "utm";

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
  h?: number;
  dt?: number;
  length?: number;
  stencil?: StencilName;
  closure?: ClosureName;
  method?: MethodName | SplittingScheme;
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
  "times",
  "h",
  "dt",
  "length",
  "stencil",
  "closure",
  "method",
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
export const METHOD_NAMES = ["auto", "adams", ...Object.keys(SCHEMES), "sd-utm", "utm"] as readonly MethodName[];
export const STENCIL_NAMES = Object.keys(STENCILS) as readonly StencilName[];
export const RUNGE_KUTTA_NAMES = [...Object.keys(TABLEAUX), "odex"] as readonly (keyof typeof TABLEAUX | "odex")[];
const DEFAULT_TOLERANCE = 1e-6;

/** Checked options, with their defaults. */
export interface Settings extends Pick<Options, "h" | "dt" | "length" | "stencil" | "order" | "onProgress" | "signal"> {
  tolerance: number;
  isToleranceGiven: boolean;
  times: number[];
  closure: ClosureName;
  method: "adams" | "sd-utm" | "utm" | SplittingScheme;
  correction: boolean;
  linearStep: NonNullable<Options["linearStep"]>;
  terms: number;
  nonlinearStep: ButcherTableau | NonlinearStep;
  kernel: KernelName;
  maxWork: number;
}

const check: Checks = new Checks("invalid-option");

function readTimes(given: unknown, end: number): number[] {
  if (given === undefined) return evenPoints(0, end, 100);
  const list = given instanceof Float64Array ? Array.from(given) : given;
  if (!Array.isArray(list) || list.length === 0) check.mustBe("times", "a list of one or more times", given);
  if (list.length > LIMITS.storedTimes)
    throw new HalflineError(
      "limit",
      `"times" has ${list.length} entries; the limit is ${LIMITS.storedTimes}. Store fewer.`,
      { key: "times" },
    );
  for (const t of list)
    if (typeof t !== "number" || !(t >= 0 && t <= end * (1 + 1e-12)))
      check.mustBe("times", `numbers from 0 to the end time ${end}`, t);
  return sortedDistinct(list.map((t: number) => Math.min(t, end)));
}

function readMethod(options: Options): Settings["method"] {
  const { method = "auto" } = options;
  if (isRecord(method)) return readScheme(method);
  const name = check.choice("method", method, METHOD_NAMES);
  const splittingKey =
    options.correction === false
      ? "correction"
      : options.rungeKutta
        ? "rungeKutta"
        : options.nonlinearStep && "nonlinearStep";
  if (name === "adams" && splittingKey)
    check.fail(
      splittingKey,
      `"${splittingKey}" does not apply to adams, which has no nonlinear step of its own. Remove it, or use a splitting method such as strang.`,
    );
  if (name === "auto" && !splittingKey) return "adams";
  if (name === "adams" || name === "sd-utm" || name === "utm") return name;
  const scheme = name === "auto" ? "strang" : name;
  return { ...SCHEMES[scheme], name: scheme };
}

function readNonlinearStep({ rungeKutta, nonlinearStep }: Options): Settings["nonlinearStep"] {
  if (nonlinearStep !== undefined) {
    check.ofType("nonlinearStep", nonlinearStep, "function");
    return rungeKutta === undefined
      ? nonlinearStep
      : check.fail("nonlinearStep", 'Give "nonlinearStep" or "rungeKutta", not both.');
  }
  if (isRecord(rungeKutta)) return readTableau(rungeKutta);
  const name = check.choice("rungeKutta", rungeKutta ?? "rk4", RUNGE_KUTTA_NAMES);
  return name === "odex" ? odexStep : TABLEAUX[name];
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

export function settingsOf(options: Options, model: Model): Settings {
  check.record("the options", options, OPTION_KEYS);
  const { tolerance, h, dt, length, stencil, order, terms, maxWork, onProgress, signal, correction = true } = options;
  for (const key of ["tolerance", "h", "dt", "length", "maxWork"] as const)
    if (options[key] !== undefined) check.positive(key, options[key]);
  if (tolerance !== undefined && tolerance >= 1)
    check.mustBe("tolerance", "below 1, since it is relative to the size of the solution", tolerance);
  check.ofType("correction", correction, "boolean");
  if (onProgress !== undefined) check.ofType("onProgress", onProgress, "function");
  if (signal !== undefined && typeof signal?.aborted !== "boolean") check.mustBe("signal", "an AbortSignal", signal);
  const method = readMethod(options);
  const { linearStep = terms === undefined ? "resummed" : "series" } = options;
  if (typeof linearStep !== "function") check.choice("linearStep", linearStep, ["resummed", "series"]);
  if (order !== undefined && method !== "adams")
    check.fail("order", '"order" applies to adams only. Remove it, or set method: "adams".');
  if (stencil !== undefined) checkStencil(model, check.choice("stencil", stencil, STENCIL_NAMES));
  if (typeof method === "object") checkScheme(method, model);
  checkLattice(options, model);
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
    times: readTimes(options.times, model.time),
    closure: check.choice("closure", options.closure ?? "matched", CLOSURES),
    order: order === undefined ? undefined : check.integer("order", order, 2, MOST_VALUES + 1),
    terms: check.integer("terms", terms ?? 4, 1, LIMITS.seriesTerms),
    nonlinearStep: readNonlinearStep(options),
    kernel: check.choice("kernel", options.kernel ?? "simd", KERNEL_NAMES),
    maxWork: maxWork ?? LIMITS.work,
  };
}
