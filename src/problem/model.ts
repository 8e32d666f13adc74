import { expanded } from "../expression/differentiate.js";
import { evaluator } from "../expression/evaluate.js";
import { isReal } from "../expression/lower.js";
import { parseExpression, parseRelation } from "../expression/parse.js";
import { located, type Scope } from "../expression/scope.js";
import type { Source } from "../expression/tokens.js";
import { branches, constant, fieldsIn, isDelta, sub, USES, type Expr } from "../expression/tree.js";
import { evenPoints, sortedDistinct } from "../support/arrays.js";
import { Cache } from "../support/cache.js";
import { Checks, isRecord } from "../support/checks.js";
import { HalflineError } from "../support/errors.js";
import { brief, describe } from "../support/wording.js";
import type { Chart } from "./chart.js";
import {
  boundaryOf,
  isAt,
  namesRightEnd,
  relationOf,
  type Boundary,
  type Condition,
  type Typed,
} from "./conditions.js";
import type { Impulse } from "./deltas.js";
import { HIGHEST_ORDER, readEquations, type Equation } from "./equation.js";
import { evolutionsOf, type Evolution } from "./evolution.js";
import { initialJet, readInitials, type Initials } from "./initial.js";
import { sideOf, type Interface, type InterfaceCondition } from "./interfaces.js";
import { scopeOf } from "./names.js";
import { ENDS, type End } from "./needs.js";
import { checkPosedness } from "./posedness.js";
import { PROBLEM_KEYS, type Problem } from "./problem.js";
import { withPseudoTime } from "./pseudoTime.js";
import { outputsOf } from "./quantities.js";
import { plainFormOf } from "./rewriting.js";
import { isWholeState, snapshotIn, type Snapshot } from "./snapshot.js";
import { splitOf, type ModelBase, type SplitModel } from "./split.js";
import { checkCoverage, stateData, type StateData } from "./stateData.js";
import { FAR_END, rewritten, type System } from "./system.js";
import { withoutVelocities } from "./velocities.js";

/** A problem that has been checked and parsed. Unknown j has equation j and the name `scope.fields[j]`. */
export interface Model extends ModelBase {
  equations: Equation[];
  initials: Initials;
  boundaries: Record<End, Boundary>;
  /** The places other than the ends at which an equation or a condition reads a field. */
  sensors: number[];
  /** Those at which the user's conditions hold, or a field is read on one side. */
  interfaces: Interface[];
  impulses?: Impulse[];
  outlet?: Outlet;
  /** Set if the problem has been rewritten. */
  chart?: Chart;
  /** True for a boundary-value problem, whose time derivatives were not typed. */
  hasPseudoTime: boolean;
  /** The problem in the paper's form, or the reason why it has none. */
  split: SplitModel | string;
  /** Set if this is a ring or a whole line that has been folded in two. */
  fold?: Fold;
}

/**
 * Where waves leave for good: through a right end that stands in for the rest of a half-line, or else into a layer. No state
 * is known beyond its `start`, which on the whole line counts from the fold.
 */
export interface Outlet {
  start: number;
  /** Of the fastest wave there, and of the equations. */
  speed: number;
  order: 1 | 2;
}

/** The domain is folded at a place, so that x = `at` ± s. Each field has a twin, which holds it on the side of smaller x. */
export interface Fold {
  whole: Model;
  at: number;
  /** For each unknown, its twin; one of time alone is its own. */
  twins: number[];
}

/** Ill-posedness is looked for at this many places before a run, and wherever it arises during one. */
const CHECKED_PLACES = 32;

const check: Checks = new Checks("invalid-problem");

export function sourcesOf(key: string, value: unknown, example: string): Source[] {
  const texts: unknown[] = Array.isArray(value) ? Array.from(value) : [value];
  return texts.map((text) =>
    typeof text === "string" ? { text, key } : check.mustBe(key, `text such as "${example}", or a list of texts`, text),
  );
}

