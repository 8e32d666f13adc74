import odex from "odex";
import { largestMagnitude } from "../support/arrays.js";
import type { NonlinearStep } from "./plugins.js";

const TOLERANCE = 1e-11;

/** The nonlinear step by Gragg–Bulirsch–Stoer extrapolation, to near rounding. A failure leaves NaN, which the driver reports. */
export const odexStep: NonlinearStep = (f, q, tau) => {
  const solver = new odex.Solver(q.length);
  solver.relativeTolerance = TOLERANCE;
  solver.absoluteTolerance = TOLERANCE * (largestMagnitude(q) || 1);
  solver.initialStepSize = 1;
  solver.maxSteps = 500;
  const [argument, rate] = [new Float64Array(q.length), new Float64Array(q.length)];
  let isFinite = true;
  // Time is rescaled to run from 0 to 1, since odex's own thresholds are absolute.
  const scaledRate = (_: number, y: number[]): number[] => {
    argument.set(y);
    f(argument, rate);
    isFinite &&= rate.every(Number.isFinite);
    return Array.from(rate, (value) => (isFinite ? tau * value : 0));
  };
  const { y, outcome } = solver.solve(scaledRate, 0, Array.from(q), 1);
  if (isFinite && outcome === odex.Outcome.Converged) q.set(y);
  else q.fill(NaN);
};
