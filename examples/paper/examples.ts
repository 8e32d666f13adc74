// The worked examples of Cisneros and Deconinck.
import type { Options, Problem } from "halfline";

export interface Example {
  problem: Problem & { time: number };
  stencil: Exclude<Options["stencil"], "fourier" | undefined>;
  /** The order in h that the paper states. */
  order: number;
}

const advection = {
  equation: "q_t = -q_x",
  initial: "exp(-x)*sin(4*pi*x)",
  boundary: "q = -sin(4*pi*t)",
  window: 1,
  time: 0.5,
};
const heat = { equation: "q_t = q_xx", initial: "3*x*exp(-x)", boundary: "q = sin(4*pi*t)", window: 1, time: 1.625 };
const hump = "exp(-2*x)*(sin(4*pi*x) + 1)/2";
/** The paper's advection data have a kink in q_xx, which would hide an order above 1.8. */
const smoothAdvection = { ...advection, initial: "exp(-4*x^2)", boundary: "q = exp(-4*t^2)" };

export const EXAMPLES: Record<string, Example> = {
  "forward-advection": {
    problem: { equation: "q_t = q_x", initial: hump, window: 1, time: 0.5 },
    stencil: "forward1",
    order: 1,
  },
  "backward-advection": { problem: advection, stencil: "backward1", order: 1 },
  "centred-advection": { problem: smoothAdvection, stencil: "centered2", order: 2 },
  "second-order-backward-advection": { problem: smoothAdvection, stencil: "backward2", order: 1 },
  "heat-dirichlet": { problem: heat, stencil: "centered2", order: 2 },
  "heat-neumann": {
    problem: { ...heat, initial: "exp(-x)*cos(3*pi*x)", boundary: "q_x = -sin(4*pi*t)/(4*pi)", time: 0.01 },
    stencil: "centered2",
    order: 1,
  },
  "fourth-order-heat": { problem: heat, stencil: "centered4", order: 2 },
  "schrodinger-dirichlet": {
    problem: {
      equation: "q_t = i/2*q_xx",
      initial: "exp(-x)*cos(2*pi*x)",
      boundary: "q = cos(5*pi*t)",
      window: 1,
      time: 0.1,
    },
    stencil: "centered2",
    order: 2,
  },
  "schrodinger-neumann": {
    problem: {
      equation: "q_t = i/2*q_xx",
      initial: "exp(-x)*sin(2*pi*x)",
      boundary: "q_x = 2*pi*cos(pi*t)",
      window: 1,
      time: 1,
    },
    stencil: "centered2",
    order: 1,
  },
};

export const SMALL_TIME = { ...advection, initial: hump, boundary: "q = 1/2 + (1 - 2*pi)*t*exp(-t)" };
