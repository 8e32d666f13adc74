import { evaluator } from "../expression/evaluate.js";
import { NIL, ProgramBuilder, type Pair } from "../expression/lower.js";
import type { Program } from "../expression/program.js";
import { branches, coefficientsIn, isNumber, USES, type Expr } from "../expression/tree.js";
import { stencilsInF } from "../lattice/discretization.js";
import type { Lattice } from "../lattice/lattice.js";
import { stencilFor, type StencilKind } from "../lattice/stencils.js";
import type { SplitModel } from "../problem/split.js";
import { range } from "../support/arrays.js";
import { perObject } from "../support/cache.js";

/** A plane that the program for F reads. */
export type Input =
  /** Read from MARGIN nodes before its first, so that stencils can reach back. */
  | { kind: "field"; field: number; part: number }
  | { kind: "coefficient"; expr: Expr; part: number }
  /** What turns a difference of some order into its share of a derivative: a power of h, and the layer's chain rule. */
  | { kind: "chain"; derivative: number; order: number };

/** The furthest that a stencil inside F reaches. */
export const MARGIN = 5;

/** F of all fields as one real program, with an output for each plane. */
export interface RestProgram {
  program: Program;
  inputs: Input[];
  /** For each field, its highest derivative in F. */
  highest: number[];
  /** True if a coefficient is given piecewise in time, and so must not be read outside its piece. */
  isPiecewiseInTime: boolean;
}

export function hasRest(model: SplitModel): boolean {
  return model.fields.some(({ rest }) => !isNumber(rest, 0));
}

function isPiecewise(expr: Expr): boolean {
  return expr.kind === "call"
    ? ["step", "sign", "floor", "abs", "sqrt", "log"].includes(expr.name)
    : ["min", "max", "data", "gate"].includes(expr.kind);
}

/** Takes a coefficient apart where that frees a factor with a jump in x, which can then be averaged across it. */
function separated(expr: Expr): Expr[] {
  const isSeparable = expr.uses === (USES.space | USES.time) && ["add", "sub", "mul"].includes(expr.kind);
  if (!isSeparable || !branches(expr).some((part) => part.uses === USES.space && isPiecewise(part))) return [expr];
  return expr.args.filter(({ kind }) => kind !== "constant").flatMap(separated);
}

/** A centred stencil, with the nodes on both sides taken together. `read` gives the register of a node, by its offset. */
function difference(
  builder: ProgramBuilder,
  kind: StencilKind,
  order: number,
  read: (offset: number) => number,
): number {
  const { left, weights } = stencilFor(kind, order);
  const pairAt = (j: number): number => (j === 0 ? read(0) : builder[order % 2 ? "sub" : "add"](read(j), read(-j)));
  return range(order % 2, left + 1).reduce(
    (total, j) => builder.add(total, builder.mul(builder.constant(weights[left + j]), pairAt(j))),
    NIL,
  );
}

function compile(model: SplitModel, kinds: StencilKind[], parts: number, isStretched: boolean): RestProgram {
  const highest = kinds.map(() => 0);
  const inputs: Input[] = [];
  const indices = new Map<string, number>();
  const coefficients = [...new Set(model.fields.flatMap(({ rest }) => coefficientsIn(rest).flatMap(separated)))];

  function bind(expr: Expr, builder: ProgramBuilder): Pair | undefined {
    const read = (key: string, input: Input, shift: number = 0): number => {
      if (!indices.has(key)) indices.set(key, inputs.push(input) - 1);
      return builder.input(indices.get(key) as number, shift);
    };
    const bothParts = (isComplex: boolean, register: (part: number) => number): Pair => [
      register(0),
      isComplex ? register(1) : NIL,
    ];
    if (expr.kind === "field") {
      const { field, dx } = expr;
      highest[field] = Math.max(highest[field], dx);
      return bothParts(parts === 2, (part) => {
        const node = (offset: number): number =>
          read(`field ${field} ${part}`, { kind: "field", field, part }, MARGIN + offset);
        const share = (order: number): number =>
          builder.mul(
            read(`chain ${dx} ${order}`, { kind: "chain", derivative: dx, order }),
            difference(builder, kinds[field], order, node),
          );
        if (dx === 0) return node(0);
        return range(isStretched ? 1 : dx, dx + 1).reduce((total, order) => builder.add(total, share(order)), NIL);
      });
    }
    const index = coefficients.indexOf(expr);
    return index < 0
      ? undefined
      : bothParts(!evaluator(expr).isReal, (part) =>
          read(`coefficient ${index} ${part}`, { kind: "coefficient", expr, part }),
        );
  }

  const builder = new ProgramBuilder(bind);
  const program = builder.finish(model.fields.flatMap(({ rest }) => builder.lower(rest).slice(0, parts)));
  return {
    program,
    inputs,
    highest,
    isPiecewiseInTime: coefficients.flatMap(branches).some((expr) => expr.uses & USES.time && isPiecewise(expr)),
  };
}

const variantsOf: (model: SplitModel) => Record<string, RestProgram> = perObject(() => ({}));

export function restProgram({ model, mesh, discretizations }: Lattice, parts: number): RestProgram {
  const [kinds, isStretched] = [discretizations.map(stencilsInF), mesh.layer !== undefined];
  const key = `${parts} ${isStretched} ${kinds.map(({ accuracy }) => accuracy)}`;
  return (variantsOf(model)[key] ??= compile(model, kinds, parts, isStretched));
}
