import { Complex } from "complex.js";
import { format } from "../expression/format.js";
import { pointFunction } from "../expression/pointwise.js";
import { located } from "../expression/scope.js";
import { add, constant, sub, type Expr } from "../expression/tree.js";
import type { Until } from "../plan/plan.js";
import type { Regions } from "../problem/chart.js";
import { typedOf, type Model } from "../problem/model.js";
import type { WholeState } from "../problem/snapshot.js";
import { startingPlace } from "../problem/system.js";
import type { Fault } from "../run/diagnosis.js";
import { framesOn, nodesAt, type Frames } from "../solution/frames.js";
import { quantityAt } from "../solution/quantity.js";
import { doubles, range } from "../support/arrays.js";
import type { Frame } from "../support/output.js";
import type { Run } from "./run.js";
// A run is made in the coordinates and the unknowns of its model. The user sees those of the problem as it was typed.

/** A region is shown from this many times its least width on. */
const SHOWN = 10;
/** It has vanished once it has shrunk to this many. */
const VANISHED = 300;

/** The nodes of a model that are shown, by their index, with their true places. `valueOf` gives the unknowns of time alone. */
function shownNodes(
  { places, knots, least }: Regions,
  nodes: ArrayLike<number>,
  t: number,
  valueOf: (own: number) => number,
): { x: number[]; indices: number[] } {
  const cuts = places.map(
    (place) => pointFunction(place, false)(0, t, (leaf) => ({ re: valueOf(leaf.field), im: 0 })).re,
  );
  const slack = 1e-12 * knots[knots.length - 1];
  const byRegion = new Map<number, { x: number; index: number }[]>();
  for (let index = 0, last = knots.length - 1; index < nodes.length; index++) {
    const at = knots.findIndex((knot) => Math.abs(nodes[index] - knot) <= slack);
    // Of the two nodes at an interface, the first ends a region and the second begins one.
    const isEnding = nodes[index] === nodes[index + 1] || index === nodes.length - 1;
    const region = at >= 0 ? at - Number(isEnding) : knots.findLastIndex((knot) => knot < nodes[index]);
    const from = Math.max(0, region);
    const slope = region < 0 || region === last ? 1 : (cuts[from + 1] - cuts[from]) / (knots[from + 1] - knots[from]);
    const own = byRegion.get(region) ?? [];
    const x = at >= 0 ? cuts[at] : cuts[from] + (nodes[index] - knots[from]) * slope;
    if (own.length > 0 && x <= own[own.length - 1].x && nodes[index] !== nodes[index - 1]) own.pop();
    byRegion.set(region, own);
    own.push({ x, index });
  }
  const all = [...byRegion.values()];
  const wide = all.filter((own) => own[own.length - 1].x - own[0].x > SHOWN * least);
  // What is left out must leave no gap.
  wide.forEach((own, j) => (own[0].x = j === 0 ? all[0][0].x : wide[j - 1][wide[j - 1].length - 1].x));
  const shown =
    wide.length > 0
      ? wide.flat()
      : [
          { x: cuts[0], index: 0 },
          { x: cuts[0] + least, index: nodes.length - 1 },
        ];
  return { x: shown.map(({ x }) => x), indices: shown.map(({ index }) => index) };
}

export function trueFrameOf({ chart, isComplex }: Model, frame: Required<Frame>, t: number): Required<Frame> {
  if (!chart) return frame;
  const [parts, size] = [isComplex ? 2 : 1, frame.x.length];
  const planes = parts * chart.scope.fields.length;
  if (!chart.regions) return { x: frame.x, values: frame.values.subarray(0, planes * size) };
  const { x, indices } = shownNodes(chart.regions, frame.x, t, (own) => frame.values[parts * own * size]);
  const values = doubles(planes * x.length);
  for (let plane = 0, at = 0; plane < planes; plane++)
    for (const index of indices) values[at++] = frame.values[plane * size + index];
  return { x: Float64Array.from(x), values };
}

export function trueStateOf({ chart }: Model, state: WholeState, t: number): WholeState {
  if (!chart) return state;
  const { fields } = chart.scope;
  const { x, indices } = chart.regions
    ? shownNodes(chart.regions, state.x, t, (own) => state.values[fields[own]].re[0])
    : { x: state.x, indices: range(0, state.x.length) };
  // A rate at a moving node is not that at a fixed place, so no run can go on from it.
  const atRest = Object.entries(state.rates).filter(
    ([name]) => !chart.regions || chart.scope.ofTimeAlone.includes(name),
  );
  const [values, rates] = [state.values, Object.fromEntries(atRest)].map((named) =>
    Object.fromEntries(
      Object.entries(named).flatMap(([name, { re, im }]) =>
        fields.includes(name) ? [[name, { re: indices.map((n) => re[n]), im: im && indices.map((n) => im[n]) }]] : [],
      ),
    ),
  );
  return { x, values, rates };
}

/** A frame of a run at the time t, as it is shown. */
export function shownFrameOf(
  model: Model,
  { modelAt }: Pick<Run, "modelAt">,
  frame: Frame,
  t: number,
): Required<Frame> {
  const own = modelAt?.(t) ?? model;
  return trueFrameOf(own, frame as Required<Frame>, t - (own.scope.origin.time - model.scope.origin.time));
}

export function shownFramesOf(model: Model, run: Pick<Run, "modelAt" | "frames">): Frames {
  const [{ chart }, { frames }] = [model, run];
  if (!chart || !frames.meshes) return frames;
  const shown = frames.times.map((t, j) =>
    shownFrameOf(model, run, { x: nodesAt(frames, j), values: frames.frame(j) }, t),
  );
  return framesOn(
    shown,
    frames.times,
    { ...model, window: chart.scope.extent.space },
    chart.regions ? undefined : frames.h,
  );
}

/** What reads expressions, as they were typed, from one frame of a model. */
export function readerOf(model: Model, frame: Required<Frame>, t: number): (expr: Expr) => Complex {
  const { scope } = typedOf(model);
  const frames = framesOn([trueFrameOf(model, frame, t)], [t], model, model.window);
  return (expr) => quantityAt(expr, { data: { scope, frames, errorEstimate: 1 }, index: 0 });
}

/** The conditions under which a region has vanished, which ends a run. */
export function vanishingOf({ chart, initials }: Model): Until[] {
  if (!chart?.regions) return [];
  const [{ scope }, { places, least }] = [chart, chart.regions];
  return places.slice(1).flatMap((place, j) => {
    const width = sub(place, places[j]);
    const [from, to] = [places[j], place].map((each) => format(add(each, constant(scope.origin.space)), scope));
    const fault = (t: number): Fault => ({
      code: "vanished",
      message: `The region between ${scope.coordinates.space} = ${from} and ${scope.coordinates.space} = ${to} vanishes at ${located(scope, "time", t, 7)}: a front has met an end or another front, and would leave the domain. End the run before that with "until", or check the sign of its speed.`,
    });
    // A region that has been wide has vanished when it is thin again. One that starts empty may also fail to open.
    const isThin = startingPlace(width, initials) <= VANISHED * least;
    const conditions: Until[] = [
      {
        relation: sub(width, constant(VANISHED * least)),
        sense: -1,
        fault,
        memory: { status: isThin ? "spent" : "armed", sense: -1, size: 0 },
      },
      ...(isThin ? [{ relation: add(width, constant(SHOWN * least)), sense: -1, fault }] : []),
    ];
    return width.kind === "constant" ? [] : conditions;
  });
}
