import { range } from "../support/arrays.js";
import { binomial, factorial } from "../support/polynomials.js";
import { bits, f64x2, type Vector } from "./assembler.js";

// The elementary functions on two lanes, to a few units in the last place. Each reduces its argument by a whole
// multiple of a constant, sums a short series, and puts the multiple back through the bits of the result.

const { add, sub, mul, div, abs, neg, min, below, atMost, differs } = f64x2;

/** Where a function's code goes. */
export interface Writer {
  /** A value that is computed here, once, however often it is then read. */
  keep(value: Vector): Vector;
  number(value: number): Vector;
  /** What `compute` gave for this argument earlier in the program, if it has been asked. */
  once<Result>(argument: Vector, compute: (to: Writer, argument: Vector) => Result): Result;
}

/** Outside the lanes where it `holds`, a value must be taken from the host. */
export interface Attempt {
  value: Vector;
  holds?: Vector;
}

const MANTISSA_BITS = 52;
/** Adding this rounds to a whole number, and leaves that in the lowest bits. */
const ROUNDER = 1.5 * 2 ** MANTISSA_BITS;
const LEAST_NORMAL = 2 ** -1022;
/** e^x is a normal number within ±NORMAL, and rounds to zero below −VANISHED. */
const EXPONENT = { normal: 708, vanished: 746 };
/** Beyond this tanh rounds to 1. */
const SATURATED = 20;
/** Up to this, the multiple of π times its leading part is exact. */
const LARGEST_ANGLE = 1e6;
/** The error of a power grows with its exponent, by about half a unit for each 1. */
const LARGEST_POWER = 16;

/** A constant, given as a double and what that lacks, in parts whose products with a whole number are exact but for the last. */
function inParts([value, ...lacks]: number[], places: number[]): number[] {
  const parts = places.map((place) => {
    const part = Math.round((value + lacks[0]) * 2 ** place) / 2 ** place;
    value -= part;
    return part;
  });
  return [...parts, lacks.reduce((rest, lack) => rest + lack, value)];
}

const PI = inParts([Math.PI, 1.2246467991473532e-16, -2.9947698097183397e-33], [30, 63]);
const LN2 = inParts([Math.LN2, 2.3190468138462996e-17], [32]);
/** The numerator of the (6, 6) Padé approximant of e^r, whose error is 2e-19 at r = ln(2)/2. */
const PADE = range(0, 7).map((j) => (binomial(6, j) * factorial(12 - j)) / factorial(12));
/** (sin r − r)/r³ in powers of r², and (2·atanh s − 2s)/s³ in powers of s². */
const SINE = range(0, 10).map((j) => (-1) ** (j + 1) / factorial(2 * j + 3));
const AREA = range(0, 9).map((j) => 2 / (2 * j + 3));

/** By Estrin's scheme, whose chain of dependent operations is short. */
function polynomial(to: Writer, coefficients: readonly number[], x: Vector): Vector {
  let terms = coefficients.map(to.number);
  for (let power = x; ; power = to.keep(mul(power, power))) {
    terms = range(0, Math.ceil(terms.length / 2)).map((j) =>
      terms[2 * j + 1] ? add(terms[2 * j], mul(terms[2 * j + 1], power)) : terms[2 * j],
    );
    if (terms.length === 1) return terms[0];
  }
}

/** The nearest whole number: as a value, and in the lowest bits. */
function rounded(to: Writer, x: Vector): { whole: Vector; low: Vector } {
  const low = to.keep(add(x, to.number(ROUNDER)));
  return { whole: to.keep(sub(low, to.number(ROUNDER))), low };
}

function reduced(to: Writer, x: Vector, multiple: Vector, parts: readonly number[]): Vector {
  return to.keep(parts.reduce((rest, part) => sub(rest, mul(multiple, to.number(part))), x));
}

/** 2^k·e^r = scale·(1 + excess), for |r| ≤ ln(2)/2. */
function growth(to: Writer, low: Vector, r: Vector): { scale: Vector; excess: Vector } {
  const square = to.keep(mul(r, r));
  const [even, odd] = [0, 1].map((parity) => PADE.filter((_, j) => j % 2 === parity));
  const ofOdd = to.keep(mul(r, polynomial(to, odd, square)));
  return {
    scale: to.keep(bits.add(bits.shiftUp(low, MANTISSA_BITS), to.number(1))),
    excess: div(add(ofOdd, ofOdd), sub(polynomial(to, even, square), ofOdd)),
  };
}

/** e^x − less, where `less` is 0 or 1. */
function exponential(to: Writer, x: Vector, less: 0 | 1): Vector {
  const { whole, low } = rounded(to, mul(x, to.number(Math.LOG2E)));
  const { scale, excess } = growth(to, low, reduced(to, x, whole, LN2));
  return to.keep(less ? add(mul(scale, excess), sub(scale, to.number(1))) : mul(scale, add(excess, to.number(1))));
}

/** x = 2^exponent·e^rest, with the second factor between √½ and √2. */
function logarithm(to: Writer, x: Vector): { exponent: Vector; rest: Vector; holds: Vector } {
  const one = to.number(1);
  const biased = to.keep(bits.shiftDown(bits.add(x, bits.sub(one, to.number(Math.SQRT1_2))), MANTISSA_BITS));
  const f = to.keep(sub(bits.add(bits.sub(x, bits.shiftUp(biased, MANTISSA_BITS)), one), one));
  // log(1 + f) = 2·atanh s, and 2s = f − s·f.
  const s = to.keep(div(f, add(f, to.number(2))));
  const square = to.keep(mul(s, s));
  return {
    exponent: to.keep(sub(bits.add(biased, to.number(ROUNDER)), to.number(ROUNDER + 1023))),
    rest: to.keep(sub(f, mul(s, sub(f, mul(square, polynomial(to, AREA, square)))))),
    holds: to.keep(bits.and(atMost(to.number(LEAST_NORMAL), x), below(x, to.number(Infinity)))),
  };
}

