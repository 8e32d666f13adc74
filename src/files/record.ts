import type { Scope } from "../expression/scope.js";
import { calendarOf } from "../problem/calendar.js";
import { DOMAINS } from "../problem/ends.js";
import { initialValuesOf, modelOf, typedOf } from "../problem/model.js";
import { bareScopeOf, definedBy } from "../problem/names.js";
import type { Problem } from "../problem/problem.js";
import { isOutlook, isStages, isWholeState, snapshotIn, type LastState, type Stage } from "../problem/snapshot.js";
import type { SolutionData, SolveAt, Stats, Story, Variation } from "../solution/data.js";
import { nodesAt, planeAt, type Frames } from "../solution/frames.js";
import { LatticeSolution, outputColumnsOf, type Solution } from "../solution/solution.js";
import { solveAlsoAt } from "../solver/solve.js";
import { runThrough } from "../solver/start.js";
import { memoized } from "../support/cache.js";
import { Checks, isRecord } from "../support/checks.js";
import { isScalar } from "../support/complex.js";
import { HalflineError } from "../support/errors.js";
import { describe } from "../support/wording.js";

const FORMAT = "halfline-result";
/** A result is written as the first version that can hold it. Older readers pass over its `state`. */
const VERSIONS = [1, 2, 3, 4];

/** The keys of a problem that need version 4. */
const LATEST_KEYS = ["outputs", "interfaces", "events", "stages"];

/** For each field and part, a row of node values for each stored time. */
export type Rows = Record<string, { re: ArrayLike<number>[]; im?: ArrayLike<number>[] }>;

/** A solution as plain data: what a JSON result holds, and what workers send. */
export interface ResultRecord {
  format: string;
  version: number;
  problem: object;
  options: object;
  fields: readonly string[];
  coordinates: Solution["coordinates"];
  errorEstimate?: number;
  warnings: readonly string[];
  stats: Stats;
  t: readonly number[];
  /** For other readers; halfline finds them from the problem. */
  dates?: readonly string[];
  x: readonly number[];
  values: Rows;
  /** On an even mesh: the few nodes past the window that interpolation uses. */
  margin?: Rows;
  /** On the moving mesh: its nodes at each time, counted from the start of the window, and the values there. */
  meshes?: ArrayLike<number>[];
  onMeshes?: Rows;
  domain?: Scope["domain"];
  /** True if the values between the nodes of a ring are those of their Fourier series. */
  isSpectral?: boolean;
  /** The fields that depend on time alone. */
  ofTimeAlone?: readonly string[];
  /** The last state with all that lay beyond the window, from which another run can start. */
  state?: LastState;
  /** Of a run that was advanced, or that started from a solution. */
  stages?: readonly Stage[];
  /** The series of each output. What is not finite is null. */
  outputs?: Record<string, { re: (number | null)[]; im?: (number | null)[] }>;
  events?: Solution["events"];
  story?: Omit<Story, "events">;
  /** With `dense`: the time reached, counted from the start. */
  duration?: number;
}

const check: Checks = new Checks("invalid-file");

/** A copy that JSON can hold. A function cannot be saved, and leaves a note in its place. */
export function plainData(value: object): Record<string, unknown> {
  const plain = (key: string, item: unknown): unknown => {
    if (key === "onProgress" || key === "signal") return undefined;
    if (key === "initial" && snapshotIn(item)) return snapshotIn(item);
    if (item instanceof Float64Array) return Array.from(item);
    return typeof item === "function"
      ? { unsaved: "function" }
      : isScalar(item) && typeof item === "object"
        ? { re: item.re, im: item.im }
        : item;
  };
  return JSON.parse(JSON.stringify(value, plain)) as Record<string, unknown>;
}

