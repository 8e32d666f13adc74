import { expanded, oddPower, partial } from "../expression/differentiate.js";
import { JUMPS, type DataSource } from "../expression/functions.js";
import { pointFunction, type PointFunction } from "../expression/pointwise.js";
import {
  add,
  branches,
  call,
  constant,
  data,
  degreeOf,
  diff,
  div,
  field as leafOf,
  fieldsIn,
  isFieldSwitch,
  isPositive,
  isSame,
  mul,
  neg,
  ONE,
  plane,
  sub,
  substitute,
  TIME,
  USES,
  walker,
  withArgs,
  ZERO,
  type Coordinate,
  type Expr,
} from "../expression/tree.js";
import { placeOf } from "../problem/conditions.js";
import type { Model } from "../problem/model.js";
import { ENDS } from "../problem/needs.js";
import { termsOf } from "../problem/symbol.js";
import { doubles, lastAtOrBelow, range } from "../support/arrays.js";
import { perObject } from "../support/cache.js";
import type { Size } from "../survey/sizes.js";
import type { Survey } from "../survey/survey.js";
import { sizeOf, vanishingDiffusivity } from "./magnitudes.js";
import { exponentOf, harmlessPolesIn, roundedPole, roundedPower } from "./powers.js";
import { isClamp, saturationOf, withSoftSaturation, type Saturation } from "./saturation.js";

// Newton's method and the stencils need smooth equations. What is not smooth is rounded off, by an amount that shrinks
// with the tolerance of a run, so that the difference between runs measures the effect.

/** An expression that must stay within bounds: the argument of a root, or of a table. */
export interface Guard {
  expr: Expr;
  low: number;
  high: number;
  table?: string;
}

/** Something has been rounded off where this argument is within `width` of zero. */
export interface Edge {
  argument: Expr;
  width: number;
  isSwitch: boolean;
}

/** A switch in a condition at a `place`. The condition changes by `jump` when it is thrown, and by `leastJump` across its width. */
export interface ConditionSwitch {
  text: string;
  place: number;
  argument: PointFunction;
  width: number;
  jump: PointFunction;
  leastJump: number;
}

/** Whether an expression reads only the values and the slopes at its own place. */
export const isLocal = (expr: Expr): boolean =>
  fieldsIn(expr).every(({ dx, dt, place }) => dx <= 1 && dt === 0 && typeof place !== "number");

const rounding = {
  /** A root is rounded where its argument is below this part of its size, times the tolerance. */
  root: 20,
  /** The same for a pole in a slope. The field is all but level there, and Newton's method fails on a sharper one. */
  poleInSlope: 2e4,
  /** Above this power even the Jacobian of a term in flux form is continuous. */
  smoothPower: 3,
  /** Below minus this part, times the tolerance, the argument is truly negative. */
  negative: 1000,
  /** A moving switch is spread over this part of its argument's size, times the root of the tolerance. */
  switch: 0.1,
  /** After a jump it is wider by this power of the wait over the age. So is the floor under a diffusivity. */
  widening: { ofSwitch: 1 / 3, ofFloor: 1 / 2 },
  /** A diffusivity that vanishes stays above this part of its largest value, times the tolerance. */
  diffusivity: 30,
  /** If it vanishes with the slope the field ends smoothly, and the nodes follow it from this part of its largest value. */
  followed: 0.03,
  /** Where a field saturates, it is clamped over this part of its size, times the root of the tolerance. */
  saturation: 0.05,
  /** Its capacity stays above this part of the largest, times the tolerance. */
  capacity: 1,
  /** Roots of it are rounded by this part of the usual amount. */
  clamped: 0.03,
  /** Up to so many bends of a table of so many `rows` are resolved, if they are narrower than a part of its argument's size. */
  bends: { cell: 20, widest: 0.03, most: 12, rows: 200 },
  /** A field may pass the range of its table by this part of it. */
  table: 0.01,
};

/** The diffusion that shocks get. It is a plane of the lattice, zero until one forms. */
export const VISCOSITY = "viscosity";

