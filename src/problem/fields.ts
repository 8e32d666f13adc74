import { macroOf } from "../expression/macros.js";
import { vocabularyOf } from "../expression/parse.js";
import { CONSTANTS, splitDerivative, type Scope } from "../expression/scope.js";
import { readExpression, readRelation, type Syntax } from "../expression/syntax.js";
import { tokenize, type Source } from "../expression/tokens.js";
import { isRecord } from "../support/checks.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { describe, plural } from "../support/wording.js";

/** Signs that a name is an unknown. Each outweighs all of the weaker ones. */
const SIGNS = { present: 1, insideRate: 2, hasSlope: 4, hasInitial: 8, hasRate: 16 };

/** For each name without a meaning, the signs that an equation shows. */
type Signs = Map<string, number>;

function signsIn(source: Source, scope: Scope, given: readonly string[]): Signs {
  const { coordinates, definitions, parameters } = scope;
  const vocabulary = vocabularyOf({ ...scope, fields: given });
  const signs: Signs = new Map();
  const visited = new Set<string>();
  const signOf = (name: string): number => {
    const { dx = 0, dt = 0 } = splitDerivative(name, coordinates) ?? {};
    return (dx > 0 ? SIGNS.hasSlope : 0) | (dt > 0 ? SIGNS.hasRate : 0);
  };
  const inner = (sign: number): number => (sign & (SIGNS.hasRate | SIGNS.insideRate) ? SIGNS.insideRate : 0);

  function note(name: string, around: number, depth: number): void {
    if (parameters.has(name) || scope.functions.has(name)) return;
    const base = definitions.has(name) ? name : (splitDerivative(name, coordinates)?.base ?? name);
    const sign = around | SIGNS.present | (base === name ? 0 : signOf(name));
    const definition = definitions.get(base);
    if (!definition) {
      const hasMeaning = vocabulary.isOwn(base) || CONSTANTS.has(base) || macroOf(base) !== undefined;
      const isKnown = hasMeaning && !given.includes(base) && !(sign & SIGNS.hasRate);
      if (!isKnown) signs.set(base, (signs.get(base) ?? 0) | sign);
    } else if (depth < LIMITS.definitionNesting && !visited.has(`${base} ${inner(sign)}`)) {
      visited.add(`${base} ${inner(sign)}`);
      visit(readExpression(definition, vocabulary), inner(sign), depth + 1);
    }
  }

  function visit({ kind, text, parts }: Syntax, around: number, depth: number): void {
    const isDiff = kind === "call" && text === "diff";
    if (kind === "name" || (kind === "call" && parts.length === 1 && !vocabulary.isFunction(text)))
      note(text, around, depth);
    // u(x, t) is a field, and so is u(0, t), but that is read and not solved for here.
    else if (kind === "call" && !vocabulary.isFunction(text) && parts[0].text === coordinates.space)
      note(text, around, depth);
    const along = kind === "derivative" ? text : isDiff ? parts[1]?.text : undefined;
    const sign = along === undefined ? inner(around) : inner(around) | signOf(`q_${along}`);
    for (const part of isDiff ? parts.slice(0, 1) : parts) visit(part, kind === "bracket" ? around : sign, depth);
  }

  for (const side of readRelation(source, vocabulary)) visit(side, 0, 0);
  return signs;
}

function refuse(key: string, message: string): never {
  throw new HalflineError("unsupported-equation", message, { key });
}

/** The names that a list of equations is solved for, in the order of the equations. */
function solvedFor(
  sources: readonly Source[],
  signs: readonly Signs[],
  given: readonly string[],
  time: string,
): string[] {
  const scores: Signs = new Map();
  for (const [name, sign] of signs.flatMap((each) => [...each]))
    scores.set(name, (scores.get(name) ?? 0) | sign | (given.includes(name) ? SIGNS.hasInitial : 0));
  const ranked = [...scores].sort((a, b) => b[1] - a[1]);
  const rates = ranked.filter(([, score]) => score & SIGNS.hasRate).map(([name]) => `${name}_${time}`);
  if (rates.length > sources.length) {
    const counts = `${plural(rates.length, "time derivative")}, ${rates.join(" and ")}, in ${plural(sources.length, "equation")}`;
    refuse(sources[0].key, `There are ${counts}. Give as many equations as there are unknowns.`);
  }
  if (ranked.length < sources.length) {
    const message = `There are ${plural(sources.length, "equation")} for ${plural(ranked.length, "unknown")}${rates.length > 0 ? `, with ${rates.join(" and ")}` : ""}. Give each unknown one equation.`;
    throw new HalflineError("invalid-problem", message, { key: sources[0].key });
  }
  const free = new Set(ranked.slice(0, sources.length).map(([name]) => name));
  const take = (isWanted: (name: string) => unknown): string | undefined => {
    const name = [...free].find(isWanted);
    if (name !== undefined) free.delete(name);
    return name;
  };
  const evolving = signs.map((own) => take((name) => (own.get(name) ?? 0) & SIGNS.hasRate));
  return evolving.map((name, j) => name ?? take((each) => signs[j].has(each)) ?? (take(Boolean) as string));
}

/** Finds the fields, and after them the unknowns of time alone. No list declares them: they are the names that evolve. */
export function findUnknowns(
  equations: readonly Source[],
  odes: readonly Source[],
  initial: unknown,
  scope: Scope,
): Pick<Scope, "fields" | "ofTimeAlone"> {
  const { coordinates } = scope;
  const sources = [...equations, ...odes];
  if (sources.length > LIMITS.fields) {
    const message = `The system has ${sources.length} equations; the limit is ${LIMITS.fields}.`;
    throw new HalflineError("limit", message, { key: "equation" });
  }
  const isFree = (name: string): boolean => !scope.parameters.has(name) && !scope.definitions.has(name);
  const given = isRecord(initial) ? Object.keys(initial).filter(isFree) : [];
  const withRates = sources.flatMap(tokenize).flatMap(({ kind, text }) => {
    const derivative = kind === "name" && isFree(text) ? splitDerivative(text, coordinates) : undefined;
    return derivative?.dt ? [derivative.base] : [];
  });
  const signsOf = (source: Source): Signs =>
    signsIn(source, scope, [...withRates, ...given.filter((name) => !["re", "im"].includes(name))]);
  const [ofEquations, ofOdes] = [equations.map(signsOf), odes.map(signsOf)];
  const hasTime = [...ofEquations, ...ofOdes].some((signs) =>
    [...signs.values()].some((sign) => sign & (SIGNS.hasRate | SIGNS.insideRate)),
  );
  if (!hasTime && !scope.isSteady) {
    refuse(
      "equation",
      `The equation ${describe(equations[0].text)} has no time derivative, such as q_${coordinates.time}. Add one, give time: "steady", or name your time under "coordinates".`,
    );
  }
  for (const [name, sign] of ofEquations.flatMap((signs) => [...signs]))
    if (sign & SIGNS.hasSlope) ofOdes.forEach((signs) => signs.delete(name));
  const ofTimeAlone = solvedFor(odes, ofOdes, given, coordinates.time);
  for (const name of ofTimeAlone) ofEquations.forEach((signs) => signs.delete(name));
  return { fields: [...solvedFor(equations, ofEquations, given, coordinates.time), ...ofTimeAlone], ofTimeAlone };
}
