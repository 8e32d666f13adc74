import { ProgramBuilder } from "../expression/lower.js";
import type { Program } from "../expression/program.js";
import { MIXES, STAGES } from "../integrator/tableau.js";
import { PAIR, type Pointwise } from "../kernels/kernels.js";
import { clamp, listOf, range } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import type { Form } from "./form.js";
import { DAMPING, stencilOn, stencilsOf } from "./formula.js";
import type { Residual, Row } from "./residual.js";

// The truncation error is what the true solution leaves of the equations on the mesh. It is read from the computed one:
// in the bulk by stencils of higher order, and at a closure by the same sum taken among the nodes.

/** The stencils of higher order reach so many nodes further. */
const FURTHER = 2;
/** In a layer that is thinner than a cell, differences rise toward the end by about this factor a node, however thin it is. */
const MOST_RISE = 6;

/** A residual that is the same at all stages, in the basis of the poles. */
const LEVEL = range(0, PAIR).map((k) => range(0, STAGES).reduce((sum, j) => sum + MIXES.toPoles[STAGES * j + k], 0));

/**
 * From the nodes' places, the planes of values and of rates, and the partials, to the errors of the bulk's rows. No derivative
 * may be above the second.
 */
const programOf: (form: Form) => Program = perObject(({ bulk: { rows, partials }, reach }) => {
  const to = new ProgramBuilder(() => undefined);
  const wide = reach + FURTHER;
  /** A stencil in ξ less the one of higher order, in differences from the middle. */
  const excess = (input: number, d: number): number =>
    range(1, wide + 1)
      .map((k) => {
        const [ahead, behind] = [k, -k].map((offset) => to.sub(to.input(input, wide + offset), to.input(input, wide)));
        const weight = (stencilsOf(reach)[d][reach + k] ?? 0) - stencilsOf(wide)[d][wide + k];
        return to.mul(to.constant(weight), d === 1 ? to.sub(ahead, behind) : to.add(ahead, behind));
      })
      .reduceRight((total, term) => to.add(total, term));
  const stencil = (input: number, d: number, own: number): number =>
    stencilOn(to, (offset) => to.input(input, wide + offset), d, own);
  /** The map has errors too. They are counted by going to the coordinate in which it has none. */
  function errorOf(input: number, d: number): number {
    if (d === DAMPING) return stencil(input, d, reach);
    const slope = to.div(stencil(input, 1, 1), stencil(0, 1, 1));
    const own = to.sub(excess(input, d), to.mul(slope, excess(0, d)));
    if (d === 1) return own;
    const bend = to.sub(stencil(input, 2, 1), to.mul(slope, stencil(0, 2, 1)));
    return to.sub(own, to.mul(to.add(bend, bend), to.div(excess(0, 1), stencil(0, 1, 1))));
  }
  const totals = range(0, rows).map(() => to.constant(0));
  partials.forEach(({ row, plane, stencil: d, isRate }, index) => {
    if (d === 0) return;
    const term = to.mul(to.input(1 + 2 * rows + index, wide), errorOf(1 + plane + (isRate ? rows : 0), d));
    totals[row] = to.add(totals[row], term);
  });
  return to.finish(totals);
});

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

/** The truncation error of the equations on one mesh. */
export class Truncation {
  private readonly run: Pointwise;
  /** The addresses of the nodes' places, and of each row's errors at all points. */
  private readonly places: number;
  private readonly errors: number[];
  private readonly inputs: number[];
  private readonly outputs: number[];

  constructor(private readonly system: Residual) {
    const { form, heap, size, bulk, values, rates } = system;
    const wide = form.reach + FURTHER;
    this.run = system.kernels.pointwise(programOf(form));
    [this.places, ...this.errors] = range(0, 1 + values.length).map(() => heap.allocate(size + 1));
    this.inputs = [
      this.places,
      ...[...values, ...rates].map((at) => at + STAGES * size),
      ...form.bulk.partials.map((_, index) => bulk.probed[form.bulk.rows + index] - bulk.first),
    ];
    this.outputs = listOf(this.errors, (at) => at + wide);
  }

  /** Reads it at the last probe. A node that lacks neighbours takes the error of the nearest that has them. */
  estimate(): void {
    const { system, errors } = this;
    const { data } = system.heap;
    system.placeProbes(this.places);
    this.run(this.inputs, this.outputs, system.size - 2 * (system.form.reach + FURTHER));
    for (const at of errors) {
      for (const { first, last } of system.mesh.segments) {
        data.fill(data[at + first + FURTHER], at + first, at + first + FURTHER);
        data.fill(data[at + last - FURTHER], at + last - FURTHER, at + last + 1);
      }
    }
    for (const row of system.rows) data[errors[row.plane] + row.point] = row.inward === 0 ? 0 : missOf(system, row);
  }

  /** Takes it from the residual at the stages, which then is the residual of the PDE itself. */
  subtract(): void {
    const { rightSide, planeCount, size, heap } = this.system;
    const [{ data }, [a, b, c, d]] = [heap, LEVEL];
    this.errors.forEach((from, plane) => {
      for (let p = 0, at = rightSide + PAIR * plane; p < size; p++, at += PAIR * planeCount) {
        const error = data[from + p];
        data[at] -= a * error;
        data[at + 1] -= b * error;
        data[at + 2] -= c * error;
        data[at + 3] -= d * error;
      }
    });
  }
}
