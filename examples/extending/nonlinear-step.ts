// A nonlinear step of your own: the implicit midpoint rule, by iteration.
import type { NonlinearStep } from "halfline";
import { showOrder } from "./fisher.js";

const nonlinearStep: NonlinearStep = (f, q, tau) => {
  const [middle, rate] = [q.slice(), q.slice()];
  for (let iteration = 0; iteration < 4; iteration++) {
    f(middle, rate);
    q.forEach((value, n) => (middle[n] = value + (tau / 2) * rate[n]));
  }
  q.forEach((value, n) => (q[n] = value + tau * rate[n]));
};

showOrder("own nonlinear", { nonlinearStep });