/** sin(x + shift·π) */
function sine(to: Writer, x: Vector, shift: number): Attempt {
  const turns = mul(x, to.number(1 / Math.PI));
  const { whole, low } = rounded(to, shift ? add(turns, to.number(shift)) : turns);
  const r = reduced(to, x, shift ? to.keep(sub(whole, to.number(shift))) : whole, PI);
  const square = to.keep(mul(r, r));
  return {
    value: bits.xor(add(r, mul(mul(r, square), polynomial(to, SINE, square))), bits.shiftUp(low, 63)),
    holds: below(abs(x), to.number(LARGEST_ANGLE)),
  };
}

/** x^y for a normal x > 0, and 0 for any other. It is right while the power of two in it, `whole`, is in range. */
function raised(to: Writer, x: Vector, y: Vector): { value: Vector; whole: Vector } {
  const { exponent, rest, holds } = to.once(x, logarithm);
  // y·exponent is exact for the leading bits of y, so the size of x costs no digits.
  const leading = to.keep(sub(add(y, to.number(2 ** 20)), to.number(2 ** 20)));
  const large = to.keep(mul(leading, exponent));
  const small = to.keep(add(mul(y, rest), mul(mul(sub(y, leading), exponent), to.number(Math.LN2))));
  const { whole, low } = rounded(to, add(large, mul(small, to.number(Math.LOG2E))));
  const { scale, excess } = growth(to, low, reduced(to, small, to.keep(sub(whole, large)), LN2));
  return { value: bits.and(mul(scale, add(excess, to.number(1))), holds), whole };
}

const isZero = (to: Writer, x: Vector): Vector => atMost(abs(x), to.number(0));

function power(to: Writer, x: Vector, y: Vector): Attempt {
  const { value, whole } = raised(to, x, y);
  const isOrdinary = bits.and(below(abs(whole), to.number(EXPONENT.normal * Math.LOG2E)), to.once(x, logarithm).holds);
  const isNothing = bits.and(isZero(to, x), below(to.number(0), y));
  return { value, holds: bits.and(bits.or(isOrdinary, isNothing), below(abs(y), to.number(LARGEST_POWER))) };
}

const isModerate = (to: Writer, x: Vector): Vector => below(abs(x), to.number(EXPONENT.normal));
const isNumber = (x: Vector): Vector => atMost(x, x);
const withSignOf = (x: Vector, size: Vector): Vector => bits.xor(size, bits.xor(x, abs(x)));

function twiceCosh(to: Writer, x: Vector): Vector {
  const grown = exponential(to, x, 0);
  return add(grown, div(to.number(1), grown));
}

/** By the names of a program's calls. Those that are not here are left to the host. */
export const ELEMENTARY: Partial<Record<string, (to: Writer, a: Vector, b: Vector) => Attempt>> = {
  exp: (to, x) => ({
    value: bits.and(exponential(to, x, 0), isModerate(to, x)),
    holds: bits.or(isModerate(to, x), below(x, to.number(-EXPONENT.vanished))),
  }),
  log(to, x) {
    const { exponent, rest, holds } = to.once(x, logarithm);
    return { value: add(mul(exponent, to.number(LN2[0])), add(rest, mul(exponent, to.number(LN2[1])))), holds };
  },
  pow: power,
  root: (to, x, y) => ({ value: raised(to, x, y).value, holds: bits.or(to.once(x, logarithm).holds, isZero(to, x)) }),
  sin: (to, x) => sine(to, x, 0),
  cos: (to, x) => sine(to, x, 0.5),
  tan(to, x) {
    const { value, holds } = sine(to, x, 0);
    return { value: div(value, sine(to, x, 0.5).value), holds };
  },
  sinh(to, x) {
    const gain = exponential(to, to.keep(abs(x)), 1);
    const twice = add(gain, div(gain, add(gain, to.number(1))));
    return { value: withSignOf(x, mul(twice, to.number(0.5))), holds: isModerate(to, x) };
  },
  cosh: (to, x) => ({ value: mul(twiceCosh(to, x), to.number(0.5)), holds: isModerate(to, x) }),
  sech: (to, x) => ({ value: div(to.number(2), twiceCosh(to, x)), holds: isModerate(to, x) }),
  tanh(to, x) {
    const gain = exponential(to, to.keep(min(abs(add(x, x)), to.number(2 * SATURATED))), 1);
    return { value: withSignOf(x, div(gain, add(gain, to.number(2)))), holds: isNumber(x) };
  },
  min: (_, a, b) => ({ value: f64x2.strictMin(a, b) }),
  max: (_, a, b) => ({ value: f64x2.strictMax(a, b) }),
  floor: (_, x) => ({ value: f64x2.floor(x) }),
  step: (to, x) => ({ value: bits.and(to.number(1), atMost(to.number(0), x)), holds: isNumber(x) }),
  sign: (to, x) => ({ value: withSignOf(x, bits.and(to.number(1), differs(x, neg(x)))), holds: isNumber(x) }),
  gate: (to, a, b) => ({ value: bits.and(mul(a, b), differs(a, to.number(0))) }),
};
