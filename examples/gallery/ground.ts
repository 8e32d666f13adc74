// The daily temperature wave goes into the ground, fading and lagging. Kelvin, metres and seconds.
import { solve } from "halfline";
import { plotSolution } from "halfline/plot";
import { save } from "../save.js";

const day = 86400;
const solution = solve({
  equation: "T_t = k*T_zz",
  parameters: { k: 5e-7, day },
  coordinates: { space: "z", time: "t" },
  initial: 285,
  boundary: "T = 285 + 10*sin(2*pi*t/day)",
  window: 0.5,
  time: 3 * day,
});

console.log(`After three days it is ${solution.at(0.2, 3 * day).re.toFixed(3)} K at 20 cm.`);
save("ground.svg", plotSolution(solution));