/** Refuses a table that does not cover the window and the times of the problem. */
function checkTables(root: Expr, { extent }: Scope): void {
  for (const expr of branches(root)) {
    if (expr.kind !== "data" || !expr.source.knots || expr.uses & USES.field) continue;
    const { knots, name } = expr.source;
    const [first, last] = [knots[0], knots[knots.length - 1]];
    const places = expr.uses & USES.space ? evenPoints(0, extent.space, 16) : [0];
    const times = expr.uses & USES.time ? evenPoints(0, extent.time, 64) : [0];
    const needed = places.flatMap((x) => times.map((t) => evaluator(expr.args[0]).at(x, t).re));
    const [low, high, slack] = [Math.min(...needed), Math.max(...needed), 1e-12 * (last - first)];
    if (low < first - slack || high > last + slack) {
      const message = `Table "${name}" covers ${brief(first)} to ${brief(last)}, but the problem needs it from ${brief(low)} to ${brief(high)}. Add rows, or shorten the time or window.`;
      throw new HalflineError("bad-data", message, { key: "functions" });
    }
  }
}

/** The places inside the window at which fields are read. An equation in time alone must name one for each field. */
function sensorsOf(
  equations: readonly Equation[],
  relations: readonly Expr[],
  scope: Scope,
  hasRightEnd: boolean,
  interfaces: readonly Interface[],
): number[] {
  const { space, time } = scope.coordinates;
  for (const { relation, source } of equations.filter(({ isUniform }) => isUniform)) {
    const leaf = fieldsIn(relation).find(({ place }) => place === undefined);
    const cure = leaf
      ? `Say where it reads ${scope.fields[leaf.field]}, as in ${scope.fields[leaf.field]}(${scope.origin.space}, ${time}).`
      : "Remove it.";
    if (leaf || relation.uses & USES.space)
      check.fail("odes", `${describe(source.text)} is in time alone, and cannot depend on ${space}. ${cure}`);
  }
  const isEnd = (place: number): boolean =>
    !scope.domain && (isAt(place, 0, scope) || (hasRightEnd && isAt(place, scope.extent.space, scope)));
  const places = relations
    .flatMap(fieldsIn)
    .flatMap(({ place }) => (typeof place === "number" && !isEnd(place) && place !== FAR_END ? [place] : []))
    .filter((place) =>
      interfaces.every(({ at }) =>
        [at, at + scope.extent.space].every((x) => sideOf(place, x, scope.extent.space) === undefined),
      ),
    );
  const outside = places.find(
    (place) => place < 0 || (place > scope.extent.space && !isAt(place, scope.extent.space, scope)),
  );
  if (outside !== undefined)
    check.fail(
      "window",
      `A field is read at ${located(scope, "space", outside)}, outside the window. Move the place, or widen "window".`,
    );
  return sortedDistinct([...places, ...interfaces.map(({ at }) => at)]);
}

/** The equations of a problem alone, whatever its conditions. */
export function equationsOf(
  problem: Problem,
  hints: unknown = snapshotIn(problem.initial)?.values ?? problem.initial,
): {
  scope: Scope;
  equations: Equation[];
  evolutions: Evolution[] | string;
} {
  check.record("the problem", problem, PROBLEM_KEYS);
  const sources = sourcesOf("equation", problem.equation, "q_t = q_xx");
  if (sources.length === 0) check.mustBe("equation", "at least one equation", problem.equation);
  const odes = sourcesOf("odes", problem.odes ?? [], "v_t = q_x(0, t)");
  const scope = scopeOf(problem, sources, odes, hints);
  const equations = readEquations([...sources, ...odes], scope);
  return { scope, equations, evolutions: evolutionsOf(equations, scope) };
}

function checkAutonomous(relations: readonly Pick<Equation, "relation" | "source">[], { coordinates }: Scope): void {
  const source = relations.find(({ relation }) => relation.uses & USES.time)?.source;
  if (!source) return;
  check.fail(
    source.key,
    `${describe(source.text)} changes with ${coordinates.time}, so it has no steady state. Put in the value that it tends to, or give an end time.`,
  );
}

/** A start other than the problem's own: the names of its unknowns, and their data. */
export interface Start {
  names: readonly string[];
  dataFor(scope: Scope): StateData;
}

function checkedSnapshot({ initial }: Problem): Snapshot | undefined {
  const snapshot = snapshotIn(initial);
  if (!snapshot || (isWholeState(snapshot) && Number.isFinite(snapshot.origin))) return snapshot;
  check.fail("initial", 'The state in "initial" is damaged. Give the solution that it came from.');
}

