import { differentiate, expanded } from "../expression/differentiate.js";
import type { Scope } from "../expression/scope.js";
import {
  add,
  call,
  constant,
  diff,
  div,
  field,
  fixCoordinate,
  mul,
  ONE,
  operate,
  readAt,
  SPACE,
  sub,
  substitute,
  total,
  USES,
  walker,
  withArgs,
  ZERO,
  type Coordinate,
  type Expr,
} from "../expression/tree.js";
import type { Equation } from "./equation.js";
import { initialJet, type Initials } from "./initial.js";
import { beside } from "./interfaces.js";
import type { Cut } from "./junctions.js";
import { coefficientAt } from "./symbol.js";
import { FAR_END, isSamePlace, rootOf, startingPlace, type System } from "./system.js";

// Where ends or interfaces move, each region between two of them is mapped evenly onto a fixed one in ξ (Landau, 1950).
// The equations are rewritten in ξ, so the solver sees a problem with fixed layers, whose coefficients hold the unknowns.

/** How the model that is solved stands to the problem that was typed. */
export interface Chart {
  /** The names and the unknowns of that problem. The model may have hidden unknowns after them. */
  scope: Scope;
  equations: readonly Equation[];
  initials: Initials;
  /** The ends and the interfaces, if any of them moves. */
  regions?: Regions;
  /** Set if an integral runs on past the window: how far its integrand matters at the start. */
  tail?: number;
}

export interface Regions {
  /** The true place of each cut, and its ξ. */
  places: readonly Expr[];
  knots: readonly number[];
  /** A region is never taken as thinner than this. */
  least: number;
}

const charting = {
  /** The least width of a region, as a part of the length scale. */
  least: 1e-8,
  /** In ξ, a region whose width changes has at least this part of that scale. */
  share: 0.25,
  /** On a half-line whose end moves, the window in ξ is this many times the true one at the start. */
  retreat: 4,
};

const powerOfTwo = (size: number): number => 2 ** Math.round(Math.log2(size));

/** A length that suits a problem whose window moves: its width, or else how far its fields spread or its ends travel. */
export function lengthScaleOf({ window, initials, scope }: System, equations: readonly Equation[]): number {
  const widthAt = (t: number): number => startingPlace(window[1], initials, t) - startingPlace(window[0], initials, t);
  const point = {
    x: startingPlace(window[0], initials),
    t: 0,
    jet: initialJet(initials, startingPlace(window[0], initials)),
  };
  const spreads = equations.map(({ relation, order, timeOrder }, own) => {
    const rate = coefficientAt(relation, own, order, 0, point).div(coefficientAt(relation, own, 0, timeOrder, point));
    return order > 0 && timeOrder > 0 ? (rate.abs() * scope.extent.time ** timeOrder) ** (1 / order) : 0;
  });
  const [widths, isSize] = [
    [widthAt(0), widthAt(scope.extent.time)],
    (size: number): boolean => size > 0 && size < Infinity,
  ];
  return powerOfTwo(Math.max(0, ...widths.filter(isSize)) || Math.max(0, ...spreads.filter(isSize)) || 1);
}

/** The cuts in ξ. */
function knotsOf(cuts: readonly Cut[], { extent }: Scope): number[] {
  const knots = [0];
  cuts.slice(1).forEach(({ place, start }, j) => {
    const [width, isRigid] = [start - cuts[j].start, sub(place, cuts[j].place).kind === "constant"];
    knots.push(knots[j] + (isRigid ? width : powerOfTwo(Math.max(width, charting.share * extent.space))));
  });
  return knots;
}

/** The map from ξ to x, and what it makes of expressions. */
export class RegionMap implements Regions {
  readonly places: Expr[];
  readonly knots: number[];
  readonly least: number;
  /** The end of the window in ξ. */
  readonly window: number;
  readonly isMoving: boolean;
  /** For each region: 1 within it, and its x. */
  private readonly regions: { inside: Expr; x: Expr; slope: Expr }[] = [];

  /** On a half-line the last of the `cuts` is only the end of the window, and the region before it is carried along whole. */
  constructor(
    cuts: readonly Cut[],
    private readonly scope: Scope,
    isBounded: boolean,
  ) {
    this.isMoving = cuts.some(({ place }) => place.kind !== "constant");
    const isHalfLine = !isBounded && !scope.domain;
    const own = isHalfLine && this.isMoving ? cuts.slice(0, -1) : cuts;
    this.places = own.map(({ place }) => place);
    this.knots = this.isMoving ? knotsOf(own, scope) : own.map(({ start }) => start);
    this.least = charting.least * scope.extent.space;
    const [{ places, knots }, last] = [this, own.length - 1];
    const reach =
      (cuts[cuts.length - 1].start - cuts[0].start) * (places[0].kind === "constant" ? 1 : charting.retreat);
    this.window = knots[last] + (own === cuts ? 0 : powerOfTwo(Math.SQRT2 * (reach || scope.extent.space)));
    const isPast = (j: number): Expr => call("step", sub(SPACE, constant(knots[j])));
    const carried = (j: number, inside: Expr): void =>
      void this.regions.push({ inside, x: add(places[j], sub(SPACE, constant(knots[j]))), slope: ONE });
    const isLine = scope.domain === "line";
    if (isLine) carried(0, sub(ONE, isPast(0)));
    for (let j = 0; j < last; j++) {
      const [width, span] = [sub(places[j + 1], places[j]), constant(knots[j + 1] - knots[j])];
      const kept = width.kind === "constant" ? width : call("sqrt", add(mul(width, width), constant(this.least ** 2)));
      this.regions.push({
        inside: sub(j === 0 && !isLine ? ONE : isPast(j), j + 1 === last && isBounded ? ZERO : isPast(j + 1)),
        x: add(places[j], mul(div(sub(SPACE, constant(knots[j])), span), width)),
        slope: div(kept, span),
      });
    }
    if (!isBounded) carried(last, last === 0 && !isLine ? ONE : isPast(last));
  }

