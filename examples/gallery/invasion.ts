// A population held at the boundary invades empty ground as a Fisher front, whose speed tends to 2.
import { solve } from "halfline";
import { plotSolution } from "halfline/plot";
import { save } from "../save.js";

const solution = solve({
  equation: "q_t = q_xx + q*(1 - q)",
  initial: 0,
  boundary: "q = tanh(t)^2",
  window: 50,
  time: 25,
});

const speed = (solution.integral("q", 25).re - solution.integral("q", 20).re) / 5;
console.log(`The front moves at ${speed.toFixed(3)}.`);
save("invasion.svg", plotSolution(solution));