function systemOf(problem: Problem, equations: readonly Equation[], initials: Initials, scope: Scope): System {
  const read = (key: End | "interfaces"): Typed[] =>
    sourcesOf(key, problem[key] ?? [], `${scope.fields[0]} = 0`).map((source) => ({
      source,
      relation: expanded(parseRelation(source, scope)),
    }));
  const [given, fixed] = [[problem.window].flat(), [0, scope.extent.space]];
  const window = (scope.bounds ?? fixed).map((end, j) =>
    Number.isFinite(end)
      ? constant(end)
      : sub(parseExpression({ text: given.at(j - 2) as string, key: "window" }, scope), constant(scope.origin.space)),
  );
  if (scope.bounds && (scope.domain || (scope.bounds[1] === Infinity && problem.right === undefined)))
    check.fail(
      "window",
      scope.domain
        ? 'A "domain" has no end that could move. Give it a fixed "window".'
        : 'The right end of "window" moves, so it needs its conditions. Give them as "right".',
    );
  const typed = equations.map(({ source, typed: relation }) => ({ source, relation }));
  return {
    scope,
    equations: typed,
    initials,
    ends: scope.domain ? [] : ENDS.flatMap(read),
    interfaces: read("interfaces"),
    window,
  };
}

/** The conditions of the first stage hold from the start. */
export function opening(problem: Problem): Problem {
  const first: unknown = Array.isArray(problem.stages) ? problem.stages[0] : undefined;
  const keys = ENDS.filter((end) => isRecord(first) && first[end] !== undefined);
  return keys.length > 0
    ? { ...problem, ...Object.fromEntries(keys.map((end) => [end, (first as Problem)[end]])) }
    : problem;
}

/** Checks and parses a problem, which goes on from a `start` if one is given. */
export function compile(given: Problem, start?: Start): Model {
  const [problem, snapshot] = [opening(given), start ? undefined : checkedSnapshot(given)];
  const typed = equationsOf(problem, start && Object.fromEntries(start.names.map((name) => [name, 0])));
  outputsOf(typed.scope);
  const state = start?.dataFor(typed.scope) ?? (snapshot && stateData(snapshot, snapshot.origin, typed.scope));
  const waves = withoutVelocities(
    typed.equations,
    readInitials(problem.initial, typed.equations, typed.scope, state),
    typed.scope,
  );
  const system = systemOf(problem, waves.equations, waves.initials, typed.scope);
  const isBounded = typed.scope.domain
    ? typed.scope.domain === "periodic"
    : problem.right !== undefined || system.ends.some(({ relation }) => namesRightEnd(relation, typed.scope));
  const {
    scope,
    equations: solved,
    initials,
    ends,
    interfaces,
    chart,
  } = plainFormOf({ ...rewritten(system, waves.rewritten), equations: system.equations }, waves.equations, isBounded);
  const { space: window, time } = scope.extent;
  const relations = ends.map((each) => relationOf(each, scope));
  const hasRightEnd = scope.domain
    ? isBounded
    : problem.right !== undefined || relations.some(({ end }) => end === "right");
  const hasScript = problem.events !== undefined || problem.stages !== undefined;
  if (scope.isSteady && hasScript) refuseSteady('A problem with "events" or "stages"');
  if (snapshot && !typed.scope.bounds) checkCoverage(snapshot, typed.scope, hasRightEnd);
  if (scope.isSteady) checkAutonomous([...typed.equations, ...relations], scope);
  const hasPseudoTime = typed.equations.every(({ timeOrder }) => timeOrder === 0);
  const left = relations.filter(({ end }) => end === "boundary");
  const equations = hasPseudoTime ? withPseudoTime(solved, initials, left, scope) : solved;
  const evolutions = chart
    ? "it has interfaces, or reads other places"
    : hasScript
      ? "it has events or stages"
      : initials.flat().flatMap(branches).some(isDelta)
        ? "it starts from a delta"
        : typed.evolutions;
  if (typeof evolutions === "string" && !hasPseudoTime) {
    const places = evenPoints(0, window, 2 * CHECKED_PLACES).filter((_, j) => j % 2 === 1);
    checkPosedness(
      equations,
      scope,
      places.map((x) => ({ x, t: 0, jet: initialJet(initials, x) })),
    );
  }
  const [boundary, right] = ENDS.map((end) =>
    scope.domain || (end === "right" && !hasRightEnd)
      ? { conditions: [], needs: [] }
      : boundaryOf(
          end,
          relations.filter((each) => each.end === end),
          equations,
          initials,
          scope,
        ),
  );
  const all = [...equations, ...relations, ...interfaces.flatMap(({ conditions }) => conditions)].map(
    ({ relation }) => relation,
  );
  for (const expr of [...all, ...initials.flat()]) checkTables(expr, scope);
  const domain = { scope, window, time, hasRightEnd, isComplex: ![...all, ...initials.flat()].every(isReal) };
  const boundaries = { boundary, right };
  const split = typeof evolutions === "string" ? evolutions : splitOf(domain, evolutions, initials, boundaries);
  if (typeof split === "string" && equations.some(({ order }) => order > HIGHEST_ORDER)) {
    const message = `A derivative above the order ${HIGHEST_ORDER} needs a constant coefficient and an F of lower order, and here ${split}.`;
    throw new HalflineError("unsupported-equation", message, { key: "equation" });
  }
  return {
    ...domain,
    equations,
    initials,
    boundaries,
    split,
    hasPseudoTime,
    sensors: sensorsOf(equations, all, scope, hasRightEnd, interfaces),
    interfaces,
    chart,
  };
}

