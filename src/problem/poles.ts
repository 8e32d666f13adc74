import { evaluator } from "../expression/evaluate.js";
import { add, branches, call, constant, mul, sub, substitute, TIME, USES, type Expr } from "../expression/tree.js";
import { sortedDistinct } from "../support/arrays.js";
import { notFinite, type Curve, type Pole } from "./pieces.js";
import { affineForm } from "./scan.js";

/** Data that grow like a power of time below this one have no integral to speak of. */
export const LEAST_POWER = -0.8;

const poles = {
  /** Growth is measured between these distances, as parts of the time, and counts below this power. */
  near: 1e-12,
  far: 1e-9,
  power: -0.01,
  /** A survey stays this part of the time away. */
  margin: 0.02,
};

function polesOf(curve: Curve, time: number): Pole[] {
  const zeros = branches(curve.expr).flatMap((part) => {
    const [offset, slope] = (part.uses === USES.time && affineForm(part)) || [0, 1];
    return -offset / slope > 0 && -offset / slope < time ? [-offset / slope] : [];
  });
  const sizeAt = (t: number): number => evaluator(curve.expr).at(0, t).abs();
  return sortedDistinct(zeros).flatMap((at) => {
    const powers = [1, -1].map(
      (side) =>
        Math.log(sizeAt(at + side * poles.near * time) / sizeAt(at + side * poles.far * time)) /
        Math.log(poles.near / poles.far),
    );
    const power = Math.min(...powers.filter(Number.isFinite));
    if (power < LEAST_POWER) throw notFinite(curve, at);
    return power < poles.power ? [{ at, power }] : [];
  });
}

/** A curve in time with its poles listed, and with t kept away from each: t − s becomes ±√((t − s)² + margin²). */
export function withoutPoles(curve: Curve, time: number): Curve {
  const found = polesOf(curve, time);
  if (found.length === 0) return curve;
  const shifts = found.map(({ at }): Expr => {
    const distance = sub(TIME, constant(at));
    const side = sub(mul(constant(2), call("step", distance)), constant(1));
    return sub(mul(side, call("sqrt", add(mul(distance, distance), constant((poles.margin * time) ** 2)))), distance);
  });
  const away = shifts.reduce(add, TIME);
  return { ...curve, poles: found, expr: substitute(curve.expr, (leaf) => (leaf.kind === "time" ? away : undefined)) };
}
