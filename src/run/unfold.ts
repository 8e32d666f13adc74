import type { Form } from "../dae/form.js";
import { wholeStateOf } from "../dae/wholeState.js";
import { frameOf } from "../mesh/reading.js";
import type { State } from "../mesh/state.js";
import type { Plan } from "../plan/plan.js";
import { unfoldedPlace } from "../problem/fold.js";
import type { Fold } from "../problem/model.js";
import type { WholeState } from "../problem/snapshot.js";
import { doubles } from "../support/arrays.js";
import { INTERPOLATION_POINTS } from "../support/interpolation.js";
import type { Frame } from "../support/output.js";
import type { Jump } from "./shocks.js";

// What a run gives out is in the true x, also where it has been made on a folded domain.

/** A node of the whole domain: its place, and the index and the side at which a folded state holds it. */
interface Node {
  x: number;
  index: number;
  isTwin: boolean;
}

/** The nodes of a folded mesh in the order of x. With `isTrimmed`, and on a ring, they end a little outside the window. */
function nodesOf({ whole, at }: Fold, s: ArrayLike<number>, isTrimmed: boolean): Node[] {
  const onSide = (isTwin: boolean): Node[] =>
    Array.from(s, (own, index) => ({ x: isTwin ? at - own : at + own, index, isTwin }));
  const once = [...onSide(true).slice(1).reverse(), ...onSide(false)];
  const turns = (by: number): Node[] => once.slice(1).map((node) => ({ ...node, x: node.x + by * whole.window }));
  const all = whole.hasRightEnd ? [-1, 0, 1].flatMap(turns) : once;
  if (!isTrimmed && !whole.hasRightEnd) return all;
  const slack = 1e-12 * whole.window;
  let [first, last] = [
    all.findIndex(({ x }) => x > slack) - 1,
    all.findLastIndex(({ x }) => x < whole.window - slack) + 1,
  ];
  // No interpolation crosses an interface, so nothing beyond one is needed.
  const isApart = (a: number, b: number): boolean => b >= 0 && b < all.length && all[a].x !== all[b].x;
  for (let n = 0; n < INTERPOLATION_POINTS && isApart(first, first - 1); n++) first--;
  for (let n = 0; n < INTERPOLATION_POINTS && isApart(last, last + 1); n++) last++;
  return all.slice(Math.max(0, first), last + 1);
}

/** The frame of a state, with the planes of all fields. */
export function frameIn({ model }: Plan, state: State, parts: number): Required<Frame> {
  const { fold } = model;
  const frame = frameOf(state, parts * model.equations.length, model.window);
  if (!fold) return frame;
  const nodes = nodesOf(fold, frame.x, true);
  const values = doubles(parts * fold.whole.equations.length * nodes.length);
  for (let plane = 0, at = 0; at < values.length; plane++) {
    const twin = parts * fold.twins[Math.floor(plane / parts)] + (plane % parts);
    for (const { index, isTwin } of nodes)
      values[at++] = frame.values[(isTwin ? twin : plane) * frame.x.length + index];
  }
  return { x: Float64Array.from(nodes, ({ x }) => x), values };
}

/** A state as plain data, by the names of its unknowns. */
export function wholeStateIn({ model }: Plan, state: State, form: Form): WholeState {
  const { fold, scope } = model;
  if (!fold) return wholeStateOf(state, form, scope.fields);
  const folded = wholeStateOf(
    state,
    form,
    scope.fields.map((_, own) => String(own)),
  );
  const nodes = nodesOf(fold, folded.x, false);
  const joined = (named: WholeState["values"]): WholeState["values"] =>
    Object.fromEntries(
      fold.whole.scope.fields.flatMap((name, own) => {
        const [near, far] = [named[own], named[fold.twins[own]]];
        const partOf = (a: number[], b: number[]): number[] =>
          nodes.map(({ index, isTwin }) => (isTwin ? b : a)[index]);
        return near ? [[name, { re: partOf(near.re, far.re), im: near.im && far.im && partOf(near.im, far.im) }]] : [];
      }),
    );
  return { x: nodes.map(({ x }) => x), values: joined(folded.values), rates: joined(folded.rates) };
}

/** Jumps by their true fields and places. One near the seam of a ring is listed on both sides of it. */
export function unfoldedJumps({ model }: Plan, jumps: Jump[]): Jump[] {
  const { fold } = model;
  if (!fold) return jumps;
  const { window, hasRightEnd } = fold.whole;
  return jumps.flatMap((jump) => {
    const [at, room] = [unfoldedPlace(model, jump.field, jump.at), jump.to - jump.at];
    return (hasRightEnd ? [at, at - window, at + window] : [at])
      .filter((x) => x + room > 0 && x - room < window)
      .map((x) => ({
        ...jump,
        field: Math.min(jump.field, fold.twins[jump.field]),
        at: x,
        from: x - room,
        to: x + room,
      }));
  });
}

/** The entries of a list by unknown that belong to the problem as it was given. */
export const withoutTwins = ({ model }: Plan, list: readonly number[]): readonly number[] =>
  model.fold ? list.slice(0, model.fold.whole.equations.length) : list;
