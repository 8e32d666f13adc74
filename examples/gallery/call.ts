// Black–Scholes: a call option against the price S of the share, with t the years to expiry.
import { solve } from "halfline";
import { plotSolution } from "halfline/plot";
import { save } from "../save.js";

const solution = solve({
  equation: "V_t = sigma^2/2*S^2*V_SS + r*S*V_S - r*V",
  parameters: { sigma: 0.2, r: 0.05, K: 100 },
  coordinates: { space: "S", time: "t" },
  initial: "max(S - K, 0)",
  window: 200,
  time: 1,
});

console.log(
  `At the money it is worth ${solution.at(100, 1).re.toFixed(3)}, with a delta of ${solution.at(100, 1, "V_S").re.toFixed(3)}.`,
);
save("call.svg", plotSolution(solution, { kind: "profiles" }));
