import { partial } from "../expression/differentiate.js";
import { evaluator } from "../expression/evaluate.js";
import { NIL, ProgramBuilder } from "../expression/lower.js";
import type { Program } from "../expression/program.js";
import {
  constant,
  degreeOf,
  div,
  field,
  fieldsIn,
  isNumber,
  isSame,
  mul,
  neg,
  total,
  USES,
  type Expr,
} from "../expression/tree.js";
import type { Pointwise } from "../kernels/kernels.js";
import { samplerOf, type Sampler } from "../kernels/sampler.js";
import { notFinite } from "../problem/pieces.js";
import { listOf } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import { profileOnRing } from "./profiles.js";
import { exactMultiplier, Ring } from "./ring.js";

/** The planes that a flow reads: the two parts of the length of its step. */
export const STEP_PLANES = ["step re", "step im"];

/** A term that is a derivative, of this order, of an expression. */
interface Flux {
  field: number;
  order: number;
  expr: Expr;
}

/** The terms of a sum, with constant factors multiplied out. */
export function summandsOf(expr: Expr): Expr[] {
  const [a, b] = expr.args;
  if (expr.kind === "add" || expr.kind === "sub")
    return [...summandsOf(a), ...summandsOf(b).map((term) => (expr.kind === "sub" ? neg(term) : term))];
  if (expr.kind === "mul" && a.kind === "constant") return summandsOf(b).map((term) => mul(a, term));
  return expr.kind === "div" && b.kind === "constant" ? summandsOf(a).map((term) => div(term, b)) : [expr];
}

/** c·uᵖ·u_x is the derivative of c·uᵖ⁺¹/(p + 1). That spares a transform, and keeps the mean exactly. */
function fluxIn(term: Expr): Expr | undefined {
  const slope = fieldsIn(term).find(({ dx }) => dx === 1);
  if (!slope || term.uses !== USES.field || fieldsIn(term).some((leaf) => leaf.field !== slope.field || leaf.dx > 1))
    return undefined;
  const [factor, degree] = [partial(term, slope), degreeOf(term)];
  const isPlain = degree > 0 && fieldsIn(factor).every(({ dx }) => dx === 0) && degreeOf(factor) === degree - 1;
  return isPlain ? mul(constant(1 / degree), mul(factor, field(slope.field))) : undefined;
}

interface Compiled {
  program: Program;
  /** Each is read as two inputs, a real and an imaginary plane. */
  leaves: Expr[];
  fluxes: Flux[];
}

function compile(rates: readonly Expr[], parts: number, conserves: boolean): Compiled {
  const fluxes = rates.flatMap((rate, own): Flux[] => {
    const terms = conserves ? summandsOf(rate) : [rate];
    const inner = terms.map((term) => (conserves ? fluxIn(term) : undefined));
    const [plain, flux] = [total(terms.filter((_, j) => !inner[j])), total(inner.flatMap((each) => each ?? []))];
    if (isNumber(flux, 0)) return [{ field: own, order: 0, expr: rate }];
    return [
      { field: own, order: 1, expr: flux },
      ...(isNumber(plain, 0) ? [] : [{ field: own, order: 0, expr: plain }]),
    ];
  });
  const leaves: Expr[] = [];
  const builder = new ProgramBuilder((expr, to) => {
    if (expr.kind === "constant" || (expr.uses & USES.field && expr.args.length > 0)) return undefined;
    if (!leaves.some((leaf) => isSame(leaf, expr))) leaves.push(expr);
    const input = 2 * leaves.findIndex((leaf) => isSame(leaf, expr));
    const isComplex = expr.kind === "field" ? parts === 2 : expr.kind !== "plane" && !evaluator(expr).isReal;
    return [to.input(input), isComplex ? to.input(input + 1) : NIL];
  });
  return { program: builder.finish(fluxes.flatMap(({ expr }) => builder.lower(expr).slice(0, parts))), leaves, fluxes };
}

const variantsOf: (rates: readonly Expr[]) => Record<string, Compiled> = perObject(() => ({}));