/** A record of a solution with `places` holds the values there alone, unless it is to be `isWhole`. */
export function toRecord(solution: Solution, isWhole: boolean = false): ResultRecord {
  const {
    given,
    frames,
    scope,
    places,
    hasOnlyPlaces,
    lastState,
    stages = [],
    dense,
    story,
  } = LatticeSolution.dataOf(solution);
  const { fields, coordinates, errorEstimate, warnings, stats, t, x, isComplex } = solution;
  const rowsOf = (rowAt: (field: number, index: number, part: number) => Float64Array): Rows =>
    Object.fromEntries(
      fields.map((name, field) => {
        const rows = (part: number): Float64Array[] => t.map((_, index) => rowAt(field, index, part));
        return [name, isComplex ? { re: rows(0), im: rows(1) } : { re: rows(0) }];
      }),
    );
  const planesFrom = (first: number): Rows =>
    rowsOf((field, index, part) => planeAt(frames, index, field * frames.parts + part).slice(first));
  const { window, time } = given.problem as Problem;
  const hasStages =
    stages.length > 1 || stages.some(({ hears }) => hears) || snapshotIn((given.problem as Problem).initial);
  const hasFormulaSpan = [window, time].flat().some((each) => typeof each === "string" && each !== "steady");
  const outputs = outputColumnsOf(solution).map(({ name, re, im }) => [name, { re, im }]);
  const isPlain = !frames.meshes && !places && !scope.calendar && !Array.isArray(window) && !Array.isArray(time);
  return {
    format: FORMAT,
    version:
      scope.domain || hasFormulaSpan || LATEST_KEYS.some((key) => key in given.problem)
        ? 4
        : scope.isSteady || hasStages
          ? 3
          : isPlain
            ? 1
            : 2,
    problem: plainData(given.problem),
    options: plainData(given.options),
    fields,
    ...(scope.ofTimeAlone.length > 0 && { ofTimeAlone: scope.ofTimeAlone }),
    domain: scope.domain,
    isSpectral: frames.isSpectral,
    coordinates,
    errorEstimate,
    warnings,
    stats,
    t,
    dates: solution.dates,
    ...(hasStages && { stages: plainData({ stages }).stages as Stage[] }),
    duration: dense?.end,
    ...(outputs.length > 0 && { outputs: plainData(Object.fromEntries(outputs)) as ResultRecord["outputs"] }),
    ...(story && {
      events: story.events,
      story: plainData({ stages: story.stages, eras: story.eras }) as unknown as Story,
    }),
    state: lastState && (plainData(lastState()) as unknown as LastState),
    x,
    values: rowsOf((field, index, part) => solution.profile(t[index], fields[field])[part === 0 ? "re" : "im"]),
    ...((!places || (isWhole && !hasOnlyPlaces)) &&
      (frames.meshes || places
        ? { meshes: t.map((_, index) => nodesAt(frames, index).slice()), onMeshes: planesFrom(0) }
        : { margin: planesFrom(frames.windowSize) })),
  };
}

function isNumbers(value: unknown, length?: number): boolean {
  return (
    (Array.isArray(value) || value instanceof Float64Array) &&
    (length === undefined || value.length === length) &&
    value.every(Number.isFinite)
  );
}

function checkRecord(given: unknown): ResultRecord {
  if (!isRecord(given) || given.format !== FORMAT) {
    check.fail(
      "format",
      `This is not a halfline result: it lacks "format": "${FORMAT}". Write one with halfline solve FILE --out result.json.`,
    );
  }
  if (!VERSIONS.includes(given.version as number)) {
    check.fail(
      "version",
      `The result has format version ${describe(given.version)}, and this halfline reads versions ${VERSIONS.join(", ")}. Upgrade halfline.`,
    );
  }
  const record = given as unknown as ResultRecord;
  const { t, x, fields, stats, coordinates, warnings, problem, meshes, margin } = record;
  const isMesh = (nodes: ArrayLike<number>): boolean =>
    isNumbers(nodes) &&
    nodes.length > 1 &&
    Array.from(nodes).every(
      (node, n) =>
        n === 0 || node > nodes[n - 1] || (node === nodes[n - 1] && node > nodes[n - 2] && node < nodes[n + 1]),
    );
  const isTexts = (list: unknown): boolean => Array.isArray(list) && list.every((item) => typeof item === "string");
  // Beyond an end that moves there is no value.
  const hasRows = (rows: Rows | undefined, lengthAt: (index: number) => number | undefined, hasGaps = false): boolean =>
    fields.every((name) => {
      const parts = [rows?.[name]?.re, ...(record.values?.[fields[0]]?.im ? [rows?.[name]?.im] : [])];
      return parts.every(
        (list) =>
          Array.isArray(list) &&
          list.length === t.length &&
          list.every((row, index) =>
            isNumbers(hasGaps && row ? Array.from(row, (value) => value || 0) : row, lengthAt(index)),
          ),
      );
    });
  const tests: Record<string, () => boolean> = {
    t: () => isNumbers(t) && t.every((time, j) => j === 0 || time > t[j - 1]),
    x: () => isNumbers(x) && x.length > 0,
    fields: () => isTexts(fields) && fields.length > 0,
    coordinates: () =>
      isTexts([coordinates?.space, coordinates?.time]) && coordinates.space !== "" && coordinates.time !== "",
    warnings: () => isTexts(warnings),
    stats: () => stats?.h > 0,
    problem: () =>
      isNumbers(
        [(problem as Problem)?.window, (problem as Problem)?.time].flat().filter((each) => typeof each !== "string"),
      ),
    domain: () => record.domain === undefined || DOMAINS.includes(record.domain),
    state: () =>
      !record.state ||
      (isWholeState(record.state) &&
        fields.every((name) => Object.hasOwn(record.state?.values ?? {}, name)) &&
        (!record.state.goodFor || isOutlook(record.state.goodFor))),
    stages: () => isStages(record.stages ?? []),
    duration: () => isNumbers([record.duration ?? 0]),
    outputs: () =>
      Object.values(record.outputs ?? {}).every((series) =>
        [series?.re, series?.im ?? series?.re].every(
          (part) =>
            Array.isArray(part) &&
            isNumbers(
              part.map((value) => value ?? 0),
              t.length,
            ),
        ),
      ),
    events: () =>
      [record.events ?? [], record.story?.stages ?? []].every(
        (list) => Array.isArray(list) && isNumbers(list.flatMap((each) => [each?.t, each?.index])),
      ),
    story: () =>
      !record.story ||
      (Array.isArray(record.story.stages) &&
        Array.isArray(record.story.eras) &&
        record.story.eras.every((era) => Number.isFinite(era?.t) && isRecord(era.parameters))),
    ofTimeAlone: () => isTexts(record.ofTimeAlone ?? []),
    values: () => hasRows(record.values, () => x.length, record.version > 3),
    margin: () => (record.version > 1 && !margin) || hasRows(margin, () => margin?.[fields[0]].re[0].length),
    meshes: () => !meshes || (Array.isArray(meshes) && meshes.length === t.length && meshes.every(isMesh)),
    onMeshes: () => !meshes || hasRows(record.onMeshes, (index) => meshes[index].length),
  };
  const damaged = Object.keys(tests).find((key) => !tests[key]());
  return damaged
    ? check.fail(
        damaged,
        `The result is damaged: its "${damaged}" is missing or has the wrong shape. Solve the problem again.`,
      )
    : record;
}