  private piecewise(partOf: (region: RegionMap["regions"][number], index: number) => Expr): Expr {
    return total(this.regions.map((region, index) => operate("gate", region.inside, partOf(region, index))));
  }

  indexOf(place: Expr): number {
    return this.places.findIndex((each) => isSamePlace(each, place, this.scope));
  }

  /** A switch at one of the cuts, as in x < s, is one at its knot. */
  private switchAt({ args: [argument] }: Expr): Expr | undefined {
    const root = rootOf(argument);
    const j = root ? this.indexOf(root.place) : -1;
    if (!root || j < 0) return undefined;
    const [isFirst, isLast] = [
      j === 0 && this.scope.domain !== "line",
      this.knots[j] === this.window && this.scope.domain !== "line",
    ];
    const past = isFirst ? ONE : isLast ? ZERO : call("step", sub(SPACE, constant(this.knots[j])));
    return root.slope > 0 ? past : sub(ONE, past);
  }

  /** An expression in ξ that is read at a cut. Without a side it is read from the left. */
  private readAtCut(inner: Expr, place: Expr, side: number): Expr {
    const [j, { window, knots, scope }] = [this.indexOf(place), this];
    if (j < 0) return readAt(expanded(inner), constant(window));
    const isEnd = !scope.domain && (j === 0 || knots[j] === window);
    const isSeam = scope.domain === "periodic" && (j === 0 || j === knots.length - 1);
    const at =
      isEnd || (side === 0 && !this.isMoving)
        ? knots[j]
        : beside(isSeam ? (side > 0 ? 0 : window) : knots[j], side || -1, window);
    return readAt(expanded(inner), constant(at));
  }

  /** An expression of the true x, in ξ. */
  readonly inChart: (expr: Expr) => Expr = walker<Expr>((expr, recurse) => {
    if (expr.kind === "at") return this.readAtCut(recurse(expr.args[0]), expr.args[1], expr.side);
    if (!this.isMoving) return withArgs(expr, expr.args.map(recurse));
    if (expr.kind === "space") return this.piecewise(({ x }) => x);
    if (expr.kind === "diff") return this.derivative(recurse(expr.args[0]), expr.along);
    const isStep = expr.kind === "call" && ["step", "sign", "abs"].includes(expr.name);
    const step = isStep ? this.switchAt(expr) : undefined;
    if (step && "name" in expr) {
      const sign = sub(mul(constant(2), step), ONE);
      return expr.name === "step" ? step : expr.name === "sign" ? sign : mul(sign, recurse(expr.args[0]));
    }
    if (expr.kind !== "field" || expr.place === "anywhere" || expr.place === FAR_END)
      return withArgs(expr, expr.args.map(recurse));
    let value = field(expr.field);
    for (let j = 0; j < expr.dt + expr.dx; j++) value = this.derivative(value, j < expr.dt ? "time" : "space");
    return expr.place === undefined ? value : this.readAtCut(value, constant(expr.place), 0);
  });

  /** ∂x = ∂ξ/J, and ∂t at a fixed x is that at a fixed ξ, less the speed of the map times ∂x. */
  private derivative(inner: Expr, along: Coordinate): Expr {
    const inverse = this.piecewise(({ slope }) => div(ONE, slope));
    const own = (coordinate: Coordinate): Expr =>
      inner.kind === "field" || !(inner.uses & USES.field) ? differentiate(inner, coordinate) : diff(inner, coordinate);
    if (along === "space") return mul(inverse, own("space"));
    const drift = this.piecewise(({ x, slope }) => div(differentiate(x, "time"), slope));
    return sub(own("time"), mul(drift, differentiate(expanded(inner), "space")));
  }

  /** The rate at a fixed ξ, from that at a fixed x. `speedOf` gives the speed of a place at the start. */
  rateInChart([value, rate]: readonly Expr[], initials: Initials, speedOf: (place: Expr) => number): Expr {
    const { places, knots } = this;
    const speeds = places.map(speedOf);
    const shift = this.scope.domain === "line" ? 1 : 0;
    const speed = this.piecewise((_, index) => {
      const j = Math.max(0, index - shift);
      const slope =
        index < shift || j + 1 === knots.length ? 0 : (speeds[j + 1] - speeds[j]) / (knots[j + 1] - knots[j]);
      return add(constant(speeds[j]), mul(constant(slope), sub(SPACE, constant(knots[j]))));
    });
    return add(
      this.initialInChart(rate, initials),
      mul(speed, this.initialInChart(differentiate(value, "space"), initials)),
    );
  }

  /** Initial data in ξ. They are composed region by region, so that the argument of a table stays affine. */
  initialInChart(initial: Expr, initials: Initials): Expr {
    if (!this.isMoving || initial.uses === 0) return initial;
    const atStart = (x: Expr): Expr =>
      fixCoordinate(
        substitute(x, (leaf) => (leaf.kind === "field" ? initials[leaf.field][0] : undefined)),
        "time",
        0,
      );
    return this.piecewise(({ x }) => substitute(initial, ({ kind }) => (kind === "space" ? atStart(x) : undefined)));
  }
}
