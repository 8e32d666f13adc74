import { describe, expect, test } from "vitest";
import { solve } from "../src/index.js";
import { buildLattice } from "../src/lattice/lattice.js";
import { buildMesh } from "../src/lattice/mesh.js";
import { stencilFault, STENCILS } from "../src/lattice/stencils.js";
import { modelOf } from "../src/problem/model.js";
import { eigenvalues } from "../src/support/complex.js";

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

  // Steps this short leave a growing mode its growth, and there are enough of them for the slowest to show.
  test.each(kinds.map((kind) => [kind]))("with conditions on %j, on the mesh of radau", (kind) => {
    const problem = {
      equation: `q_t = ${term}`,
      initial: "sin(x^2)*sin(pi*x/24)^8",
      boundary: zero(kind),
      right: zero(right),
      window: 24,
      time: 400,
    };
    const solution = solve(problem, { method: "radau", h: 1, dt: 0.1, times: [100, 400] });
    const [early, late] = solution.t.map((t) => solution.integral("abs(q_x)^2", t).re);
    expect(late).toBeLessThan(4 * early + 1e-20);
  });
});
