import { derivativeName } from "../expression/scope.js";
import type { SplitModel } from "../problem/split.js";
import { range } from "../support/arrays.js";
import { HalflineError } from "../support/errors.js";
import { binomial, derivativeWeights } from "../support/polynomials.js";

export interface StencilKind {
  side: "forward" | "backward" | "centered";
  /** p, the order of accuracy. */
  accuracy: number;
}

export const STENCILS = {
  forward1: { side: "forward", accuracy: 1 },
  forward2: { side: "forward", accuracy: 2 },
  backward1: { side: "backward", accuracy: 1 },
  backward2: { side: "backward", accuracy: 2 },
  centered2: { side: "centered", accuracy: 2 },
  centered4: { side: "centered", accuracy: 4 },
  centered6: { side: "centered", accuracy: 6 },
  centered8: { side: "centered", accuracy: 8 },
} as const satisfies Record<string, StencilKind>;

export type StencilName = keyof typeof STENCILS;

/** Weights for h = 1 on the offsets −left to right. */
export interface Stencil {
  left: number;
  right: number;
  weights: readonly number[];
}

function buildStencil({ side, accuracy }: StencilKind, derivative: number): Stencil {
  const fullReach =
    side === "centered" ? Math.ceil(accuracy / 2) + Math.floor((derivative - 1) / 2) : accuracy + derivative - 1;
  const reach = derivative === 0 ? 0 : fullReach;
  const [left, right] = [side === "forward" ? 0 : reach, side === "backward" ? 0 : reach];
  const weights = derivativeWeights(range(-left, right + 1), 0, derivative);
  // Exact symmetry keeps a conservative problem conservative in floating point.
  const symmetric = weights.map((weight, j) => (weight + (-1) ** derivative * weights[2 * reach - j]) / 2);
  return { left, right, weights: side === "centered" ? symmetric : weights };
}

const stencils: Record<StencilKind["side"], Stencil[][]> = { forward: [], backward: [], centered: [] };
const dampingStencils: Stencil[] = [];

export function stencilFor(kind: StencilKind, derivative: number): Stencil {
  return ((stencils[kind.side][kind.accuracy] ??= [])[derivative] ??= buildStencil(kind, derivative));
}

/** The stencil whose symbol is −sin(kh/2)^(2·reach): it damps the shortest wave at rate 1 and spares long ones. */
export function dampingStencil(reach: number): Stencil {
  const weightAt = (j: number): number => ((j % 2 === 0 ? -1 : 1) * binomial(2 * reach, reach + j)) / 4 ** reach;
  return (dampingStencils[reach] ??= { left: reach, right: reach, weights: range(-reach, reach + 1).map(weightAt) });
}

/** Why a stencil cannot serve a field, for the reasons that Cisneros and Deconinck give. */
export function stencilFault(model: SplitModel, index: number, name: StencilName): string | undefined {
  const { order, linear } = model.fields[index];
  const { side } = STENCILS[name];
  if (side === "centered" || order === 0) return undefined;
  const leading = derivativeName(model.scope, index, order);
  if (order > 1) {
    const reason =
      side === "forward"
        ? "the boundary terms drop out of the solution, so it would ignore the boundary data and the lattice problem is ill-conditioned"
        : "it needs more ghost values than the boundary conditions and the symmetries of its dispersion relation can remove";
    return `The one-sided stencil ${name} is not a natural discretization of ${leading}: ${reason}. Use a centred stencil, such as centered2.`;
  }
  const upwind = linear[1].re > 0 ? "forward" : "backward";
  if (side === upwind) return undefined;
  return (
    `The stencil ${name} is downwind for this sign of ${leading}: its modified equation has a negative diffusion coefficient, ` +
    `so the lattice problem is ill-posed and unstable. Use the upwind stencil ${upwind}${STENCILS[name].accuracy}.`
  );
}

export function checkStencil(model: SplitModel, name: StencilName): void {
  const fault = model.fields.map((_, index) => stencilFault(model, index, name)).find(Boolean);
  if (fault) throw new HalflineError("unsuitable-method", fault, { key: "stencil" });
}
