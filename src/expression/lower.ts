import { Complex } from "complex.js";
import { BUILT_INS, type FunctionName } from "./functions.js";
import { Op, pruned, type Instruction, type Program } from "./program.js";
import { isNonlocal, walker, type Expr } from "./tree.js";

/** The register of a part that is known to be zero; it costs no arithmetic. */
export const NIL = 0;
const LARGEST_UNROLLED_POWER = 64;
const FRACTION_DIGITS = 12;

/** The registers of a real and an imaginary part. */
export type Pair = readonly [re: number, im: number];

const gate = (a: number, b: number): number => (a === 0 ? 0 : a * b);
const noCall = (): number => NaN;

/** Turns complex expressions into one real program, sharing repeated work. */
export class ProgramBuilder {
  private readonly instructions: Instruction[] = [];
  private readonly known = new Map<string, number>();
  readonly lower: (expr: Expr) => Pair;

  /** `bind` gives the registers of the branches that are inputs. */
  constructor(bind: (expr: Expr, builder: ProgramBuilder) => Pair | undefined) {
    this.constant(0);
    this.lower = walker<Pair>((expr) => bind(expr, this) ?? this.lowerOperation(expr));
  }

  private emit(
    op: Op,
    a: number,
    b: number,
    value: number = 0,
    name: string = "",
    call: Instruction["call"] = noCall,
    shift: number = 0,
  ): number {
    const key = `${op} ${a} ${b} ${value} ${name} ${shift}`;
    if (!this.known.has(key)) this.known.set(key, this.instructions.push({ op, a, b, value, name, call, shift }) - 1);
    return this.known.get(key) as number;
  }

  private is(register: number, value: number): boolean {
    return this.instructions[register].op === Op.Constant && this.instructions[register].value === value;
  }

  constant(value: number): number {
    return this.emit(Op.Constant, 0, 0, value);
  }

  input(index: number, shift: number = 0): number {
    return this.emit(Op.Input, 0, 0, index, "", noCall, shift);
  }

  /** The register that one is the negative of, or NIL. Signs are moved outward, where most cancel. */
  private negated(register: number): number {
    const { op, a } = this.instructions[register];
    return op === Op.Neg ? a : NIL;
  }

  private neg(a: number): number {
    return a === NIL ? NIL : this.negated(a) || this.emit(Op.Neg, a, a);
  }

  add(a: number, b: number): number {
    if (a === NIL || b === NIL) return a === NIL ? b : a;
    if (this.negated(b)) return this.sub(a, this.negated(b));
    return this.negated(a) ? this.sub(b, this.negated(a)) : this.emit(Op.Add, a, b);
  }

  sub(a: number, b: number): number {
    if (a === NIL || b === NIL) return a === NIL ? this.neg(b) : a;
    return this.negated(b) ? this.add(a, this.negated(b)) : this.emit(Op.Sub, a, b);
  }

  mul(a: number, b: number): number {
    if (a === NIL || b === NIL) return NIL;
    if (this.is(a, -1)) return this.neg(b);
    if (this.is(a, 1) || this.is(b, 1)) return this.is(a, 1) ? b : a;
    if (this.negated(a) || this.negated(b)) return this.withSignOutside(a, b, (x, y) => this.mul(x, y));
    return this.emit(Op.Mul, a, b);
  }

  div(a: number, b: number): number {
    if (this.negated(a) || this.negated(b)) return this.withSignOutside(a, b, (x, y) => this.div(x, y));
    return a === NIL ? NIL : this.emit(Op.Div, a, b);
  }

  private withSignOutside(a: number, b: number, operate: (a: number, b: number) => number): number {
    return this.neg(this.negated(a) ? operate(this.negated(a), b) : operate(a, this.negated(b)));
  }

  private apply(name: string, call: Instruction["call"], a: number, b: number = a): number {
    return this.emit(Op.Call, a, b, 0, name, call);
  }

  real(name: FunctionName, a: number): number {
    if (name === "abs" && this.negated(a)) return this.real(name, this.negated(a));
    if (name === "abs" || name === "sqrt") return this.emit(name === "abs" ? Op.Abs : Op.Sqrt, a, a);
    return a === NIL ? this.constant(BUILT_INS[name].real(0)) : this.apply(name, BUILT_INS[name].real, a);
  }

  private product([a, b]: Pair, [c, d]: Pair): Pair {
    return [this.sub(this.mul(a, c), this.mul(b, d)), this.add(this.mul(a, d), this.mul(b, c))];
  }

  private squaredModulus([a, b]: Pair): number {
    return this.add(this.mul(a, a), this.mul(b, b));
  }

  private quotient(top: Pair, bottom: Pair): Pair {
    const [c, d] = bottom;
    if (d === NIL) return [this.div(top[0], c), this.div(top[1], c)];
    return this.quotient(this.product(top, [c, this.neg(d)]), [this.squaredModulus(bottom), NIL]);
  }

  private integerPower(base: Pair, n: number): Pair {
    if (n < 0) return this.quotient([this.constant(1), NIL], this.integerPower(base, -n));
    if (n === 1) return base;
    const half = this.integerPower(this.product(base, base), n >> 1);
    return n % 2 ? this.product(half, base) : half;
  }

