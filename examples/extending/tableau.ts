// The nonlinear step by a Butcher tableau: Ralston's second-order method.
import { showOrder } from "./fisher.js";

showOrder("own tableau", { rungeKutta: { a: [[], [2 / 3]], b: [1 / 4, 3 / 4] } });
