import { horner } from "../support/polynomials.js";
import { DATA_TERMS } from "./boundary.js";
import { FORCING_TERMS, operatorProduct, type Forcing, type LinearStepper } from "./linear.js";
import type { NonlinearStepper } from "./rungeKutta.js";
import type { System } from "./system.js";
import type { Vectors } from "./vectors.js";

/**
 * The linear problem q′ = A q + b(t) of one step, as a real system. A state lists each field's values at the nodes:
 * the real parts, followed by the imaginary parts if the run is complex.
 */
export interface LinearSystem {
  /** The length of a state. */
  size: number;
  /** out = A q */
  multiply(q: Float64Array, out: Float64Array): void;
  /** out = b(t): the boundary data and the splitting's correction, for t within the step being taken. */
  forcing(t: number, out: Float64Array): void;
}

/** A user's linear step. It is called once for each lattice, and its result advances q in place from t by τ. */
export type LinearStep = (system: LinearSystem) => (q: Float64Array, t: number, tau: number) => void;

/** A user's nonlinear step. It advances q′ = f(q) in place by τ; `f(q, out)` writes the rate to `out`. */
export type NonlinearStep = (f: (q: Float64Array, out: Float64Array) => void, q: Float64Array, tau: number) => void;

export function pluggedNonlinearStepper(step: NonlinearStep, vectors: Vectors): NonlinearStepper {
  const [argument, rate] = [vectors.create(), vectors.create()];
  const state = new Float64Array(vectors.planeCount * vectors.size);
  return (f, q, tau) => {
    const packed = (from: Float64Array, out: Float64Array): void => {
      vectors.unpack(argument, from);
      f(rate, argument);
      vectors.pack(out, rate);
    };
    vectors.pack(state, q);
    step(packed, state, tau);
    vectors.unpack(q, state);
  };
}

function slope(polynomial: Float64Array, offset: number, theta: number): number {
  let value = 0;
  for (let j = DATA_TERMS - 1; j > 0; j--) value = value * theta + j * polynomial[offset + j];
  return value;
}

export function pluggedLinearStepper(make: LinearStep, { lattice, vectors, boundary }: System): LinearStepper {
  const [argument, result] = [vectors.create(), vectors.create()];
  const state = new Float64Array(vectors.planeCount * vectors.size);
  const multiply = operatorProduct(lattice.operators, vectors);
  let current: { t: number; tau: number; forcing: Forcing; isDriven: boolean } | undefined;

  function writeForcing(time: number, out: Float64Array): void {
    vectors.kernels.heap.data.fill(0, result, result + vectors.length);
    if (current) {
      const { t, tau, forcing, isDriven } = current;
      const theta = (time - t) / tau;
      for (let j = 0; j < forcing.count; j++)
        vectors.add(
          result,
          result,
          horner(forcing.polynomials, j * FORCING_TERMS, forcing.terms, theta),
          forcing.vectors[j],
        );
      for (const { field, node, direction, onValue, onRate, part } of isDriven ? boundary.drives : []) {
        const at = vectors.field(result, field) + node;
        vectors.addColumn(
          at,
          direction,
          onValue,
          horner(part, 0, DATA_TERMS, theta),
          horner(part, DATA_TERMS, DATA_TERMS, theta),
        );
        if (onRate)
          vectors.addColumn(at, direction, onRate, slope(part, 0, theta) / tau, slope(part, DATA_TERMS, theta) / tau);
      }
    }
    vectors.pack(out, result);
  }

  const step = make({
    size: state.length,
    forcing: writeForcing,
    multiply(q, out) {
      vectors.unpack(argument, q);
      multiply(result, argument);
      vectors.pack(out, result);
    },
  });

  return {
    longestStep: Infinity,
    advance(out, q, t, tau, forcing) {
      current = { t, tau, forcing, isDriven: true };
      vectors.pack(state, q);
      step(state, t, tau);
      vectors.unpack(out, state);
      boundary.moveTo(1);
      boundary.impose(out);
    },
    respond(out, t, tau, forcing) {
      current = { t, tau, forcing, isDriven: false };
      step(state.fill(0), t, tau);
      vectors.unpack(out, state);
    },
  };
}