/** Whether a field obeys a first-order equation whose speeds depend on the solution. */
export function canShock({ equations, isComplex }: Model, field: number): boolean {
  const { order, timeOrder, block } = equations[field];
  const isNonlinear = (j: number): boolean =>
    termsOf(equations[j].relation).some(({ leaf, slope }) => leaf.dx + leaf.dt > 0 && slope.uses & USES.field);
  return !isComplex && order === 1 && timeOrder === 1 && block.some(isNonlinear);
}

/** Adds diffusion, of order 2 or 4, to whatever is differentiated in time, so that what was conserved still is. */
function withDiffusion(typed: Expr, coefficient: Expr, order: number = 2): Expr {
  const slopeOf = (inner: Expr): Expr => diff(order === 4 ? neg(diff(diff(inner, "space"), "space")) : inner, "space");
  return walker<Expr>((expr, recurse) => {
    const held =
      expr.kind === "field" && expr.dt === 1 && expr.place === undefined
        ? { ...expr, dt: 0, uses: USES.field }
        : undefined;
    const inner = expr.kind === "diff" && expr.along === "time" ? expr.args[0] : held;
    return inner
      ? sub(
          expr,
          coefficient.kind === "plane"
            ? mul(coefficient, diff(diff(inner, "space"), "space"))
            : diff(mul(coefficient, slopeOf(inner)), "space"),
        )
      : withArgs(expr, expr.args.map(recurse));
  })(typed);
}

/**
 * The rows of a table at which its curvature jumps the most, with the width across which that matters. A cell that is w wide
 * in the table's argument errs there by about w²·[k″]/k, which no difference of the field shows.
 */
function bendsOf(
  { knots = doubles(0), evaluate }: DataSource,
  tolerance: number,
  size: number,
): { at: number; width: number }[] {
  const { cell, widest, most } = rounding.bends;
  const bends = range(1, Math.min(knots.length - 1, rounding.bends.rows)).map((j) => {
    const gap = 1e-9 * Math.min(knots[j] - knots[j - 1], knots[j + 1] - knots[j]);
    const jump = evaluate(knots[j] + gap, 2, "re", 1) - evaluate(knots[j] - gap, 2, "re", 1);
    return { at: knots[j], width: cell * Math.sqrt(Math.abs((tolerance * evaluate(knots[j], 0, "re", 1)) / jump)) };
  });
  const sharp = bends.filter(({ width }) => width > 0 && width < widest * size);
  return knots.length > rounding.bends.rows ? [] : sharp.sort((a, b) => a.width - b.width).slice(0, most);
}

/** Whether a field is a thin film that may dry out: its equation is of order 4, with a coefficient that vanishes. */
export function mayDryOut(model: Model, sizes: readonly Size[]): boolean {
  return model.equations.some(({ order }, field) => order === 4 && vanishingDiffusivity(field, model, sizes) > 0);
}

/** What has been measured at a list of sizes, which the runs of a call mostly share: by expression, or by field. */
const measuredAt: (sizes: readonly Size[]) => Map<Expr | number, number> = perObject(() => new Map());

/** Rounds off the relations of a model. An expression with nothing to round comes back as it is. */
export class Regularization {
  readonly guards: Guard[] = [];
  readonly edges: Edge[] = [];
  /** By how much each thing has been rounded off, which depends on the run. */
  readonly amounts: number[] = [];
  readonly saturations: Saturation[];
  hasSwitch = false;
  hasVanishingDiffusivity = false;
  /** True if a diffusivity vanishes with the slope. */
  hasCusps = false;
  /** Guards and edges are watched at all nodes, so those of a single place are not kept. */
  private isInCondition = false;

  constructor(
    private readonly model: Model,
    private readonly sizes: readonly Size[],
    private readonly tolerance: number,
    private readonly dataJumps: Survey["dataJumps"] = [],
    /** A floor under a thin film's coefficient costs much accuracy, so it is only for one that has dried out. */
    private readonly wetsFilms: boolean = false,
  ) {
    this.saturations = model.equations.flatMap((_, field) => saturationOf(field, model, sizes) ?? []);
  }

