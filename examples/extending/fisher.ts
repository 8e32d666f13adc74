import { convergence, type Options } from "halfline";
import { plotConvergence } from "halfline/plot";
import { save } from "../save.js";

const exact = "(1 + exp((x + 2)/sqrt(6) - 5*t/6))^(-2)";
const problem = { equation: "q_t = q_xx + q*(1 - q)", initial: exact, boundary: `q = ${exact}`, window: 10, time: 5 };

/** Prints and draws the order of a method beside Strang's, on a Fisher front. */
export function showOrder(label: string, options: Options): void {
  const study = convergence(problem, {
    values: [0.1, 0.05, 0.025],
    methods: ["strang", { label, method: "strang", ...options }],
    exact,
    options: { h: 0.25, length: 40 },
  });
  console.log(study.table);
  save(`${label.replaceAll(" ", "-")}.svg`, plotConvergence(study));
}
