// The method-of-lines baseline: odex on halfline's own lattice, with its right-hand side on the SIMD kernels.
import type { Complex } from "complex.js";
import type { Options, Problem } from "halfline";
import odex from "odex";
import { differentiate } from "../dist/expression/differentiate.js";
import { evaluator } from "../dist/expression/evaluate.js";
import { withKernels } from "../dist/kernels/pool.js";
import { buildLattice } from "../dist/lattice/lattice.js";
import { buildMesh } from "../dist/lattice/mesh.js";
import { modelOf, splitFor } from "../dist/problem/model.js";
import { operatorProduct } from "../dist/steps/linear.js";
import { buildSystem } from "../dist/steps/system.js";

/** A half-line, cut short. */
export type Cut = Required<Pick<Options, "h" | "length">> &
  Pick<Options, "closure"> & { stencil: Exclude<Options["stencil"], "fourier" | undefined> };

/** The values at the nodes in the window at the end time. */
function methodOfLines(
  problem: Problem,
  { h, length, stencil, closure = "matched" }: Cut,
  tolerance: number,
): [x: number, value: { re: number; im: number }][] {
  const model = splitFor("odex", modelOf(problem));
  const mesh = buildMesh(model, h, length);
  const lattice = buildLattice(model, mesh, { stencil, closure, damped: false });
  return withKernels("simd", (kernels) => {
    const { vectors, boundary, nonlinearity, initialState } = buildSystem(lattice, kernels, model.isComplex);
    const multiply = operatorProduct(lattice.operators, vectors);
    const slopes = boundary.drives.map(({ expr }) => evaluator(differentiate(expr, "time")));
    const [q, rate, rest] = [initialState(), vectors.create(), vectors.create()];
    const packed = new Float64Array(vectors.planeCount * vectors.size);
    const listOf = (vector: number): number[] => {
      vectors.pack(packed, vector);
      const list = [];
      for (let j = 0; j < packed.length; j++) list.push(packed[j]);
      return list;
    };
    const moveTo = (t: number, y: number[]): void => {
      packed.set(y);
      vectors.unpack(q, packed);
      for (const drive of boundary.drives) drive.value.set(drive.evaluator.at(0, t).toVector());
      boundary.impose(q);
    };
    const rightHandSide = (t: number, y: number[]): number[] => {
      moveTo(t, y);
      multiply(rate, q);
      boundary.drives.forEach(({ value, onValue, onRate }, k) => {
        vectors.addColumn(vectors.field(rate, 0), 1, onValue, value[0], value[1]);
        if (!onRate) return;
        const { re, im } = slopes[k].at(0, t);
        vectors.addColumn(vectors.field(rate, 0), 1, onRate, re, im);
      });
      if (nonlinearity) {
        nonlinearity.evaluate(rest, q, t);
        vectors.add(rate, rate, 1, rest);
      }
      return listOf(rate);
    };
    const solver = Object.assign(new odex.Solver(packed.length), {
      relativeTolerance: tolerance,
      absoluteTolerance: tolerance,
      maxSteps: 1e7,
    });
    moveTo(model.time, solver.solve(rightHandSide, 0, listOf(q), model.time).y);
    const values = listOf(q);
    return Array.from(mesh.x.subarray(0, mesh.windowSize), (x, n) => [
      x,
      { re: values[n], im: values[vectors.size + n] ?? 0 },
    ]);
  });
}

/** The loosest tolerance, from `target` down by powers of ten, at which odex is within `target` of `exact(x)`, and the error there. */
export function odexToReach(
  problem: Problem,
  lattice: Cut,
  exact: (x: number) => Complex,
  target: number,
): { error: number; seconds: number; run: () => unknown } | undefined {
  for (let tolerance = target; tolerance > 2e-4 * target; tolerance /= 10) {
    const started = performance.now();
    const error = Math.max(
      ...methodOfLines(problem, lattice, tolerance).map(([x, value]) => exact(x).sub(value).abs()),
    );
    if (error <= target)
      return {
        error,
        seconds: (performance.now() - started) / 1000,
        run: () => methodOfLines(problem, lattice, tolerance),
      };
  }
  return undefined;
}
