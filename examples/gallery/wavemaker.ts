// A wavemaker holds the water up at x = 0, and the raised level leaves as a train of KdV solitons.
import { solve } from "halfline";
import { plotSolution } from "halfline/plot";
import { save } from "../save.js";

const solution = solve(
  { equation: "q_t + 6*q*q_x + q_xxx = 0", initial: 0, boundary: "q = 0.5*tanh(t)^2", window: 40, time: 18 },
  { tolerance: 1e-5 },
);

console.log(`The tallest soliton reaches ${Math.max(...solution.profile(18).re).toFixed(3)}, from a level of 0.5.`);
save("wavemaker.svg", plotSolution(solution));
