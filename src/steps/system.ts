import type { Expr } from "../expression/tree.js";
import type { Kernels } from "../kernels/kernels.js";
import type { Lattice } from "../lattice/lattice.js";
import { profileOn } from "../lattice/profiles.js";
import { initialCurve } from "../problem/curves.js";
import type { Counts } from "../support/output.js";
import { Boundary } from "./boundary.js";
import { Nonlinearity } from "./nonlinearity.js";
import { hasRest } from "./rest.js";
import { Vectors } from "./vectors.js";

/** A lattice problem laid out on a heap, ready to be stepped. */
export interface System {
  lattice: Lattice;
  vectors: Vectors;
  boundary: Boundary;
  /** Absent when F is zero. */
  nonlinearity?: Nonlinearity;
  /** A part of F, by its formula for each field. */
  nonlinearityOf(rates: readonly Expr[]): Nonlinearity;
  counts: Counts;
  /** A new vector with the initial data. */
  initialState(): number;
}

/** `rough` lists the points in x across which the data are averaged, not sampled. */
export function buildSystem(
  lattice: Lattice,
  kernels: Kernels,
  isComplex: boolean,
  rough: readonly number[] = [],
): System {
  const { model, mesh } = lattice;
  const vectors = new Vectors(kernels, mesh.x.length, model.fields.length, isComplex ? 2 : 1);
  const boundary = new Boundary(lattice, vectors);
  const counts = { evaluations: 0, solves: 0 };
  return {
    lattice,
    vectors,
    boundary,
    counts,
    nonlinearity: hasRest(model) ? new Nonlinearity(lattice, vectors, boundary, rough, counts) : undefined,
    nonlinearityOf(rates: readonly Expr[]): Nonlinearity {
      const fields = model.fields.map((field, own) => ({ ...field, rest: rates[own] }));
      return new Nonlinearity({ ...lattice, model: { ...model, fields } }, vectors, boundary, rough, counts);
    },
    initialState(): number {
      const q = vectors.create();
      model.fields.forEach((field, index) =>
        vectors.setPlanes(vectors.field(q, index), profileOn(initialCurve(field), mesh, rough), isComplex),
      );
      return q;
    },
  };
}
