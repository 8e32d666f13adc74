import { NIL, ProgramBuilder } from "../expression/lower.js";
import {
  add,
  branches,
  call,
  constant,
  degreeOf,
  div,
  field,
  fieldsIn,
  isNumber,
  isSame,
  mul,
  ONE,
  plane,
  pow,
  sub,
  substitute,
  total,
  USES,
  withArgs,
  ZERO,
  type Expr,
} from "../expression/tree.js";
import { STEP_PLANES, summandsOf } from "./terms.js";

/** The length of the step, which may be complex. */
const stepOf = (isComplex: boolean): Expr =>
  isComplex
    ? add(plane(STEP_PLANES[0]), mul(constant({ re: 0, im: 1 }), plane(STEP_PLANES[1])))
    : plane(STEP_PLANES[0]);

/** g, if an expression is g·q with q as a factor of each of its terms. */
function factorOf(expr: Expr, own: number): Expr | undefined {
  const [a, b] = expr.args;
  if (expr.kind === "field") return expr.field === own && expr.dx === 0 ? ONE : undefined;
  if (expr.kind === "pow" && b.kind === "constant" && b.value.re >= 1 && a.kind === "field")
    return factorOf(a, own) && pow(a, sub(b, ONE));
  if (!["add", "sub", "mul", "div"].includes(expr.kind)) return undefined;
  const [left, right] = [factorOf(a, own), expr.kind === "div" ? undefined : factorOf(b, own)];
  if (expr.kind === "add" || expr.kind === "sub") return left && right && withArgs(expr, [left, right]);
  return right ? mul(a, right) : left && withArgs(expr, [left, b]);
}

/** The same expression with q·conj(q) spelled as |q|². */
const withModuli = (root: Expr): Expr =>
  substitute(root, ({ kind, args }) => {
    const isPair = (a: Expr, b: Expr): boolean => b.kind === "call" && b.name === "conj" && isSame(a, b.args[0]);
    const own = kind === "mul" ? args.find((a, j) => isPair(a, args[1 - j])) : undefined;
    return own && pow(call("abs", own), constant(2));
  });

const isModulus = (expr: Expr): boolean => expr.kind === "call" && expr.name === "abs" && expr.args[0].kind === "field";

/** Whether g is imaginary and reads the fields through their moduli alone. */
function isRotation(g: Expr): boolean {
  const moduli = substitute(g, (part) => (isModulus(part) ? plane("modulus") : undefined));
  if (fieldsIn(moduli).length > 0) return false;
  const builder = new ProgramBuilder((leaf, to) =>
    leaf.uses && leaf.args.length === 0 ? [to.input(0), NIL] : undefined,
  );
  return builder.lower(moduli)[0] === NIL;
}

/** Bernoulli's equation q′ = (a + b·qᵖ)·q, and the same with |q|ᵖ, for constants a and b. */
function bernoulliFlow(g: Expr, own: number, tau: Expr): Expr | undefined {
  const terms = summandsOf(g);
  const [a, varying] = [total(terms.filter(({ uses }) => !uses)), terms.filter(({ uses }) => uses)];
  const usesModulus = branches(g).some(isModulus);
  const term = substitute(varying[0] ?? ZERO, (part) => (isModulus(part) ? part.args[0] : undefined));
  const p = degreeOf(term);
  const isOwn = term.uses === USES.field && fieldsIn(term).every((leaf) => leaf.field === own && leaf.dx === 0);
  const isMixed = usesModulus && fieldsIn(substitute(g, (part) => (isModulus(part) ? ONE : undefined))).length > 0;
  if (varying.length !== 1 || !isOwn || isMixed || !(Number.isInteger(p) && p > 0)) return undefined;
  const b = substitute(term, ({ kind }) => (kind === "field" ? ONE : undefined));
  const [growth, strength, base] = usesModulus
    ? [call("re", a), call("re", b), call("abs", field(own))]
    : [a, b, field(own)];
  if (isNumber(strength, 0)) return undefined;
  // ∫ exp(p·a·s) ds over the step, written with sinh so that a short step loses no digits.
  const half = mul(mul(constant(p / 2), growth), tau);
  const elapsed = isNumber(growth, 0)
    ? tau
    : div(mul(call("exp", half), call("sinh", half)), mul(constant(p / 2), growth));
  const left = sub(ONE, mul(mul(mul(constant(p), strength), pow(base, constant(p))), elapsed));
  // The logarithm is not finite past a blow-up, where a plain power would come back from infinity.
  return mul(field(own), call("exp", sub(mul(a, tau), mul(div(b, mul(constant(p), strength)), call("log", left)))));
}

/** The state after a step of q′ = rates, where that has a closed form. Time stands still in it. */
export function closedFlowOf(rates: readonly Expr[], hasComplexStep: boolean): Expr[] | undefined {
  if (rates.flatMap(fieldsIn).some(({ dx }) => dx > 0)) return undefined;
  const tau = stepOf(hasComplexStep);
  const isFrozen = (expr: Expr): boolean => fieldsIn(expr).every((leaf) => isNumber(rates[leaf.field], 0));
  const factors = rates.map((rate, own) => (isNumber(rate, 0) ? ZERO : factorOf(withModuli(rate), own)));
  const rotates = !hasComplexStep && factors.every((g) => g && isRotation(g));
  const flows = rates.map((rate, own) => {
    const g = factors[own];
    if (isFrozen(rate)) return add(field(own), mul(tau, rate));
    if (g && (rotates || isFrozen(g))) return mul(field(own), call("exp", mul(g, tau)));
    return g && bernoulliFlow(g, own, tau);
  });
  return flows.every((flow) => flow !== undefined) ? flows : undefined;
}
