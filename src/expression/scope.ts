import type { Scalar } from "../support/complex.js";
import { didYouMean } from "../support/wording.js";
import { BUILT_INS, type DataSource } from "./functions.js";
import { constant, field, SPACE, TIME, type Coordinate, type Expr } from "./tree.js";

export interface Names {
  coordinates: Record<Coordinate, string>;
  fields: readonly string[];
}

/** What the names in an expression mean. */
export interface Scope extends Names {
  parameters: ReadonlyMap<string, Scalar>;
  functions: ReadonlyMap<string, DataSource>;
  extent: Record<Coordinate, number>;
}

const CONSTANTS = new Map<string, Scalar>([
  ["pi", Math.PI],
  ["π", Math.PI],
  ["e", Math.E],
  ["i", { re: 0, im: 1 }],
]);

/** Reads `q_xxt` as q with two space derivatives and one time derivative. */
export function splitDerivative(
  name: string,
  { space, time }: Names["coordinates"],
): { base: string; dx: number; dt: number } | undefined {
  const cut = name.lastIndexOf("_");
  if (cut < 1 || cut === name.length - 1) return undefined;
  const counts = { base: name.slice(0, cut), dx: 0, dt: 0 };
  const longerFirst = space.length >= time.length ? [space, time] : [time, space];
  for (let at = cut + 1; at < name.length;) {
    const found = longerFirst.find((coordinate) => name.startsWith(coordinate, at));
    if (!found) return undefined;
    counts[found === space ? "dx" : "dt"]++;
    at += found.length;
  }
  return counts;
}

export function lookUpField(name: string, { fields, coordinates }: Names): Expr | undefined {
  if (fields.includes(name)) return field(fields.indexOf(name));
  const derivative = splitDerivative(name, coordinates);
  if (!derivative || !fields.includes(derivative.base)) return undefined;
  return field(fields.indexOf(derivative.base), derivative.dx, derivative.dt);
}

export function lookUp(name: string, scope: Scope): Expr | undefined {
  if (name === scope.coordinates.space) return SPACE;
  if (name === scope.coordinates.time) return TIME;
  const parameter = scope.parameters.get(name);
  if (parameter !== undefined) return constant(parameter);
  const builtIn = CONSTANTS.get(name);
  return lookUpField(name, scope) ?? (builtIn === undefined ? undefined : constant(builtIn));
}

export function derivativeName({ fields, coordinates }: Names, index: number, dx: number, dt: number = 0): string {
  return dx + dt === 0
    ? fields[index]
    : `${fields[index]}_${coordinates.space.repeat(dx)}${coordinates.time.repeat(dt)}`;
}

function functionNames(scope: Scope): string[] {
  return [...scope.functions.keys(), ...Object.keys(BUILT_INS), "min", "max", "diff"];
}

export function unknownValue(name: string, scope: Scope): string {
  if (functionNames(scope).includes(name))
    return `"${name}" is a function. Give it an argument, as in ${name}(${scope.coordinates.time}).`;
  const derivatives = scope.fields.flatMap((_, index) => [0, 1, 2, 3, 4].map((dx) => derivativeName(scope, index, dx)));
  const known = [...scope.parameters.keys(), ...derivatives, ...Object.values(scope.coordinates), ...CONSTANTS.keys()];
  const cure = name.includes("_")
    ? 'A field needs an equation of its own, and other coordinates need "coordinates".'
    : "";
  return `Unknown name "${name}".${didYouMean(name, known)} If it is a number, give its value under "parameters". ${cure}`.trim();
}

export function unknownFunction(name: string, scope: Scope): string {
  if (lookUp(name, scope))
    return `"${name}" is not a function. Write a product as ${name}*(…), and a field without arguments.`;
  return `Unknown function "${name}".${name === "ln" ? ' Did you mean "log"?' : didYouMean(name, functionNames(scope))} Data of your own go under "functions".`;
}
