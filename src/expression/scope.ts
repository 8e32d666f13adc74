import type { Scalar } from "../support/complex.js";
import type { Calendar } from "../support/dates.js";
import { brief } from "../support/wording.js";
import type { DataSource } from "./functions.js";
import type { Source } from "./tokens.js";
import { add, constant, field, SPACE, TIME, type Coordinate, type Expr } from "./tree.js";

export interface Names {
  coordinates: Record<Coordinate, string>;
  fields: readonly string[];
}

/** What the names in an expression mean. */
export interface Scope extends Names {
  parameters: ReadonlyMap<string, Scalar>;
  functions: ReadonlyMap<string, DataSource>;
  definitions: ReadonlyMap<string, Source>;
  /** The definitions that are outputs. */
  outputs?: readonly string[];
  /** Those of the fields that depend on time alone. */
  ofTimeAlone: readonly string[];
  /** Where the window and the time start. Inside a tree both coordinates count from there. */
  origin: Record<Coordinate, number>;
  extent: Record<Coordinate, number>;
  /** A ring, whose period is the window, or the whole line. Otherwise the domain starts where the window does. */
  domain?: "periodic" | "line";
  /** Set if an end of the window moves: the two ends, of which one that moves is infinite. The extent is then only a scale. */
  bounds?: readonly [number, number];
  calendar?: Calendar;
  /** True if the steady state is wanted. The extent in time is then only a scale. */
  isSteady?: boolean;
}

export const CONSTANTS = new Map<string, Scalar>([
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

export function lookUpField(name: string, { fields, coordinates, ofTimeAlone }: Scope): Expr | undefined {
  const { base, dx, dt } = (!fields.includes(name) && splitDerivative(name, coordinates)) || {
    base: name,
    dx: 0,
    dt: 0,
  };
  if (!fields.includes(base)) return undefined;
  return field(fields.indexOf(base), dx, dt, ofTimeAlone.includes(base) ? "anywhere" : undefined);
}

/** The value of any name but a definition's. */
export function lookUp(name: string, scope: Scope): Expr | undefined {
  if (name === scope.coordinates.space) return add(SPACE, constant(scope.origin.space));
  if (name === scope.coordinates.time) return add(TIME, constant(scope.origin.time));
  const parameter = scope.parameters.get(name);
  if (parameter !== undefined) return constant(parameter);
  const builtIn = CONSTANTS.get(name);
  return lookUpField(name, scope) ?? (builtIn === undefined ? undefined : constant(builtIn));
}

/** A place or time as the user counts it, for a message: "x = 0.5". */
export function located({ coordinates, origin }: Scope, along: Coordinate, at: number, digits: number = 6): string {
  return `${coordinates[along]} = ${brief(origin[along] + at, digits)}`;
}

export function derivativeName({ fields, coordinates }: Names, index: number, dx: number, dt: number = 0): string {
  return dx + dt === 0
    ? fields[index]
    : `${fields[index]}_${coordinates.space.repeat(dx)}${coordinates.time.repeat(dt)}`;
}
