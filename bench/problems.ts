import { readFileSync } from "node:fs";
import type { Options, Problem, Solution } from "halfline";

export type Plain = Problem & { window: number; time: number };
type Value = number | { abs: number; arg: number };
export type Tuning = Options &
  Required<Pick<Options, "h" | "dt" | "length" | "order">> & {
    stencil: Exclude<Options["stencil"], "fourier" | undefined>;
  };

const sech = (x: number): number => 1 / Math.cosh(x);

/** The four headline problems. */
export const PROBLEMS: Record<string, { problem: Plain; exact: (x: number, t: number) => Value }> = {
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

/** By the error to reach, and then by problem: the quickest lattice and order that a search found, and its count of steps. */
const TUNINGS: Record<
  string,
  Record<string, Pick<Tuning, "length" | "stencil" | "order"> & Record<"cells" | "steps", number>>
> = JSON.parse(readFileSync(new URL("tuned.json", import.meta.url), "utf8"));

export function tuningOf(name: string, target: number = 1e-6): Tuning {
  const { time } = PROBLEMS[name].problem;
  const { cells, steps, ...rest } = TUNINGS[target.toExponential()][name];
  return { method: "adams", ...rest, h: rest.length / cells, dt: time / steps, times: [time] };
}

export const placesIn = (window: number, count: number = 1000): number[] =>
  Array.from({ length: count + 1 }, (_, j) => (window * j) / count);

/** The largest error over the window at the end time, on and between the nodes. */
export function errorAtEnd(name: string, solution: Solution): number {
  const { problem, exact } = PROBLEMS[name];
  return Math.max(
    ...placesIn(problem.window).map((x) => solution.at(x, problem.time).sub(exact(x, problem.time)).abs()),
  );
}

/** Burgers' equation on [0, 1], with the data of an exact solution. */
export function burgersWith(formula: string, nu: number): Plain {
  const condition = `u = ${formula}`;
  const equation = "u_t = nu*u_xx - u*u_x";
  return { equation, parameters: { nu }, initial: formula, boundary: condition, right: condition, window: 1, time: 1 };
}

export const ONE_FRONT = "0.5 - 0.5*tanh((x - 0.5*t - 0.25)/(4*nu))";
const [A, B, C] = ["exp((0.5 - x - 4.95*t)*0.05/nu)", "exp((0.5 - x - 0.75*t)*0.25/nu)", "exp((0.375 - x)*0.5/nu)"];
export const TWO_FRONTS = `(0.1*${A} + 0.5*${B} + ${C})/(${A} + ${B} + ${C})`;