/** Formulas for all fields, evaluated at the nodes of a ring. Derivatives are taken by their modes. */
export class Terms {
  evaluations = 0;
  /** True if they hold no derivative, so that values at the nodes are all they need. */
  readonly isLocal: boolean;
  private readonly kernel: Pointwise;
  private readonly inputs: number[] = [];
  private readonly outputs: number[] = [];
  private readonly reads: { offset: number; dx: number; at: number; input: number }[] = [];
  private readonly writes: { offset: number; order: number; at: number; keep: boolean }[];
  private readonly varying: { sample: Sampler; outputs: number[] }[] = [];
  private readonly stepPlanes: number[] = [];
  private readonly points: number[];
  private time = NaN;

  constructor(
    private readonly ring: Ring,
    rates: readonly Expr[],
  ) {
    const { vectors, kernels } = ring;
    const conserves = ring.multiplier === exactMultiplier;
    const variant = `${vectors.parts} ${conserves}`;
    const { program, leaves, fluxes } = (variantsOf(rates)[variant] ??= compile(rates, vectors.parts, conserves));
    this.kernel = kernels.pointwise(program);
    this.points = [vectors.createPlanes(1), vectors.createPlanes(1)];
    kernels.heap.data.set(ring.places, this.points[0]);
    for (const leaf of leaves) {
      const at = vectors.createPlanes(2);
      const input = this.inputs.push(at, at + vectors.stride) - 2;
      if (leaf.kind === "field") this.reads.push({ offset: vectors.field(0, leaf.field), dx: leaf.dx, at, input });
      else if (leaf.kind === "plane") this.stepPlanes[STEP_PLANES.indexOf(leaf.name)] = at;
      else if (leaf.uses & USES.time)
        this.varying.push({ sample: samplerOf(leaf, kernels), outputs: [at, at + vectors.stride] });
      else vectors.setPlanes(at, profileOnRing({ expr: leaf, along: "space", key: "equation" }, ring), true);
    }
    this.writes = listOf(fluxes, ({ field: own, order }, j) => {
      const at = vectors.createPlanes(2);
      this.outputs.push(...[at, at + vectors.stride].slice(0, vectors.parts));
      return { offset: vectors.field(0, own), order, at, keep: j > 0 && fluxes[j - 1].field === own };
    });
    this.isLocal = this.reads.every(({ dx }) => dx === 0) && fluxes.every(({ order }) => order === 0);
  }

  private moveTo(t: number): void {
    const { ring, points } = this;
    this.evaluations++;
    if (t === this.time || this.varying.length === 0) return;
    this.time = t;
    ring.kernels.heap.data.fill(t, points[1], points[1] + ring.size + 1);
    for (const { sample, outputs } of this.varying)
      if (sample(points, outputs, ring.size) >= 0) throw notFinite({ along: "time", key: "equation" }, t);
  }

  setStep(re: number, im: number): void {
    const { kernels, size } = this.ring;
    this.stepPlanes.forEach((at, part) => kernels.heap.data.fill(part === 0 ? re : im, at, at + size));
  }

  /** From the modes of the state to those of the formulas. */
  onModes(out: number, q: number, t: number): void {
    const { ring, reads, writes } = this;
    this.moveTo(t);
    for (let j = 0; j < reads.length; j++) ring.toNodes(reads[j].at, q + reads[j].offset, reads[j].dx);
    this.kernel(this.inputs, this.outputs, ring.size);
    for (let j = 0; j < writes.length; j++)
      ring.toModes(out + writes[j].offset, writes[j].at, writes[j].order, writes[j].keep);
  }

  /** From values to values, for local formulas. `out` is not q. */
  onNodes(out: number, q: number, t: number): void {
    const { vectors, size } = this.ring;
    this.moveTo(t);
    const inputs = [...this.inputs];
    for (const { offset, input } of this.reads)
      [inputs[input], inputs[input + 1]] = [q + offset, q + offset + vectors.imaginary];
    this.kernel(
      inputs,
      this.outputs.map((_, plane) => vectors.plane(out, plane)),
      size,
    );
  }
}
