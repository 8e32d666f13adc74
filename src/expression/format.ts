import { formatComplex } from "../support/complex.js";
import { derivativeName, type Names } from "./scope.js";
import { isNumber, type Expr } from "./tree.js";

const INFIX = {
  add: [" + ", 1],
  sub: [" - ", 1],
  mul: ["*", 2],
  div: ["/", 2],
  pow: ["^", 3],
  gate: ["*", 2],
} as const;
const DEEPEST = 8;

/** An expression as text for a message; deep branches are cut short. */
export function format(root: Expr, names: Names): string {
  function print(expr: Expr, binding: number, level: number): string {
    if (level > DEEPEST) return "…";
    const list = (): string => expr.args.map((arg) => print(arg, 0, level + 1)).join(", ");
    switch (expr.kind) {
      case "constant":
        return formatComplex(expr.value);
      case "space":
      case "time":
        return names.coordinates[expr.kind];
      case "field":
        return derivativeName(names, expr.field, expr.dx, expr.dt);
      case "plane":
        return expr.name;
      case "diff":
        return `diff(${list()}, ${names.coordinates[expr.along]})`;
      case "at":
        return `(${print(expr.args[0], 0, level + 1)})(…, ${names.coordinates.time})`;
      case "reduce":
      case "call":
        return `${expr.name}(${list()})`;
      case "data":
        return `${expr.source.name}${"′".repeat(expr.order)}(${list()})`;
      case "min":
      case "max":
        return `${expr.kind}(${list()})`;
      default: {
        const [symbol, own] = INFIX[expr.kind];
        const [a, b] = expr.args;
        const left =
          expr.kind === "mul" && isNumber(a, -1) ? "-" : print(a, expr.kind === "pow" ? 4 : own, level + 1) + symbol;
        const text = left + print(b, expr.kind === "add" || expr.kind === "mul" ? own : own + 1, level + 1);
        return own < binding ? `(${text})` : text;
      }
    }
  }
  return print(root, 0, 0).replaceAll("+ -", "- ");
}
