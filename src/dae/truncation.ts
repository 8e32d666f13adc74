import { MIXES, STAGES } from "../integrator/tableau.js";
import { PAIR } from "../kernels/kernels.js";
import type { Mesh } from "../mesh/mesh.js";
import { clamp, doubles, listOf, range } from "../support/arrays.js";
import { DAMPING, stencilsOf } from "./formula.js";
import type { Residual, Row } from "./residual.js";

// The truncation error is what the true solution leaves of the equations on the mesh. It is read from the computed one:
// in the bulk by stencils of higher order, and at a closure by the same sum taken among the nodes.

/** The stencils of higher order reach so many nodes further. */
const FURTHER = 2;
/** In a layer that is thinner than a cell, differences rise toward the end by about this factor a node, however thin it is. */
const MOST_RISE = 6;

/** A residual that is the same at all stages, in the basis of the poles. */
const LEVEL = range(0, PAIR).map((k) => range(0, STAGES).reduce((sum, j) => sum + MIXES.toPoles[STAGES * j + k], 0));

const knownExcesses: number[][][] = [];

/** For the first and second derivative: the weights, from the middle on, of a stencil less those of the higher order. */
function excessesOf(reach: number): number[][] {
  return (knownExcesses[reach] ??= [1, 2].map((d) =>
    range(0, reach + FURTHER + 1).map(
      (k) => (stencilsOf(reach)[d][reach + k] ?? 0) - stencilsOf(reach + FURTHER)[d][reach + FURTHER + k],
    ),
  ));
}

/** The errors of the first two derivatives in ξ. A node that lacks neighbours takes those of the nearest that has them. */
function errorsInXi({ segments, reach }: Mesh, values: Float64Array): Float64Array[] {
  const [[odd, even], slopes, bends] = [excessesOf(reach), doubles(values.length), doubles(values.length)];
  for (const { first, last } of segments) {
    for (let p = first + FURTHER; p <= last - FURTHER; p++) {
      let slope = 0;
      let bend = 0;
      for (let k = 1; k < odd.length; k++) {
        const ahead = values[p + k] - values[p];
        const behind = values[p - k] - values[p];
        slope += odd[k] * (ahead - behind);
        bend += even[k] * (ahead + behind);
      }
      slopes[p] = slope;
      bends[p] = bend;
    }
    for (let k = 0; k < FURTHER; k++) {
      slopes[first + k] = slopes[first + FURTHER];
      bends[first + k] = bends[first + FURTHER];
      slopes[last - k] = slopes[last - FURTHER];
      bends[last - k] = bends[last - FURTHER];
    }
  }
  return [slopes, bends];
}

/** The same errors in the coordinate in which the map has none, so that its errors `ofMap` are counted too. */
function errorsOf(mesh: Mesh, [ofStretch, ofCurve]: Float64Array[], values: Float64Array): Float64Array[] {
  const [{ x }, [slopes, bends]] = [mesh, errorsInXi(mesh, values)];
  for (const { first, last } of mesh.segments) {
    for (let p = first; p <= last; p++) {
      const inverse = 1 / (x[p + 1] - x[p - 1]);
      const slope = (values[p + 1] - values[p - 1]) * inverse;
      const bend = values[p + 1] - 2 * values[p] + values[p - 1] - slope * (x[p + 1] - 2 * x[p] + x[p - 1]);
      slopes[p] -= slope * ofStretch[p];
      bends[p] -= slope * ofCurve[p] + 4 * bend * ofStretch[p] * inverse;
    }
  }
  return [slopes, bends];
}

/** All of the damping is error. */
function dampedOf({ segments, reach }: Mesh, values: Float64Array): Float64Array {
  const [weights, out] = [stencilsOf(reach)[DAMPING], doubles(values.length)];
  for (const { first, last } of segments) {
    for (let p = first; p <= last; p++) {
      let total = 0;
      for (let k = 1; k <= reach; k++) total += weights[reach + k] * (values[p + k] - 2 * values[p] + values[p - k]);
      out[p] = total;
    }
  }
  return out;
}

/** The sums of a row at the probe, moved by so many points. */
function sumOf({ values, size, heap: { data } }: Residual, { sums }: Row, shift: number): number {
  let total = 0;
  for (const { plane, point, step, weights } of sums) {
    const first = values[plane] + STAGES * size + point + shift;
    for (let k = 1; k < weights.length; k++) total += weights[k] * (data[first + k * step] - data[first]);
  }
  return total;
}

/** What the true solution leaves of a closure. Where the sums rise toward the end, as in a layer, they go on rising past it. */
function missOf(system: Residual, row: Row): number {
  const step = Math.sign(row.inward);
  const nearest = sumOf(system, row, row.inward);
  const next = Math.max(
    Math.abs(sumOf(system, row, row.inward + step)),
    Math.abs(sumOf(system, row, row.inward + 2 * step)),
  );
  return nearest * clamp(Math.abs(nearest) / next || 1, 1, MOST_RISE) ** Math.abs(row.inward);
}

/** The truncation error of each row at the last probe, whose nodes are those of the `mesh`. No derivative may be above the second. */
export function truncationOf(system: Residual, mesh: Mesh, isDamped: boolean): Float64Array[] {
  const { bulk, size, heap } = system;
  const [{ data }, { partials, rows }] = [heap, bulk.formula];
  const probed = (at: number): Float64Array => data.subarray(at + STAGES * size, at + (STAGES + 1) * size);
  const [ofMap, known] = [errorsInXi(mesh, mesh.x), new Map<number, Float64Array[]>()];
  const out = listOf(system.values, () => doubles(size));
  partials.forEach(({ row, plane, stencil, isRate }, index) => {
    if (stencil === 0 || (stencil === DAMPING && !isDamped)) return;
    const at = (isRate ? system.rates : system.values)[plane];
    if (!known.has(at)) known.set(at, errorsOf(mesh, ofMap, probed(at)));
    const errors = stencil === DAMPING ? dampedOf(mesh, probed(at)) : (known.get(at) as Float64Array[])[stencil - 1];
    const [own, from] = [out[row], bulk.probed[rows + index] - bulk.first];
    for (const { first, last } of mesh.segments)
      for (let p = first; p <= last; p++) own[p] += data[from + p] * errors[p];
  });
  for (const row of system.rows) out[row.plane][row.point] = row.inward === 0 ? 0 : missOf(system, row);
  return out;
}

/** Takes that from the residual at the stages, which then is the residual of the PDE itself. */
export function subtractAtStages(system: Residual, truncation: readonly Float64Array[]): void {
  const [{ rightSide, planeCount }, { data }] = [system, system.heap];
  truncation.forEach((errors, plane) => {
    for (let p = 0, at = rightSide + PAIR * plane; p < errors.length; p++, at += PAIR * planeCount)
      for (let k = 0; k < PAIR; k++) data[at + k] -= LEVEL[k] * errors[p];
  });
}
