// Error against cost for splitting schemes, on a soliton that goes round a ring.
import { convergence } from "halfline";
import { plotConvergence } from "halfline/plot";
import { save } from "../save.js";

const exact = "sech(x - 2*t)*exp(i*x)";
const study = convergence(
  {
    equation: "i*q_t + q_xx + 2*abs(q)^2*q = 0",
    initial: exact,
    domain: "periodic",
    window: ["-10*pi", "10*pi"],
    time: 1,
  },
  {
    values: [1 / 8, 1 / 16, 1 / 32, 1 / 64],
    methods: ["lie", "strang", "yoshida4", "blanes-moan4", "blanes-moan6"],
    exact,
    options: { h: Math.PI / 32 },
  },
);

console.log(study.table);
save("splitting.svg", plotConvergence(study, { cost: "evaluations" }));