  /** The whole part of n is multiplied out, so that a power and its derivatives share one call. */
  private positivePower(base: number, n: number): number {
    const whole = Math.floor(n);
    // 3.96 − 3 and 1.96 − 1 differ by rounding.
    const short = Number((n - whole).toFixed(FRACTION_DIGITS));
    const fraction = Math.abs(n - whole - short) <= 2 * Number.EPSILON * n && short > 0 ? short : n - whole;
    const root =
      fraction === 0.5 ? this.real("sqrt", base) : this.apply("root", Math.pow, base, this.constant(fraction));
    return whole === 0 ? root : this.mul(root, this.integerPower([base, NIL], whole)[0]);
  }

  private power(base: Expr, exponent: Expr): Pair {
    const n = exponent.kind === "constant" && exponent.value.im === 0 ? exponent.value.re : NaN;
    if (Number.isInteger(n) && Math.abs(n) <= LARGEST_UNROLLED_POWER) {
      const isEvenModulus = base.kind === "call" && base.name === "abs" && n % 2 === 0;
      if (isEvenModulus) return this.integerPower([this.squaredModulus(this.lower(base.args[0])), NIL], n / 2);
      return this.integerPower(this.lower(base), n);
    }
    const [z, w] = [this.lower(base), this.lower(exponent)];
    if (z[1] === NIL && n === -0.5) return this.integerPower([this.real("sqrt", z[0]), NIL], -1);
    if (z[1] === NIL && n > 0 && n < LARGEST_UNROLLED_POWER) return [this.positivePower(z[0], n), NIL];
    if (z[1] === NIL && w[1] === NIL) return [this.apply("pow", Math.pow, z[0], w[0]), NIL];
    if (!(n > 0)) return this.call("exp", this.product(w, this.call("log", z)));
    const [size, angle] = [
      this.apply("pow", Math.pow, this.call("abs", z)[0], w[0]),
      this.apply("atan2", Math.atan2, z[1], z[0]),
    ];
    return this.product([size, NIL], this.call("exp", [NIL, this.mul(w[0], angle)]));
  }

  private call(name: FunctionName, z: Pair): Pair {
    const [a, b] = z;
    if (name === "re" || name === "im") return [name === "re" ? a : b, NIL];
    if (name === "conj") return [a, this.neg(b)];
    if (b === NIL || name === "step" || name === "floor") return [this.real(name, a), NIL];
    const term = (ofRe: FunctionName, ofIm: FunctionName): number => this.mul(this.real(ofRe, a), this.real(ofIm, b));
    switch (name) {
      case "exp":
        return [term("exp", "cos"), term("exp", "sin")];
      case "sin":
        return [term("sin", "cosh"), term("cos", "sinh")];
      case "cos":
        return [term("cos", "cosh"), this.neg(term("sin", "sinh"))];
      case "sinh":
        return [term("sinh", "cos"), term("cosh", "sin")];
      case "cosh":
        return [term("cosh", "cos"), term("sinh", "sin")];
      case "tan":
        return this.quotient(this.call("sin", z), this.call("cos", z));
      case "tanh":
        return this.quotient(this.call("sinh", z), this.call("cosh", z));
      case "sech":
        return this.quotient([this.constant(1), NIL], this.call("cosh", z));
      case "abs":
        return [this.real("sqrt", this.squaredModulus(z)), NIL];
      default: {
        const part = (which: "re" | "im"): number =>
          this.apply(`${name}.${which}`, (re, im) => BUILT_INS[name].complex(new Complex(re, im))[which], a, b);
        return [part("re"), part("im")];
      }
    }
  }

  private lowerOperation(expr: Expr): Pair {
    if (expr.kind === "constant") return [this.constant(expr.value.re), this.constant(expr.value.im)];
    if (expr.kind === "pow") return this.power(expr.args[0], expr.args[1]);
    const [z, w] = expr.args.map(this.lower);
    switch (expr.kind) {
      case "add":
        return [this.add(z[0], w[0]), this.add(z[1], w[1])];
      case "sub":
        return [this.sub(z[0], w[0]), this.sub(z[1], w[1])];
      case "mul":
        return this.product(z, w);
      case "div":
        return this.quotient(z, w);
      case "gate": {
        const gated = (part: number): number => (part === NIL ? NIL : this.apply("gate", gate, z[0], part));
        return [gated(w[0]), gated(w[1])];
      }
      case "min":
      case "max":
        return [this.apply(expr.kind, Math[expr.kind], z[0], w[0]), NIL];
      case "call":
        return this.call(expr.name, z);
      case "data": {
        const { source, order, span } = expr;
        const part = (which: "re" | "im"): number =>
          this.apply(`data ${source.name} ${order} ${which}`, (at) => source.evaluate(at, order, which, span), z[0]);
        return [part("re"), source.isComplex ? part("im") : NIL];
      }
      default:
        throw new Error(`No input is bound to a ${expr.kind}.`);
    }
  }

  finish(outputs: number[]): Program {
    return pruned({ instructions: this.instructions, outputs });
  }
}

/** Whether an expression is real whenever the fields in it are. */
export function isReal(expr: Expr): boolean {
  const builder = new ProgramBuilder((leaf, to) =>
    isNonlocal(leaf) ? to.lower(leaf.args[0]) : leaf.uses && leaf.args.length === 0 ? [to.input(0), NIL] : undefined,
  );
  return builder.lower(expr)[1] === NIL;
}
