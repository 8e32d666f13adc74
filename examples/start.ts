// Viscous Burgers and NLS, driven through x = 0, against their exact solutions; and a thin front.
import { solve, type Problem } from "halfline";
import { plotSolution } from "halfline/plot";
import { save } from "./save.js";

type Value = { re: number; im: number } | { abs: number; arg: number };

const runs: Record<string, { problem: Problem; exact: (x: number, t: number) => Value }> = {
  burgers: {
    problem: {
      equation: "q_t = 0.1*q_xx - q*q_x",
      initial: "1 - tanh(5*x + 2.5)",
      boundary: "q = 1 + tanh(5*t - 2.5)",
      window: 4,
      time: 3,
    },
    exact: (x, t) => ({ re: 1 - Math.tanh(5 * (x - t) + 2.5), im: 0 }),
  },
  nls: {
    problem: {
      equation: "i*q_t + q_xx/2 + abs(q)^2*q = 0",
      initial: "exp(2*i*x)*sech(x + 3)",
      boundary: "q = exp(-1.5*i*t)*sech(2*t - 3)",
      window: 8,
      time: 4,
    },
    exact: (x, t) => ({ abs: 1 / Math.cosh(x - 2 * t + 3), arg: 2 * x - 1.5 * t }),
  },
};

for (const [name, { problem, exact }] of Object.entries(runs)) {
  const solution = solve(problem, { tolerance: 1e-6 });
  const error = Math.max(
    ...solution.t.map((t) => Math.max(...solution.x.map((x) => solution.at(x, t).sub(exact(x, t)).abs()))),
  );
  const { nodes, steps, seconds } = solution.stats;
  console.log(`${name}: ${problem.equation}`);
  console.log(
    `  error ${error.toExponential(1)} against the exact solution, in ${(1000 * seconds).toFixed(0)} ms (${nodes} nodes, ${steps} steps)`,
  );
  save(`${name}.svg`, plotSolution(solution));
}

// With little viscosity a thin front forms, and the mesh follows it.
const front = { equation: "u_t + u*u_x = 0.001*u_xx", initial: 0, boundary: "u = sin(pi*t/2)^2", window: 1, time: 2 };
const solution = solve(front, { tolerance: 1e-6 });
const { nodes, steps, seconds } = solution.stats;
console.log(`front: ${front.equation}, from rest`);
console.log(
  `  estimated error ${solution.errorEstimate?.toExponential(1)}, in ${(1000 * seconds).toFixed(0)} ms (${nodes} nodes, ${steps} steps)`,
);
save("front.svg", plotSolution(solution));
save("front-nodes.svg", plotSolution(solution, { kind: "nodes" }));