/** The names and initial data of a saved problem. One that held functions gives only its names, parameters and definitions. */
function contextOf({
  problem,
  fields,
  coordinates,
  domain,
  ofTimeAlone = [],
}: ResultRecord): Pick<SolutionData, "scope" | "initial"> {
  try {
    const model = modelOf(problem as Problem);
    const { scope } = typedOf(model);
    if (scope.fields.join() === fields.join()) return { scope, initial: initialValuesOf(model) };
  } catch (error) {
    if (!(error instanceof HalflineError)) throw error;
  }
  const { window, time, parameters } = problem as Problem;
  return {
    scope: {
      ...bareScopeOf({ window, time, parameters }),
      ...definedBy(problem as Problem),
      domain,
      fields,
      coordinates,
      ofTimeAlone,
      calendar: calendarOf(problem),
    },
  };
}

export function fromRecord(given: unknown): Solution {
  const record = checkRecord(given);
  const { problem, options, fields, values, margin, meshes, onMeshes, t, x, stats, warnings, errorEstimate } = record;
  const [context, { state, stages, duration }] = [contextOf(record), record];
  const parts: ("re" | "im")[] = values[fields[0]].im ? ["re", "im"] : ["re"];
  const sources = meshes && onMeshes ? [onMeshes] : margin ? [values, margin] : [values];
  const stored = t.map((_, index) => {
    const rows = fields.flatMap((name) =>
      parts.flatMap((part) => sources.map((source) => source[name][part]?.[index] ?? [])),
    );
    const frame = new Float64Array(rows.reduce((size, { length }) => size + length, 0));
    rows.reduce(
      (at, row) => (frame.set(meshes ? row : Array.from(row, (value) => value ?? NaN), at), at + row.length),
      0,
    );
    return frame;
  });
  const frames: Frames = {
    h: stats.h,
    size: x.length + (margin?.[fields[0]].re[0]?.length ?? 0),
    windowSize: x.length,
    parts: parts.length,
    times: t.map((time) => time - context.scope.origin.time),
    meshes: meshes?.map((nodes) => Float64Array.from(nodes)),
    isSpectral: (record.isSpectral === true && (margin ?? meshes) !== undefined) || undefined,
    frame: (index) => stored[index],
  };
  const atPlaces =
    meshes || margin
      ? (options as { places?: unknown })?.places
        ? { places: x }
        : {}
      : { places: x, hasOnlyPlaces: true };
  const solveAt: SolveAt = (times, tolerance) => {
    const again = { ...options, ...(tolerance && { tolerance }) };
    try {
      return stages && stages.length > 1
        ? runThrough(problem as Problem, again, stages, [...frames.times, ...times])
        : solveAlsoAt(problem as Problem, again, context.scope, times);
    } catch (error) {
      if (!(error instanceof HalflineError)) throw error;
      const message = `What a saved result does not hold is found by solving its problem again, and that fails. ${error.message}`;
      throw new HalflineError(error.code, message, { key: "dense" });
    }
  };
  return new LatticeSolution({
    ...context,
    ...atPlaces,
    given: { problem, options },
    lastState: state && (() => state),
    stages,
    dense: duration === undefined ? undefined : { end: duration },
    solveAt,
    vary: memoized((name) => (solveAt(frames.times).vary as (name: string) => Variation)(name)),
    story: record.story && { ...record.story, events: record.events ?? [] },
    outputs: Object.fromEntries(
      Object.entries(record.outputs ?? {}).map(([name, { re, im = re.map(() => 0) }]) => [
        name,
        { re: Float64Array.from(re, (value) => value ?? NaN), im: Float64Array.from(im, (value) => value ?? NaN) },
      ]),
    ),
    frames,
    errorEstimate,
    warnings,
    stats,
  });
}
