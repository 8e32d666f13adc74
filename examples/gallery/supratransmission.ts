// NLS driven at a frequency that linear waves cannot carry. The steady response is a*sech(x + s), so none exists
// above a = 1: past that threshold the boundary sheds solitons.
import { solve } from "halfline";
import { plotSolution } from "halfline/plot";
import { save } from "../save.js";

for (const [name, a] of Object.entries({ below: 0.8, above: 1.1 })) {
  const solution = solve(
    {
      equation: "i*q_t + q_xx/2 + abs(q)^2*q = 0",
      parameters: { a },
      initial: 0,
      boundary: "q = a*exp(i*t/2)*tanh(t/15)^2",
      window: 20,
      time: 60,
    },
    { tolerance: 1e-3, times: Array.from({ length: 241 }, (_, j) => j / 4) },
  );
  console.log(`a = ${a}: the mass past x = 5 is ${solution.integral("step(x - 5)*abs(q)^2", 60).re.toFixed(3)}.`);
  save(
    `supratransmission-${name}.svg`,
    plotSolution(solution, { kind: "map", title: `NLS driven ${name} the threshold, a = ${a}` }),
  );
}
