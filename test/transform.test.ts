import { Complex } from "complex.js";
import fc from "fast-check";
import { expect, test } from "vitest";
import { analyze, compare, convergence, smallTimeCoefficients, solve } from "../src/index.js";
import { erfc, errorOf, FISHER, heat, maxError, valuesOf } from "./helpers.js";

const [h, T, RATE, POINTS] = [0.1, 0.2, new Complex(-0.5, 0), 512];
const I = Complex.I;
const wave = (angle) => new Complex({ abs: 1, arg: angle });

/** (1/2π) ∫ e^{iknh} f(kh) dk by the trapezoid rule. */
function inverse(n, f) {
  const angles = Array.from({ length: POINTS }, (_, j) => (2 * Math.PI * j) / POINTS);
  return angles.reduce((sum, angle) => sum.add(wave(n * angle).mul(f(angle))), Complex.ZERO).div(POINTS * h);
}

/** The transform of φ = exp(−3x), summed from node `first`. */
function hat(angle, first) {
  const ratio = wave(-angle).mul(Math.exp(-3 * h));
  return (first ? ratio : Complex.ONE).mul(h).div(Complex.ONE.sub(ratio));
}

/** The paper's final formulas for the data exp(RATE·t): W, the initial data's part, and the factor on e^{−WT} f_0. */
const PRINTED = {
  "forward advection": [
    "q_x",
    [],
    "forward1",
    (a) => Complex.ONE.sub(wave(a)).div(h),
    (a) => hat(a, 0),
    () => Complex.ZERO,
  ],
  "backward advection": [
    "-q_x",
    "q",
    "backward1",
    (a) => Complex.ONE.sub(wave(-a)).div(h),
    (a) => hat(a, 1),
    (a) => wave(-a),
  ],
  "centred advection": [
    "-q_x",
    "q",
    "centered2",
    (a) => I.mul(Math.sin(a) / h),
    (a) => hat(a, 1).sub(hat(-a - Math.PI, 1)),
    (a) => new Complex(Math.cos(a)),
  ],
  "second-order backward advection": [
    "-q_x",
    "q",
    "backward2",
    (a) =>
      wave(-2 * a)
        .sub(wave(-a).mul(4))
        .add(3)
        .div(2 * h),
    (a) => hat(a, 1),
    (a) =>
      wave(-a)
        .mul(3)
        .sub(wave(-2 * a))
        .sub(wave(-a).mul(RATE).mul(h))
        .div(2),
  ],
  "heat, Dirichlet": [
    "q_xx",
    "q",
    "centered2",
    (a) => new Complex((2 - 2 * Math.cos(a)) / h ** 2),
    (a) => hat(a, 1).sub(hat(-a, 1)),
    (a) => I.mul((-2 * Math.sin(a)) / h),
  ],
  "heat, Neumann": [
    "q_xx",
    "q_x",
    "centered2",
    (a) => new Complex((2 - 2 * Math.cos(a)) / h ** 2),
    (a) => hat(a, 0).add(wave(a).mul(hat(-a, 0))),
    (a) => wave(a).add(1).neg(),
  ],
  "fourth-order heat": [
    "q_xx",
    "q",
    "centered4",
    (a) => new Complex((30 - 32 * Math.cos(a) + 2 * Math.cos(2 * a)) / (12 * h ** 2)),
    (a) => hat(a, 1).sub(hat(-a, 1)),
    (a) => I.mul((Math.sin(2 * a) - 14 * Math.sin(a)) / (6 * h)).add(I.mul(RATE).mul((h * Math.sin(a)) / 6)),
  ],
  "Schrödinger, Dirichlet": [
    "i/2*q_xx",
    "q",
    "centered2",
    (a) => I.mul((1 - Math.cos(a)) / h ** 2),
    (a) => hat(a, 1).sub(hat(-a, 1)),
    (a) => new Complex(Math.sin(a) / h),
  ],
  "Schrödinger, Neumann": [
    "i/2*q_xx",
    "q_x",
    "centered2",
    (a) => I.mul((1 - Math.cos(a)) / h ** 2),
    (a) => hat(a, 0).add(wave(a).mul(hat(-a, 0))),
    (a) => wave(a).add(1).mul(0, -0.5),
  ],
};

test.each(Object.entries(PRINTED))(
  "sd-utm and the stepped engine equal the paper's formula for %s",
  (_, [term, side, stencil, W, ofInitial, ofData]) => {
    const problem = {
      equation: `q_t = ${term}`,
      initial: "exp(-3*x)",
      boundary: side.length ? `${side} = exp(-t/2)` : [],
      window: 1,
      time: T,
    };
    const options = { h, stencil, closure: "paper", times: [T] };
    const solutions = [
      solve(problem, { ...options, method: "sd-utm" }),
      solve(problem, { ...options, method: "strang", dt: T / 400, length: 14 }),
    ];
    for (const n of [1, 2, 5, 10]) {
      const printed = inverse(n, (a) => {
        const decay = W(a).mul(-T).exp();
        return decay.mul(ofInitial(a)).add(ofData(a).mul(RATE.mul(T).exp().sub(decay)).div(W(a).add(RATE)));
      });
      for (const solution of solutions)
        expect(
          solution
            .at(n * h, T)
            .sub(printed)
            .abs(),
        ).toBeLessThan(1e-10);
    }
  },
);