  /** The equation of a field as it was typed. */
  equation(field: number): Expr {
    const typed = this.relation(this.model.equations[field].typed, false);
    const saturation = this.saturations.find((each) => each.field === field);
    if (saturation) {
      const [width, least] = [this.widthOf(saturation), rounding.capacity * this.tolerance * saturation.capacity];
      this.amounts.push(width, least);
      this.edge(sub(leafOf(field), constant(saturation.level)), width, true);
      this.hasSwitch = true;
      return add(typed, mul(constant(least), leafOf(field, 0, 1)));
    }
    if (canShock(this.model, field)) return withDiffusion(typed, plane(VISCOSITY));
    const { order } = this.model.equations[field];
    const largest = order === 2 || this.wetsFilms ? this.measure(field, vanishingDiffusivity) : 0;
    const unit = this.tolerance * largest;
    this.hasVanishingDiffusivity ||= largest > 0;
    this.amounts.push(unit);
    if (unit === 0) return typed;
    // D becomes √(D² + ε²), which differs by little wherever D is not small, and survives an undershoot.
    const [leading, mass] = [
      { field, dx: order, dt: 0 },
      { field, dx: 0, dt: 1 },
    ].map((by) => partial(expanded(typed), by));
    const diffusivity = div(order === 4 ? leading : neg(leading), mass);
    const readsSlope = fieldsIn(diffusivity).some(({ dx }) => dx > 0);
    this.hasCusps ||= readsSlope;
    const widening = order === 2 ? this.widening(rounding.widening.ofFloor) : ONE;
    const [floor, relative] = [mul(constant(rounding.diffusivity * unit), widening), div(diffusivity, widening)];
    this.guard({ expr: relative, low: -rounding.negative * unit, high: Infinity });
    this.edge(relative, readsSlope ? rounding.followed * largest : rounding.diffusivity * unit, false);
    return withDiffusion(
      typed,
      sub(call("sqrt", add(mul(diffusivity, diffusivity), mul(floor, floor))), diffusivity),
      order,
    );
  }

  relation(root: Expr, isCondition: boolean): Expr {
    this.isInCondition = isCondition;
    const round = this.saturations.reduce(
      (inner, saturation) => (expr: Expr) => withSoftSaturation(expr, saturation, this.widthOf(saturation), inner),
      (expr: Expr) => this.roundedOff(expr),
    );
    return round(root);
  }

  private widthOf({ field }: Saturation): number {
    return rounding.saturation * Math.sqrt(this.tolerance) * this.sizes[field].scale;
  }

  private roundedOff(root: Expr): Expr {
    return walker<Expr>((expr, recurse) => {
      const args = expr.args.map(recurse);
      const rounded = this.roundedAtPole(expr, recurse) ?? this.rounded(expr, args[0]);
      return rounded ?? (args.every((arg, j) => arg === expr.args[j]) ? expr : withArgs(expr, args));
    })(root);
  }

  private measure<Key extends Expr | number>(
    key: Key,
    compute: (key: Key, model: Model, sizes: readonly Size[]) => number,
  ): number {
    const known = measuredAt(this.sizes);
    if (!known.has(key)) known.set(key, compute(key, this.model, this.sizes));
    return known.get(key) as number;
  }

  private edge(given: Expr, width: number, isSwitch: boolean): void {
    const argument = expanded(given);
    if (isLocal(argument) && !this.isInCondition) this.edges.push({ argument, width, isSwitch });
  }

  private guard(guard: Guard): void {
    if (!this.isInCondition && fieldsIn(guard.expr).every(({ place }) => typeof place !== "number"))
      this.guards.push({ ...guard, expr: expanded(guard.expr) });
  }

  /** A switch in a flux puts a kink in the field, which is dear to follow closely. */
  private wideningOf(step: Expr): Expr {
    const { model } = this;
    const isInside = (along: Coordinate): boolean =>
      model.equations.some(({ typed }) =>
        branches(typed).some((part) => part.kind === "diff" && part.along === along && branches(part).includes(step)),
      );
    return isInside("space") && !isInside("time") ? this.widening(rounding.widening.ofSwitch) : ONE;
  }

