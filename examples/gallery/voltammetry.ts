// Linear-sweep voltammetry at a reversible electrode. The potential is in units of RT/nF, and falls at unit rate.
import { solve } from "halfline";
import { plotSolution } from "halfline/plot";
import { save } from "../save.js";

const solution = solve(
  {
    equation: ["a_t = a_xx", "b_t = b_xx"],
    initial: { a: 1, b: 0 },
    boundary: ["a = b*exp(16 - t)", "a_x + b_x = 0"],
    window: 10,
    time: 28,
  },
  { times: Array.from({ length: 1401 }, (_, j) => j / 50) },
);

const peak = Math.max(...solution.t.map((t) => solution.at(0, t, "a_x").re));
console.log(`The peak current is ${peak.toFixed(4)}; Randles and Ševčík give 0.4463.`);
save("voltammetry.svg", plotSolution(solution, { kind: "boundary" }));