test("the engine's K_j equal the paper's integrals for them", () => {
  const { K } = smallTimeCoefficients(
    { equation: "q_t = -q_x", initial: "exp(-3*x)", boundary: "q = exp(-t/2)", window: 1, time: T },
    { h, terms: 3, stencil: "backward1", closure: "paper" },
  );
  const W = PRINTED["backward advection"][3];
  const ofData = [() => Complex.ONE, (w) => RATE.sub(w), (w) => RATE.mul(RATE).sub(w.mul(RATE)).add(w.mul(w))];
  for (const j of [1, 2, 3]) {
    for (const n of [1, 2, 3, 7]) {
      const printed = inverse(n, (a) =>
        wave(-a)
          .mul(ofData[j - 1](W(a)))
          .add(W(a).neg().pow(j).mul(hat(a, 1))),
      ).div([1, 2, 6][j - 1]);
      expect(K.q[j][n].sub(printed).abs()).toBeLessThan(1e-10);
    }
  }
});

test("the engine and sd-utm agree for random coefficients, stencils, closures and data", () => {
  const centred = ["centered2", "centered4", "centered6", "centered8"];
  const kinds = [
    ["c*q_x", [[]], [...centred, "forward1", "forward2"]],
    ["-c*q_x - q/2", [["q"]], [...centred, "backward1", "backward2"]],
    ["c*(1 + 2*i)*q_xx - q_x", [["q"], ["q_x"], ["q_x + 2*q"]], centred],
    ["i*c*q_xx", [["q"], ["q_x"], ["q_x - q"]], centred],
    ["c*q_xx + exp(-(x - t)^2)", [["q"], ["q_x"]], centred],
    ["-c/50*q_xxx - q_x", [["q"]], centred],
    [
      "c/50*q_xxx",
      [
        ["q", "q_x"],
        ["q", "q_xx"],
      ],
      centred,
    ],
    [
      "-c/50*q_xxxx",
      [
        ["q", "q_x"],
        ["q_x", "q_xxx"],
      ],
      centred,
    ],
  ];
  const draws = fc
    .constantFrom(...kinds)
    .chain(([term, sides, stencils]) =>
      fc.tuple(fc.constant(term), fc.constantFrom(...sides), fc.constantFrom(...stencils)),
    );
  const data = fc.constantFrom("sin(5*t)", "1 + t", "abs(t - 0.1)", "step(t - 0.13)", "table(t)", "smooth(t)");
  const functions = {
    table: [
      [0, 0],
      [0.1, 1],
      [0.15, 0.5],
      [0.3, 2],
    ],
    smooth: Math.cos,
  };
  const property = fc.property(
    draws,
    fc.double({ min: 0.3, max: 2, noNaN: true }),
    fc.constantFrom("matched", "paper"),
    data,
    ([term, sides, stencil], c, closure, g) => {
      const problem = {
        equation: `q_t = ${term}`,
        parameters: { c },
        functions,
        initial: "cos(2*x)*exp(-x^2)",
        boundary: sides.map((side) => `${side} = ${g}`),
        window: 1,
        time: 0.3,
      };
      const options = { h, stencil, closure: term.includes("xxx") ? "matched" : closure, times: [0.12, 0.3] };
      expect(
        maxError(
          solve(problem, { ...options, method: "sd-utm" }),
          valuesOf(solve(problem, { ...options, dt: 2e-4, length: 40 })),
        ),
      ).toBeLessThan(1e-8);
    },
  );
  fc.assert(property, { seed: 7, numRuns: 60 });
});

test("sd-utm follows a mode that grows at a Robin boundary, and meets a tolerance when h is left out", () => {
  const problem = heat({ initial: "exp(-3*x)", boundary: "q_x + 3*q = 0" });
  expect(
    maxError(solve(problem, { method: "sd-utm", times: [1] }), (x, t) => Math.exp(9 * t - 3 * x)) / Math.exp(9),
  ).toBeLessThan(1e-6);
});

