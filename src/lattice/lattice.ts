import type { SplitModel } from "../problem/split.js";
import { discretize, type Discretization, type SpatialMethod } from "./discretization.js";
import type { Mesh } from "./mesh.js";
import { Operator } from "./operator.js";

/** A problem on a mesh: q′ = A q + b(t) + F(q, t). */
export interface Lattice {
  model: SplitModel;
  mesh: Mesh;
  method: SpatialMethod;
  discretizations: Discretization[];
  operators: Operator[];
}

export function buildLattice(model: SplitModel, mesh: Mesh, method: SpatialMethod): Lattice {
  const discretizations = model.fields.map((field, index) => discretize(field, index, method));
  const operators = discretizations.map((discretization, index) => new Operator(model, index, discretization, mesh));
  return { model, mesh, method, discretizations, operators };
}
