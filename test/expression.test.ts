import { Complex } from "complex.js";
import fc from "fast-check";
import { expect, test } from "vitest";
import { evaluator } from "../src/expression/evaluate.js";
import { parseExpression } from "../src/expression/parse.js";
import { pointFunction } from "../src/expression/pointwise.js";
import { taylorCoefficients } from "../src/expression/taylor.js";
import { call, field } from "../src/expression/tree.js";
import { HalflineError } from "../src/index.js";
import { functionSource, tableSource } from "../src/problem/data.js";
import { modelOf } from "../src/problem/model.js";
import { erfc, errorOf, heat, integrate } from "./helpers.js";

const parse = (text, rest = {}) => parseExpression({ text, key: "initial" }, modelOf(heat(rest)).scope);
const valueOf = (text, x = 0, t = 0, rest = {}) => evaluator(parse(text, rest)).at(x, t);
const ANALYTIC = ["sin", "cos", "tan", "sinh", "cosh", "tanh", "sech", "asin", "acos", "atan", "exp", "log", "sqrt"];
const between = (min, max) => fc.double({ min, max, noNaN: true });

test.each([
  ["-x^2", -9],
  ["2^x^2", 512],
  ["2**-x", 1 / 8],
  ["12/x/2", 2],
  ["1 - x - 1", -3],
  ["−x × 2", -6],
  ["min(5, x, 4) + max(x, 1)", 6],
  ["step(x - 3) + step(-x) + sign(-x)", 0],
  ["1.5e1 + .5", 15.5],
  ["re(conj(x + i)*i) + im(x*i)", 4],
  ["abs(x + 4*i)", 5],
])("%s at x = 3 is %d", (text, expected) => expect(valueOf(text, 3).sub(expected).abs()).toBeLessThan(1e-14));

test("the user's own names win over e and i", () =>
  expect(valueOf("e + i", 0, 0, { parameters: { e: 2, i: 3 } }).re).toBe(5));

test("complex functions agree with complex.js", () => {
  const property = fc.property(fc.constantFrom(...ANALYTIC), between(0.1, 1.4), between(0.1, 2), (name, x, t) => {
    expect(valueOf(`${name}(x + i*t)`, x, t).sub(new Complex(x, t)[name]()).abs()).toBeLessThan(1e-12);
  });
  fc.assert(property, { seed: 1 });
});

test("erf agrees with quadrature, on the real line and along a diagonal", () => {
  for (const x of [-3, -0.4, 0.01, 1.4, 1.6, 4]) expect(valueOf("erfc(x)", x).re).toBeCloseTo(erfc(x), 10);
  for (const r of [0.5, 2, 6]) {
    const fresnel = new Complex(
      ...[Math.cos, (s) => -Math.sin(s)].map((f) => integrate((s) => f(2 * s * s), 0, r, 40_000)),
    );
    expect(
      valueOf("erf(x + i*x)", r)
        .sub(fresnel.mul(1, 1).mul(2 / Math.sqrt(Math.PI)))
        .abs(),
    ).toBeLessThan(1e-10);
  }
});

test("diff agrees with differences", () => {
  const property = fc.property(fc.constantFrom(...ANALYTIC, "erf", "erfc", "abs"), between(0.1, 0.7), (name, x) => {
    const text = `${name}(x^2 + 0.1)*x^x/(1 + x)`;
    const slope = valueOf(text, x + 1e-5)
      .sub(valueOf(text, x - 1e-5))
      .div(2e-5);
    expect(valueOf(`diff(${text}, x)`, x).sub(slope).abs()).toBeLessThan(1e-7);
  });
  fc.assert(property, { seed: 2 });
});

test("twenty Taylor coefficients sum to the function", () => {
  const text = "sech(2*t - 1)*exp(i*t) + sqrt(2 + t^2)/(3 - sin(t))";
  const total = taylorCoefficients(parse(text), 0.3, 20).reduceRight((sum, term) => sum.mul(0.1).add(term));
  expect(total.sub(valueOf(text, 0, 0.4)).abs()).toBeLessThan(1e-13);
});

test("formulas survive overflow on the way, and 0/0 where it is removable", () => {
  expect(valueOf("exp(x)/(1 + 2*exp(x))", 709.5).re).toBeCloseTo(0.5, 11);
  expect(valueOf("cosh(2*x)/cosh(x)^2", 5000).re).toBeCloseTo(2, 9);
  expect(valueOf("x*exp(x^2)*erfc(x)", 100).re).toBeCloseTo(1 / Math.sqrt(Math.PI), 4);
  expect(valueOf("sin(x)/x", 0).re).toBe(1);
});

test("a function's derivatives are accurate, even at the end of its range", () => {
  const source = functionSource("f", (t) => (t < 0 ? NaN : Math.sin(3 * t)), [0]);
  for (const t of [0, 0.4]) expect(source.evaluate(t, 1, "re", 1)).toBeCloseTo(3 * Math.cos(3 * t), 9);
});

test("a table never overshoots its neighbouring rows", () => {
  const property = fc.property(
    fc.array(fc.tuple(between(0.01, 3), between(-5, 5)), { minLength: 2, maxLength: 8 }),
    between(0, 1),
    (steps, part) => {
      const rows = steps.map(([, value], j) => [steps.slice(0, j + 1).reduce((sum, [gap]) => sum + gap, 0), value]);
      const table = tableSource("f", rows);
      for (let j = 1; j < rows.length; j++) {
        const [[t0, a], [t1, b]] = [rows[j - 1], rows[j]];
        const value = table.evaluate(t0 + part * (t1 - t0), 0, "re", 1);
        expect(Math.abs(value - (a + b) / 2)).toBeLessThanOrEqual(Math.abs(b - a) / 2 + 1e-11);
      }
    },
  );
  fc.assert(property, { seed: 3 });
});

test("a syntax error shows its place", () => {
  const { code, message } = errorOf(() => parse("1 + x 2"));
  expect(code).toBe("syntax");
  expect(message).toContain("column 7:\n  1 + x 2\n        ^");
});

test("any text either parses or throws a HalflineError, and none reaches JavaScript's own names", () => {
  const word = fc.constantFrom(
    "x",
    "1",
    "0",
    "(",
    ")",
    "+",
    "^",
    "/",
    ",",
    " ",
    "sin",
    "diff",
    "constructor",
    "__proto__",
    ".",
    "`",
    "q_x",
    "1e999",
  );
  const property = fc.property(fc.array(word, { maxLength: 9 }), (words) => {
    try {
      expect(parse(words.join(""))).toHaveProperty("kind");
    } catch (error) {
      expect(error).toBeInstanceOf(HalflineError);
    }
  });
  fc.assert(property, { seed: 4, numRuns: 2000 });
  expect(errorOf(() => parse("constructor(1)")).code).toBe("unknown-name");
});

test("a function of a field that may be complex takes real and complex values alike", () => {
  const rootOf = (re, im, mayBeComplex = true) =>
    pointFunction(call("sqrt", field(0)), mayBeComplex)(0, 0, () => ({ re, im }));
  expect([rootOf(4, 0), rootOf(-4, 0), rootOf(0, 8)].map(String)).toEqual(["2", "2i", "2 + 2i"]);
  expect(rootOf(-4, 0, false).re).toBeNaN();
});
