// A linear step of your own: the explicit midpoint rule for q′ = A q + b(t), in substeps short enough to be stable.
import type { LinearStep } from "halfline";
import { showOrder } from "./fisher.js";

const SUBSTEPS = 10;

const linearStep: LinearStep = ({ size, multiply, forcing }) => {
  const [product, b, middle] = [0, 0, 0].map(() => new Float64Array(size));
  const advance = (out: Float64Array, from: Float64Array, at: Float64Array, t: number, tau: number): void => {
    multiply(at, product);
    forcing(t, b);
    from.forEach((value, n) => (out[n] = value + tau * (product[n] + b[n])));
  };
  return (q, t, tau) => {
    const k = tau / SUBSTEPS;
    for (let j = 0; j < SUBSTEPS; j++) {
      advance(middle, q, q, t + j * k, k / 2);
      advance(q, q, middle, t + (j + 0.5) * k, k);
    }
  };
};

showOrder("own linear", { linearStep });
