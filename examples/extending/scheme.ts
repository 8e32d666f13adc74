// A splitting scheme is data. This is Strang's with the linear step on the outside.
import { showOrder } from "./fisher.js";

showOrder("own scheme", { method: { order: 2, nonlinear: [0, 1], linear: [1 / 2, 1 / 2] } });
