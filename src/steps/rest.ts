import { evaluator } from "../expression/evaluate.js";
import { NIL, ProgramBuilder, type Pair } from "../expression/lower.js";
import type { Program } from "../expression/program.js";
import { branches, coefficientsIn, isNumber, USES, type Expr } from "../expression/tree.js";
import type { SplitModel } from "../problem/split.js";
import { range } from "../support/arrays.js";
import { perObject } from "../support/cache.js";

/** A plane that the program for F reads. */
export type Input =
  /** A derivative of a field along the lattice; order 0 is the field itself. */
  | { kind: "field"; field: number; order: number; part: number }
  | { kind: "coefficient"; expr: Expr; part: number }
  /** A factor of the chain rule in the absorbing layer. */
  | { kind: "chain"; derivative: number; order: number };

/** F of all fields as one real program, with an output for each plane. */
export interface RestProgram {
  program: Program;
  inputs: Input[];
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

function compile(model: SplitModel, parts: number, isStretched: boolean): RestProgram {
  const inputs: Input[] = [];
  const indices = new Map<string, number>();
  const coefficients = [...new Set(model.fields.flatMap(({ rest }) => coefficientsIn(rest).flatMap(separated)))];

  function bind(expr: Expr, builder: ProgramBuilder): Pair | undefined {
    const read = (key: string, input: Input): number => {
      if (!indices.has(key)) indices.set(key, inputs.push(input) - 1);
      return builder.input(indices.get(key) as number);
    };
    const bothParts = (isComplex: boolean, register: (part: number) => number): Pair => [
      register(0),
      isComplex ? register(1) : NIL,
    ];
    if (expr.kind === "field") {
      const { field, dx } = expr;
      const along = (order: number, part: number): number =>
        read(`field ${field} ${order} ${part}`, { kind: "field", field, order, part });
      const chained = (order: number, part: number): number =>
        builder.mul(read(`chain ${dx} ${order}`, { kind: "chain", derivative: dx, order }), along(order, part));
      return bothParts(parts === 2, (part) =>
        isStretched && dx > 0
          ? range(1, dx + 1).reduce((total, order) => builder.add(total, chained(order, part)), NIL)
          : along(dx, part),
      );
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
    isPiecewiseInTime: coefficients.flatMap(branches).some((expr) => expr.uses & USES.time && isPiecewise(expr)),
  };
}

const variantsOf: (model: SplitModel) => RestProgram[] = perObject(() => []);

export function restProgram(model: SplitModel, parts: number, isStretched: boolean): RestProgram {
  return (variantsOf(model)[2 * parts + Number(isStretched)] ??= compile(model, parts, isStretched));
}
