import { expect, test } from "vitest";
import { solve } from "../src/index.js";
import { modelOf } from "../src/problem/model.js";
import { readingsOf } from "../src/problem/reading.js";
import { errorOf, halfline, heat } from "./helpers.js";

const FIXED = { method: "radau", h: 0.1, dt: 0.1, times: [1] };
const burgers = (rest) => ({
  equation: "u_t + u*u_x = nu*u_xx",
  parameters: { nu: 0.5 },
  initial: "exp(-x^2)",
  boundary: "u = cos(t)",
  right: "u_x = 0",
  window: 3,
  time: 1,
  ...rest,
});
const valueOf = (rest) => solve(burgers(rest), FIXED).at(1, 1).re;
const EXPECTED = valueOf({});

test.each([
  "u_t + u u_x = nu u_xx",
  "du/dt + u du/dx = nu d^2u/dx^2",
  "∂u/∂t + u ∂u/∂x = ν ∂²u/∂x²",
  "∂_t u + u·∂_x u = ν ∂_x^2 u",
  "uₜ + u uₓ − ν uₓₓ = 0",
  "u_t + (u²/2)_x = [ν u_x]_x",
  "u_t + d/dx(0.5u^2) = 2(nu/2)u_xx",
  "u_t + |u| u_x = ν × u_xx",
  "\\frac{\\partial u}{\\partial t} + u\\,\\frac{\\partial u}{\\partial x} = \\nu \\frac{\\partial^2 u}{\\partial x^2}",
  "$u_{t} + \\left(\\frac{1}{2} u^{2}\\right)_{x} = \\nu u_{xx}$",
])("%s is Burgers' equation, and so is what it is shown to be read as", (equation) => {
  const [{ text }] = readingsOf({ equation }, modelOf(burgers({ equation })).scope);
  for (const each of [equation, text]) expect(valueOf({ equation: each })).toBeCloseTo(EXPECTED, 6);
});

test.each([
  { initial: "u(x, 0) = e^(-x²)" },
  { boundary: ["u(0, t) = cos(t)", "u_x(3, t) = 0"], right: undefined },
  { boundary: "u = re(exp(1j t))" },
  { parameters: { nu: "1/Re", Re: "ln(e^2)" } },
  { parameters: { nu: "log10(10)*mod(2.5, 1)*floor(1.9)*heaviside(2)*if(1 < 2, 1, 7)" } },
  { equation: "u_t + u u_x = ln*u_xx/mod", parameters: { ln: 1, mod: 2 } },
])("%j is the same problem", (change) => expect(valueOf(change)).toBeCloseTo(EXPECTED, 9));

test.each([
  ["u_t = 1/2u", /ambiguous.*\(a\/b\)\*c.*a\/\(b\*c\)/],
  ["u_t + uu_x = u_xx", /u\*u_x/],
  ["u_t = u_xx + sin u^2", /ambiguous/],
  ["u_t = d^2u/dx", /ambiguous/],
])("%s is refused with the ways to write it", (equation, message) => {
  expect(errorOf(() => solve(burgers({ equation }))).message).toMatch(message);
});

test("the command shows how the equation was read", () => {
  const { stderr } = halfline(
    ".",
    "solve",
    "--equation",
    "∂u/∂t = (2u_x)_x",
    "--initial",
    "0",
    "--boundary",
    "u = t",
    "--window",
    "1",
    "--time",
    "1",
    "--times",
    "1",
  );
  expect(stderr).toContain("Read as: u_t = diff(2*u_x, x)");
});

test("an error carries its place", () => {
  expect(errorOf(() => solve(heat({ boundary: "q = 1 + mu" }))).place).toEqual({ text: "q = 1 + mu", index: 8 });
});
