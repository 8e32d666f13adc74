// Solute is fed into a soil column for three days, through a flux inlet. Metres and days.
import { solve } from "halfline";
import { plotSolution } from "halfline/plot";
import { save } from "../save.js";

const solution = solve({
  equation: "c_t = D*c_zz - v*c_z",
  parameters: { D: 0.005, v: 0.1 },
  coordinates: { space: "z", time: "t" },
  initial: 0,
  boundary: "v*c - D*c_z = v*step(3 - t)",
  window: 2,
  time: 10,
});

console.log(`0.3 went in, and ${solution.integral("c", 5).re.toFixed(6)} is in the column on day 5.`);
save("solute.svg", plotSolution(solution));