  /** Just after a jump in the data a rounding is wider, since the layer will dilute its error long before the next stored time. */
  private widening(power: number): Expr {
    const { dataJumps, model, tolerance } = this;
    if (dataJumps.length === 0) return ONE;
    const times = dataJumps.map(({ at }) => at);
    this.amounts.push(...dataJumps.map(({ wait }) => wait));
    const evaluate = (t: number, order: number): number => {
      const jump = dataJumps[lastAtOrBelow(times, t)];
      if (!jump || jump.wait === Infinity) return Number(order === 0);
      const age = t - jump.at + tolerance * jump.wait;
      const factor = (1 + jump.wait / age) ** power;
      return order === 0 ? factor : (-power * factor * jump.wait) / (age * (age + jump.wait));
    };
    return data({ name: "widening", isComplex: false, evaluate }, TIME, model.time);
  }

  /**
   * D·c_x = K·c² has no root once noise turns the flux. So if the data of a field are never negative, an even power of it is
   * continued as an odd one, down to where the field is truly negative.
   */
  private roundedEvenPower(expr: Expr): Expr | undefined {
    const [[leaf], degree] = [fieldsIn(expr), degreeOf(expr)];
    const isAmount = fieldsIn(expr).every((each) => isSame(each, leaf)) && leaf.dx + leaf.dt === 0;
    if (!(degree > 0 && degree % 2 === 0 && isAmount && this.sizes[leaf.field].low >= 0) || this.model.isComplex)
      return undefined;
    const unit = this.tolerance * this.sizes[leaf.field].scale;
    this.amounts.push(unit);
    const factor = substitute(expr, ({ kind }) => (kind === "field" ? ONE : undefined));
    const odd = mul(factor, roundedPower(leaf, degree, rounding.root * unit));
    return add(odd, mul(call("step", sub(constant(-rounding.negative * unit), leaf)), sub(expr, odd)));
  }

  private isInFlux(part: Expr): boolean {
    return this.model.equations.some(({ typed }) =>
      branches(typed).some((each) => each.kind === "diff" && branches(each).includes(part)),
    );
  }

  private roundedAtPole(expr: Expr, round: (part: Expr) => Expr): Expr | undefined {
    const pole = harmlessPolesIn(this.model).get(expr);
    const unit = pole ? this.tolerance * this.measure(pole.base, sizeOf) : 0;
    if (!pole || !(unit > 0)) return undefined;
    const base = round(pole.base);
    this.amounts.push(unit);
    const rounded = { ...pole, base, factor: round(pole.factor) };
    if (fieldsIn(base).some(({ dx }) => dx > 0)) return roundedPole(rounded, rounding.poleInSlope * unit);
    this.guard({ expr: base, low: -rounding.negative * unit, high: Infinity });
    this.edge(base, rounding.root * unit, false);
    return roundedPole(rounded, rounding.root * unit);
  }

