import { Complex } from "complex.js";
import { describe, expect, test } from "vitest";
import { createKernels } from "../src/kernels/pool.js";
import { buildLattice } from "../src/lattice/lattice.js";
import { buildMesh } from "../src/lattice/mesh.js";
import { stencilFault, STENCILS } from "../src/lattice/stencils.js";
import { modelOf } from "../src/problem/model.js";
import { InitialData } from "../src/restart/initialData.js";
import { MovingMesh } from "../src/solver/movingMesh.js";
import { settingsOf } from "../src/solver/options.js";
import { Relaxation } from "../src/steady/relaxation.js";
import { range } from "../src/support/arrays.js";
import { eigenvalues } from "../src/support/complex.js";
import { surveyData } from "../src/survey/survey.js";

const ONE_OF_TWO = [["q"], ["q_x"], ["q_x - 0.05*q"]];
const ONE_OF_THREE = [["q"], ["q_x"], ["q_xx"]];
const TWO_OF_THREE = [
  ["q", "q_x"],
  ["q", "q_xx"],
  ["q_x", "q_xx"],
];
const CONSERVATIVE = [
  ["q", "q_x"],
  ["q", "q_xx"],
  ["q_x", "q_xxx"],
  ["q_xx", "q_xxx"],
];

/** The leading term, its kinds of condition at x = 0, and conditions for a right end. */
const KINDS = [
  ["-q_x", [["q"]], []],
  ["q_x", [[]], ["q"]],
  ["q_xx", ONE_OF_TWO, ["q"]],
  ["i*q_xx", ONE_OF_TWO, ["q"]],
  ["-q_xxx", ONE_OF_THREE, ["q", "q_x"]],
  ["q_xxx", TWO_OF_THREE, ["q"]],
  ["-q_xxxx", [...CONSERVATIVE, ["q", "q_xxx"], ["q_x", "q_xx"]], ["q", "q_x"]],
  ["i*q_xxxx", CONSERVATIVE, ["q", "q_x"]],
];

const zero = (sides) => sides.map((side) => `${side} = 0`);

function growthOf(model, method, layer?) {
  const [operator] = buildLattice(model, buildMesh(model, 1, model.window, layer), method).operators;
  return Math.max(...eigenvalues(operator.dense()).map(({ re }) => re));
}

/** A step of implicit Euler of length 1 multiplies a mode of rate λ by μ = 1/(1 − λ). An algebraic row has μ = 0. */
function spectrumOnMovingMesh(problem) {
  const model = modelOf(problem);
  const engine = new MovingMesh(model, settingsOf({ method: "radau", h: 1 }, model), surveyData(model, [1], 1e-6));
  const plan = engine.planFor(engine.first(), { scales: [1] });
  const relaxation = new Relaxation(plan, createKernels("simd"));
  const initial = new InitialData(plan, relaxation.discretizer.form, 1);
  const mesh = initial.evenMesh(1);
  const nodes = range(mesh.segments[0].first, mesh.segments[0].last + 1);
  const responses = nodes.map((node) => {
    const state = initial.stateOn(mesh);
    state.values[0][node] = 1;
    const [re, im] = relaxation.stepOnMesh(state, state, 1).values;
    return nodes.map((p) => new Complex(re[p], im?.[p] ?? 0));
  });
  return eigenvalues(responses)
    .filter((factor) => factor.abs() > 1e-4)
    .map((factor) => Complex.ONE.sub(factor.inverse()));
}

describe.each(KINDS)("no mode of q_t = %s grows", (term, kinds, right) => {
  test.each(kinds.map((kind) => [kind]))("with conditions on %j, for any stencil, closure and far end", (kind) => {
    const problem = { equation: `q_t = ${term}`, initial: 0, boundary: zero(kind), window: 36, time: 1 };
    const [cut, interval] = [modelOf(problem).split, modelOf({ ...problem, right: zero(right) }).split];
    const stencils = Object.keys(STENCILS).filter((name) => !stencilFault(cut, 0, name));
    const closures = cut.fields[0].order > 2 ? ["matched"] : ["matched", "paper"];
    const methods = [
      { closure: "matched", damped: true },
      ...stencils.flatMap((stencil) => closures.map((closure) => ({ stencil, closure, damped: false }))),
    ];
    // A mode that should stand still, such as a constant, is found only to a root of the rounding error.
    for (const method of methods) {
      expect.soft(growthOf(cut, method), `cut ${JSON.stringify(method)}`).toBeLessThan(2e-6);
      expect.soft(growthOf(interval, method), `interval ${JSON.stringify(method)}`).toBeLessThan(2e-6);
    }
    expect(growthOf(modelOf({ ...problem, window: 12 }).split, methods[0], { thickness: 24, reach: 1 })).toBeLessThan(
      2e-6,
    );
  });

  test.each(kinds.map((kind) => [kind]))("with conditions on %j, on the moving mesh", (kind) => {
    const problem = {
      equation: `q_t = ${term}`,
      initial: 0,
      boundary: zero(kind),
      right: zero(right),
      window: 24,
      time: 1,
    };
    expect(Math.max(...spectrumOnMovingMesh(problem).map(({ re }) => re))).toBeLessThan(2e-6);
  });
});

test("the spectrum on the moving mesh starts with the modes of the equation", () => {
  const problem = { equation: "q_t = q_xx + q/20", initial: 0, boundary: "q = 0", right: "q = 0", window: 24, time: 1 };
  const rates = spectrumOnMovingMesh(problem)
    .map(({ re }) => re)
    .sort((a, b) => b - a);
  for (const n of [1, 2, 3]) expect(rates[n - 1]).toBeCloseTo(1 / 20 - ((n * Math.PI) / 24) ** 2, 6);
});
