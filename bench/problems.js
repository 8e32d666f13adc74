import { readFileSync } from "node:fs";

const sech = (x) => 1 / Math.cosh(x);

/** The four headline problems. */
export const PROBLEMS = {
  burgers: {
    problem: {
      equation: "q_t = 0.1*q_xx - q*q_x",
      initial: "1 - tanh(5*x + 5/2)",
      boundary: "q = tanh(5*t - 5/2) + 1",
      window: 4.2,
      time: 3,
    },
    exact: (x, t) => 1 - Math.tanh(5 * (x - t) + 2.5),
  },
  nls: {
    problem: {
      equation: "q_t = i/2*q_xx + i*abs(q)^2*q",
      initial: "exp(2*i*x)*sech(x + 3)",
      boundary: "q = exp(-3*i*t/2)*sech(2*t - 3)",
      window: 20,
      time: 4,
    },
    exact: (x, t) => ({ abs: sech(x - 2 * t + 3), arg: 2 * x - 1.5 * t }),
  },
  fisher: {
    problem: {
      equation: "q_t = q_xx + q*(1 - q)",
      initial: "(exp(sqrt(6)*(x + 2)/6) + 1)^(-2)",
      boundary: "q = (exp(-5*t/6 + sqrt(6)/3) + 1)^(-2)",
      window: 27,
      time: 5,
    },
    exact: (x, t) => (1 + Math.exp((x + 2) / Math.sqrt(6) - (5 * t) / 6)) ** -2,
  },
  kdv: {
    problem: {
      equation: "q_t = -q_xxx - 6*q*q_x",
      initial: "2*sech(x + 3)^2",
      boundary: "q = 2*sech(4*t - 3)^2",
      window: 16,
      time: 2.5,
    },
    exact: (x, t) => 2 * sech(x - 4 * t + 3) ** 2,
  },
};

export const NAMES = Object.keys(PROBLEMS);
export const TUNED = JSON.parse(readFileSync(new URL("headline.json", import.meta.url), "utf8"));

/** The largest error over the window at the end time, on and between the nodes. */
export function errorAtEnd(name, solution) {
  const { problem, exact } = PROBLEMS[name];
  const places = Array.from({ length: 1001 }, (_, j) => (problem.window * j) / 1000);
  return Math.max(...places.map((x) => solution.at(x, problem.time).sub(exact(x, problem.time)).abs()));
}