  private rounded(expr: Expr, a: Expr): Expr | undefined {
    const { model, tolerance } = this;
    const isMoving = Boolean(a?.uses & USES.field) || a?.uses === (USES.space | USES.time);
    const isAbs = expr.kind === "call" && expr.name === "abs" && !model.isComplex;
    const isKink = (expr.kind === "min" || expr.kind === "max" || isAbs) && Boolean(expr.uses & USES.field);
    this.hasSwitch ||= isKink || (isMoving && expr.kind === "call" && JUMPS.includes(expr.name));
    const evenPower = this.isInCondition && expr.uses & USES.field ? this.roundedEvenPower(expr) : undefined;
    if (evenPower || !isMoving) return evenPower;
    if (expr.kind === "call" && (expr.name === "step" || (expr.name === "sign" && !model.isComplex))) {
      const width = rounding.switch * Math.sqrt(tolerance) * this.measure(a, sizeOf);
      this.amounts.push(width);
      if (!(width > 0)) return undefined;
      const argument = div(call("re", a), this.wideningOf(expr));
      this.edge(argument, width, true);
      const sign = call("tanh", div(argument, constant(width)));
      // At equality a step is 1. That matters where a condition holds a field there.
      const atZero = a.uses & USES.field ? sub(ONE, call("abs", call("sign", call("re", a)))) : ZERO;
      return expr.name === "sign" ? sign : mul(constant(0.5), add(add(ONE, sign), atZero));
    }
    if (!(a.uses & USES.field)) return undefined;
    if (expr.kind === "data" && expr.source.knots) {
      const [first, last] = [expr.source.knots[0], expr.source.knots[expr.source.knots.length - 1]];
      const slack = rounding.table * (last - first);
      this.guard({ expr: a, low: first - slack, high: last + slack, table: expr.source.name });
      if (this.isInFlux(expr))
        for (const { at, width } of bendsOf(expr.source, tolerance, this.measure(a, sizeOf)))
          this.edge(sub(a, constant(at)), width, true);
    }
    const exponent = exponentOf(expr);
    if (model.isComplex || isPositive(a) || exponent <= 0 || Number.isInteger(exponent)) return undefined;
    // A field that is clamped softly never quite reaches the zero of its root.
    const isClamped = this.saturations.length > 0 && branches(a).some(isClamp);
    const unit = (isClamped ? rounding.clamped : 1) * tolerance * this.measure(a, sizeOf);
    this.amounts.push(unit);
    if (!(unit > 0)) return undefined;
    if (!isClamped) this.guard({ expr: a, low: -rounding.negative * unit, high: Infinity });
    // A high power needs no ε.
    if (exponent > rounding.smoothPower) return oddPower(a, exponent);
    if (exponent < 1 && !isClamped) this.edge(a, rounding.root * unit, false);
    return roundedPower(a, exponent, rounding.root * unit);
  }
}

export function switchesInConditions(model: Model, sizes: readonly Size[], tolerance: number): ConditionSwitch[] {
  const part = rounding.switch * Math.sqrt(tolerance);
  return ENDS.flatMap((end) => model.boundaries[end].conditions).flatMap(({ relation, source, end }) =>
    branches(relation)
      .filter(isFieldSwitch)
      .map((step) => {
        const [off, on] = [ZERO, ONE].map((value) =>
          substitute(relation, (each) => (isSame(each, step) ? value : undefined)),
        );
        const [argument, jump] = [step.args[0], sub(on, off)].map((expr) => pointFunction(expr, model.isComplex));
        const leastJump = part * Math.max(sizeOf(on, model, sizes), sizeOf(off, model, sizes));
        return {
          text: source.text,
          place: placeOf(end, model.scope),
          argument,
          jump,
          leastJump,
          width: part * sizeOf(step.args[0], model, sizes),
        };
      }),
  );
}

/** Whether the solution may have an edge at which it is not smooth: a diffusivity vanishes, or a root meets zero. */
export function mayHaveEdge(model: Model, sizes: readonly Size[]): boolean {
  const regularization = new Regularization(model, sizes, Number.EPSILON);
  model.equations.forEach((_, field) => regularization.equation(field));
  const meetsZero =
    regularization.edges.some(({ isSwitch }) => !isSwitch) && sizes.some(({ low, high }) => low <= 0 && high >= 0);
  return meetsZero || regularization.hasVanishingDiffusivity || regularization.saturations.length > 0;
}

/** Whether a field throws a switch inside a derivative, which puts a kink in it. */
export function makesKink({ equations }: Model): boolean {
  return equations.some(({ typed }) =>
    branches(typed).some((part) => part.kind === "diff" && branches(part).some(isFieldSwitch)),
  );
}

/** Whether no derivative in a first-order equation, as it was typed, has a factor that depends on a field. */
export function isInFluxForm(typed: Expr): boolean {
  const holdsDerivative = (arg: Expr): boolean =>
    branches(arg).some((part) => part.kind === "diff" || (part.kind === "field" && part.dx + part.dt > 0));
  const isWeighted = walker<boolean>(({ kind, args }, recurse) => {
    if (kind === "diff" || !args.some(holdsDerivative)) return false;
    const isLinear =
      kind === "add" ||
      kind === "sub" ||
      ((kind === "mul" || kind === "div") && args.some(({ uses }) => !(uses & USES.field)));
    return !isLinear || args.some(recurse);
  });
  return !isWeighted(typed);
}
