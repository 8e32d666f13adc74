// Richards' equation: water enters dry sand. Centimetres and seconds; the sand of Celia, Bouloutas and Zarba (1990).
import { solve } from "halfline";
import { plotSolution } from "halfline/plot";
import { save } from "../save.js";

const solution = solve({
  equation: "diff(theta, t) = diff(K*(h_z - 1), z)",
  definitions: { theta: "0.075 + 0.212*1.611e6/(1.611e6 + abs(h)^3.96)", K: "0.00944*1.175e6/(1.175e6 + abs(h)^4.74)" },
  coordinates: { space: "z", time: "t" },
  initial: -61.5,
  boundary: "h = -20.7",
  window: 40,
  time: 360,
});

const gained = solution.integral("theta", 360).re - solution.integral("theta", 0).re;
console.log(`In six minutes the top 40 cm gain ${gained.toFixed(3)} cm of water.`);
save("sand.svg", plotSolution(solution));
