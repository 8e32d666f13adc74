import { nodesIn } from "../mesh/mesh.js";
import type { State } from "../mesh/state.js";
import type { WholeState } from "../problem/snapshot.js";
import type { Form } from "./form.js";

/** A state as plain data, by the names of its unknowns. */
export function wholeStateOf({ mesh, values }: State, { unknowns, parts }: Form, names: readonly string[]): WholeState {
  const atNodes = (plane: Float64Array): number[] => mesh.segments.flatMap((segment) => [...nodesIn(plane, segment)]);
  const state: WholeState = { x: atNodes(mesh.x), values: {}, rates: {} };
  unknowns.forEach(({ role, field, uniform }, unknown) => {
    if (role === "reading") return;
    const [re, im] = values
      .slice(parts * unknown, parts * (unknown + 1))
      .map(atNodes)
      .map((own) => (uniform ? own.fill(own[0]) : own));
    state[role === "rate" ? "rates" : "values"][names[field]] = { re, im };
  });
  return state;
}
