import { differentiateBy } from "../expression/differentiate.js";
import { JUMPS } from "../expression/functions.js";
import { isReal, NIL, ProgramBuilder, type Pair } from "../expression/lower.js";
import type { Program } from "../expression/program.js";
import {
  branches,
  constant,
  fieldsIn,
  plane,
  substitute,
  USES,
  ZERO,
  type Expr,
  type FieldExpr,
} from "../expression/tree.js";
import { STAGES } from "../integrator/tableau.js";
import { dampingStencil, stencilFor } from "../lattice/stencils.js";
import { HIGHEST_ORDER } from "../problem/equation.js";
import { range } from "../support/arrays.js";

// On the lattice a field's `dx` names a stencil in ξ, and `dt` is 1 for its rate at a moving node.

/** The stencil after those of the derivatives. */
export const DAMPING = HIGHEST_ORDER + 1;

function buildStencils(reach: number): (readonly number[])[] {
  const derivatives = range(0, DAMPING).map((d) =>
    stencilFor({ side: "centered", accuracy: 2 * reach - (d > 2 ? 2 : 0) }, d),
  );
  return [...derivatives, dampingStencil(reach)].map(({ weights }) => weights);
}

const stencilsByReach: (readonly number[])[][] = [];

/** The weights of each stencil on the offsets −reach to reach; the value itself has just one. */
export const stencilsOf = (reach: number): (readonly number[])[] => (stencilsByReach[reach] ??= buildStencils(reach));

/**
 * The register of a stencil on the values `at` each offset. Differences come first: between near values they are exact,
 * so a level field gives zero, and a thin cell adds no noise of its own.
 */
export function stencilOn(to: ProgramBuilder, at: (offset: number) => number, stencil: number, reach: number): number {
  if (stencil === 0) return at(0);
  const isOdd = stencil % 2 === 1 && stencil !== DAMPING;
  const pairAt = (k: number): number =>
    isOdd ? to.sub(at(k), at(-k)) : to.add(to.sub(at(k), at(0)), to.sub(at(-k), at(0)));
  return range(1, reach + 1)
    .map((k) => to.mul(to.constant(stencilsOf(reach)[stencil][reach + k]), pairAt(k)))
    .reduceRight((total, term) => to.add(total, term));
}

/** What a program reads: the values or rates of a real plane of unknowns, a plane of the lattice, or a coefficient's part. */
export type Input = { kind: "values" | "rates" | "coefficient"; index: number } | { kind: "lattice"; name: string };

/** A derivative of a row by one stencil of one plane. */
export interface Partial {
  row: number;
  plane: number;
  stencil: number;
  isRate: boolean;
}

/** Relations on the lattice, compiled. A complex one is two rows. */
export interface Formula {
  rows: number;
  /** The branches without a field. Part j of coefficient k is input 2k + j. */
  coefficients: Expr[];
  inputs: Input[];
  /** Gives the rows, at the stages. */
  stages: Program;
  /** Gives the rows, the partials and then the watched values, at the probe. */
  probe: Program;
  partials: Partial[];
  /** True if the partials depend on neither the unknowns nor the time. */
  isLinear: boolean;
}

const COEFFICIENT = "coefficient ";

/** `watched` are real expressions that the probe is to give as well. */
export function compileFormula(
  given: readonly Expr[],
  parts: number,
  reach: number,
  watched: readonly Expr[] = [],
): Formula {
  const coefficients: Expr[] = [];
  const withPlanes = (root: Expr): Expr =>
    substitute(root, (expr) => {
      if (expr.uses & USES.field || expr.kind === "constant") return undefined;
      if (!coefficients.includes(expr)) coefficients.push(expr);
      return plane(`${COEFFICIENT}${coefficients.indexOf(expr)}`);
    });
  const [relations, extras] = [given.map(withPlanes), watched.map(withPlanes)];
  const coefficientOf = (expr: Expr): number =>
    expr.kind === "plane" && expr.name.startsWith(COEFFICIENT) ? Number(expr.name.slice(COEFFICIENT.length)) : -1;

  const inputs: Input[] = [];
  const indexOf = (input: Input): number => {
    const found = inputs.findIndex((other) => JSON.stringify(other) === JSON.stringify(input));
    return found < 0 ? inputs.push(input) - 1 : found;
  };
  /** Every input starts `reach` points before the first one computed, with `stride` values to a point. */
  const builderFor = (stride: number): ProgramBuilder =>
    new ProgramBuilder((expr, to): Pair | undefined => {
      const read = (input: number, offset: number = 0): number => to.input(input, stride * (reach + offset));
      if (expr.kind === "plane") {
        const k = coefficientOf(expr);
        if (k < 0) return [read(indexOf({ kind: "lattice", name: expr.name })), NIL];
        const part = (j: number): number => read(indexOf({ kind: "coefficient", index: 2 * k + j }));
        return [part(0), isReal(coefficients[k]) ? NIL : part(1)];
      }
      if (expr.kind !== "field") return undefined;
      const part = (j: number): number => {
        const input = indexOf({ kind: expr.dt ? "rates" : "values", index: parts * expr.field + j });
        return stencilOn(to, (offset) => read(input, offset), expr.dx, reach);
      };
      return [part(0), parts === 2 ? part(1) : NIL];
    });
  const [stages, probe] = [builderFor(STAGES), builderFor(1)];
  const rowsBy = (builder: ProgramBuilder): number[] =>
    relations.flatMap((relation) => builder.lower(relation).slice(0, parts));

  const [partials, outputs]: [Partial[], number[]] = [[], rowsBy(probe)];
  // A jump has no slope, and is nonlinear all the same.
  let isLinear = !relations
    .flatMap(branches)
    .some((expr) => expr.kind === "call" && JUMPS.includes(expr.name) && fieldsIn(expr).length > 0);
  relations.forEach((relation, index) => {
    const keyOf = ({ field, dx, dt }: FieldExpr): string => `${field} ${dx} ${dt}`;
    for (const [key, leaf] of new Map(fieldsIn(relation).map((each) => [keyOf(each), each]))) {
      for (let part = 0; part < parts; part++) {
        const direction = constant({ re: 1 - part, im: part });
        const slope = differentiateBy(relation, USES.field, (other) =>
          other.kind === "field" && keyOf(other) === key ? direction : ZERO,
        );
        isLinear &&= branches(slope).every(
          (expr) => expr.kind !== "field" && !(coefficients[coefficientOf(expr)]?.uses & USES.time),
        );
        probe
          .lower(slope)
          .slice(0, parts)
          .forEach((register, j) => {
            if (register === NIL) return;
            partials.push({
              row: parts * index + j,
              plane: parts * leaf.field + part,
              stencil: leaf.dx,
              isRate: leaf.dt > 0,
            });
            outputs.push(register);
          });
      }
    }
  });
  outputs.push(...extras.map((expr) => probe.lower(expr)[0]));
  return {
    rows: parts * relations.length,
    coefficients,
    inputs,
    partials,
    isLinear,
    stages: stages.finish(rowsBy(stages)),
    probe: probe.finish(outputs),
  };
}
