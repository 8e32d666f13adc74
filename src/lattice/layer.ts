import { Complex } from "complex.js";
import type { Field } from "../problem/split.js";
import { power } from "../support/polynomials.js";
import { dampingRate, type Discretization, type Term } from "./discretization.js";
import { chainRuleAt, type Mesh } from "./mesh.js";
import { dampingStencil, stencilFor } from "./stencils.js";

/** Outgoing waves are absorbed by a difference of twice this order, which spares whatever the layer still resolves. */
export const ABSORBER_REACH = 4;
const ABSORBER_STRENGTH = 30;

/** The terms of a row of A in the absorbing layer. */
export function layerTerms(field: Field, discretization: Discretization, mesh: Mesh, node: number): Term[] {
  const { nonlinearRates } = discretization;
  const chain = chainRuleAt(mesh, node);
  const terms = field.linear.map((_, j): Term => {
    let [re, im] = [0, 0];
    for (let d = j; d <= field.order; d++) {
      re += field.linear[d].re * chain[d][j];
      im += field.linear[d].im * chain[d][j];
    }
    const scale = power(mesh.h, j);
    return [new Complex(re / scale, im / scale), stencilFor(discretization.kind, j)];
  });
  if (field.order === 0) return terms;
  const spacing = mesh.h / chain[1][1];
  const ramp = 1 - chain[1][1];
  const waveRate = dampingRate(field, nonlinearRates, spacing);
  if (discretization.dampingReach > 0) terms.push([waveRate, dampingStencil(discretization.dampingReach)]);
  terms.push([ABSORBER_STRENGTH * ramp * waveRate, dampingStencil(ABSORBER_REACH)]);
  // Where the equation's own terms no longer do, a plain viscosity widens a shock or front to a few cells, so that it neither rings nor overshoots.
  const frontRate = nonlinearRates.reduce(
    (total, rate, d) => total + ((d === 1 ? 2 : 4) * rate) / power(spacing, d),
    0,
  );
  const ownRate = (4 * field.linear[field.order].abs()) / power(spacing, field.order);
  terms.push([ramp * ramp * frontRate * (frontRate / (frontRate + ownRate)) ** 2, dampingStencil(1)]);
  return terms;
}
