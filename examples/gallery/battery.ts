// Lithium leaves a spherical particle at a steady rate, until its surface runs low. SI units.
import { solve } from "halfline";
import { plotSolution } from "halfline/plot";
import { save } from "../save.js";

const solution = solve(
  {
    equation: "c_t = diff(D*r^2*c_r, r)/r^2",
    parameters: { D: 3.9e-14, j: 1.45e-5, R: 1e-5 },
    coordinates: { space: "r", time: "t" },
    initial: 25000,
    right: "-D*c_r = j",
    window: 1e-5,
    time: 6000,
  },
  { until: "c(R, t) = 2500" },
);

console.log(`The surface is down to a tenth after ${solution.t.at(-1)?.toFixed(1)} s.`);
save("battery.svg", plotSolution(solution));