test("utm equals exact solutions to 1e-9", () => {
  const packet = "exp(-(x - 1 + 2*t)^2/(2 + 2*i*t) - 2*i*(x + t))/sqrt(1 + i*t)";
  const packetAt = (x, t) =>
    new Complex(-((x - 1 + 2 * t) ** 2))
      .div(2, 2 * t)
      .sub(0, 2 * (x + t))
      .exp()
      .div(new Complex(1, t).sqrt());
  const pairs = [
    [heat({ boundary: "q = 1" }), (x, t) => erfc(x / (2 * Math.sqrt(t)))],
    [heat({ initial: "exp(-x)", boundary: "q_x = -exp(t)" }), (x, t) => Math.exp(t - x)],
    [heat({ equation: "q_t = i/2*q_xx", initial: packet, boundary: `q = ${packet}` }), packetAt],
    [heat({ equation: "q_t = i/2*q_xx", initial: packet, boundary: `q_x = diff(${packet}, x)` }), packetAt],
    [heat({ equation: "q_t = -2*q_x", initial: "exp(-x)", boundary: "q = exp(2*t)" }), (x, t) => Math.exp(2 * t - x)],
  ];
  for (const [problem, exact] of pairs)
    expect(maxError(solve(problem, { method: "utm", times: [0.001, 1] }), exact)).toBeLessThan(1e-9);
});

test.each([
  ["-q_x", "q", "backward1", 1],
  ["-q_x", "q", "centered2", 2],
  ["-q_x", "q", "backward2", 2],
  ["q_xx", "q", "centered2", 2],
  ["q_xx", "q_x", "centered2", 1],
  ["q_xx", "q", "centered4", 4],
  ["i/2*q_xx", "q", "centered2", 2],
  ["i/2*q_xx", "q_x", "centered2", 1],
])("sd-utm converges to utm on %s with data on %s and %s at order %d", (term, side, stencil, order) => {
  const growth = { "-q_x": "2", q_xx: "4", "i/2*q_xx": "2*i" }[term];
  const problem = {
    equation: `q_t = ${term}`,
    initial: "exp(-2*x)",
    boundary: `${side} = ${side === "q" ? 1 : -2}*exp(${growth}*t)`,
    window: 1,
    time: 0.3,
  };
  const exact = valuesOf(solve(problem, { method: "utm", times: [0.3] }));
  const study = convergence(problem, {
    refine: "h",
    values: [0.01, 0.005],
    exact,
    options: { method: "sd-utm", stencil, closure: "paper" },
  });
  expect(Math.abs(study.methods[0].runs[1].order - order)).toBeLessThan(0.15);
});

test.each(["sd-utm", "utm"])(
  "%s refuses a nonlinear problem, and data without a transform, and names the method to use",
  (method) => {
    expect(errorOf(() => solve(FISHER.problem, { method })).message).toMatch(/nonlinear.*"auto"/);
    expect(errorOf(() => solve(heat({ initial: "sin(x)" }), { method })).message).toMatch(
      /transform does not exist.*"auto"/,
    );
  },
);

test("analyze gives the paper's dispersion relations, symmetries, ghosts and modified equations", () => {
  const of = (equation, stencil, boundary?) =>
    analyze({ equation, boundary, initial: 0, window: 1, time: 1 }, { h, stencil, closure: "paper" });
  const fourth = of("q_t = q_xx", "centered4");
  expect(
    fourth
      .W(3)
      .sub(PRINTED["fourth-order heat"][3](3 * h))
      .abs(),
  ).toBeLessThan(1e-12);
  expect(fourth.symmetries.map(({ usable }) => usable)).toEqual(["nowhere", "everywhere", "everywhere"]);
  expect(fourth.ghostFormulas).toEqual(["q[0] = g", "q[-1] = 2*g + 0.01*g' - q[1]"]);
  expect(fourth.natural.isNatural).toBe(false);
  const neumann = of("q_t = q_xx", "centered2", "q_x = 0");
  expect([neumann.symmetries[0].formula, neumann.ghostFormulas, neumann.natural.isNatural]).toEqual([
    "-k",
    ["q[-1] = -0.1*g + q[0]"],
    true,
  ]);
  expect(neumann.modifiedEquation.coefficients[4].re).toBeCloseTo(h ** 2 / 12, 14);
  expect(of("q_t = -q_x", "centered2").symmetries).toMatchObject([{ formula: "pi/h - k", usable: "everywhere" }]);
  expect(of("q_t = -q_x", "backward2").symmetries).toMatchObject([{ usable: "nowhere" }]);
  expect(of("q_t = q_x", "forward1")).toMatchObject({
    conditionsNeeded: 0,
    modifiedEquation: { formula: expect.stringMatching(/^q_t = q_x \+ 0.05\*q_xx/) },
  });
});

test("compare separates the error in time from the error in space", () => {
  const problem = heat({ initial: "3*x*exp(-x)", boundary: "q = sin(4*pi*t)", window: 1 });
  const [base, finerMesh, finerStep] = [{}, { h: 0.025 }, { dt: 0.025 }].map(
    (change) => compare(problem, { h: 0.05, dt: 0.05, stencil: "centered2", ...change }).errors,
  );
  expect(base.space / finerMesh.space).toBeCloseTo(4, 0);
  expect(finerStep.space).toBe(base.space);
  expect(base.time / finerStep.time).toBeGreaterThan(16);
  expect(Math.abs(base.total - base.space)).toBeLessThanOrEqual(base.time);
  expect(base.smallTime).toBeLessThan(1e-5);
});