/** Compiled programs hang on a model's expressions, so a problem that is all text is compiled once. */
const compiled = new Cache<string, Model>(32);

const isPlain = (value: unknown): boolean => typeof value === "string" || Number.isFinite(value);
const isFlat = (value: unknown): boolean =>
  isPlain(value) ||
  (typeof value === "object" && value !== null && !(value instanceof Date) && Object.values(value).every(isPlain));

function cacheKey(problem: Problem): string | undefined {
  return Object.values(problem).every(isFlat) ? JSON.stringify(problem) : undefined;
}

export function modelOf(problem: Problem): Model {
  check.record("the problem", problem, PROBLEM_KEYS);
  const key = cacheKey(problem);
  return key === undefined ? compile(problem) : compiled.get(key, () => compile(problem));
}

/** For what needs a run to an end time. */
export function refuseSteady(what: string): never {
  throw new HalflineError("unsuitable-method", `${what} does not apply to a steady state. Give "time" an end time.`, {
    key: "time",
  });
}

/** The same problem, with another extent in time. Only one that does not depend on t may be changed so. */
export function withTimeScale(model: Model, time: number): Model {
  const [scope, { chart }] = [{ ...model.scope, extent: { space: model.window, time } }, model];
  return {
    ...model,
    scope,
    chart: chart && { ...chart, scope: { ...chart.scope, extent: { ...chart.scope.extent, time } } },
    time,
    split: typeof model.split === "string" ? model.split : { ...model.split, scope, time },
  };
}

/** The split form of a model, for a method or study that needs it. `what` is the subject of the refusal. */
export function splitFor(what: string, model: Model, key: string = "method"): SplitModel {
  if (!model.scope.domain) return splitOnAnyDomain(what, model, key);
  const message = `${what} is for a domain with a boundary, and this one is ${model.scope.domain === "line" ? "the whole line" : "periodic"}.`;
  throw new HalflineError("unsuitable-method", `${message} Solve with method: "auto".`, { key });
}

/** The same, for what applies to a ring and to the whole line too. */
export function splitOnAnyDomain(what: string, { split, scope }: Model, key: string = "method"): SplitModel {
  if (scope.isSteady) refuseSteady(what);
  if (typeof split !== "string") return split;
  const message = `${what} needs a linear part and conditions with constant coefficients, and does not apply here: ${split}. Solve with method: "auto" or "radau".`;
  throw new HalflineError("unsuitable-method", message, { key });
}

/** Each unknown's value at the start. That of a field without a time derivative is found, not given. */
export function initialValuesOf(model: Model): (Expr | undefined)[] {
  const { initials, equations, scope } = typedOf(model);
  const isGiven = (value: Expr, field: number): boolean =>
    equations[field].timeOrder > 0 && !scope.isSteady && !branches(value).some(isDelta);
  return initials.map(([value], field) => (value && isGiven(value, field) ? value : undefined));
}

/** The problem as it was typed: in the true x, and without hidden unknowns. */
export const typedOf = (model: Model): Chart => model.chart ?? model;

/** A condition on q_xxx sets a flux, so the whole domain keeps its errors, which grow as h⁻³. */
export const hasThirdOrderEnd = ({ boundaries }: Model): boolean =>
  ENDS.some((end) => boundaries[end].conditions.some(({ order }) => order === 3));

/** The conditions at the ends and at the interfaces. */
export const allConditionsOf = ({ boundaries, interfaces }: Model): (Condition | InterfaceCondition)[] => [
  ...ENDS.flatMap((end) => boundaries[end].conditions),
  ...interfaces.flatMap(({ conditions }) => conditions),
];
