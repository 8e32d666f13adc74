import type { Adaptor } from "../adapt/adaptor.js";
import type { Form } from "../dae/form.js";
import { evaluator } from "../expression/evaluate.js";
import { USES } from "../expression/tree.js";
import { raiseLoad } from "../mesh/differences.js";
import { LEAST_CELLS, meshOf, nodesIn, type Mesh } from "../mesh/mesh.js";
import type { State } from "../mesh/state.js";
import { kinkWidthOf, type Plan } from "../plan/plan.js";
import { curvesOf } from "../problem/curves.js";
import { initialJet } from "../problem/initial.js";
import type { Model } from "../problem/model.js";
import { EDGE_GAP, sample, sampleBeside, type Curve } from "../problem/pieces.js";
import { findRoughness } from "../problem/scan.js";
import { termsOf } from "../problem/symbol.js";
import { clamp, copyOf, doubles, evenPoints, largestMagnitude, listOf, range } from "../support/arrays.js";
import { erfc } from "../support/erf.js";
import { finiteOrZero } from "../survey/sizes.js";
import { characterOf, diffusivityOf, hasRealLead } from "../survey/transport.js";
import { filterNearBreaks } from "./filter.js";
import type { DiffusingJump } from "./wallJump.js";

const starting = {
  /** A jump that diffuses starts at this part of its width at the first stored time, times tolerance^(2/3). */
  width: 0.1,
  /** Under a nonlinear capacity, rounding changes the mass in proportion to the width, which is then this many tolerances. */
  lossyWidth: 1,
  /** A change of less than this part of the tolerance is a kink. */
  leastJump: 0.1,
  mostPasses: 30,
  /** The first mesh is laid anew until it passes its goal by no more than this. */
  excess: 3,
  /** An initial rate is resolved to this many tolerances of its own size. */
  rateGoal: 300,
  /** Past a fixed even mesh, cells grow by a part that rises to this over so many nodes. */
  growth: 0.1,
  growthNodes: 60,
};

interface Jump {
  at: number;
  size: number[];
  width: number;
}

/** If so, to round off a jump in the field changes its mass. */
export function hasNonlinearCapacity({ equations }: Model, field: number): boolean {
  return termsOf(equations[field].relation).some(({ leaf, slope }) => leaf.dt > 0 && slope.uses & USES.field);
}

/** The initial data of a run, with each jump spread over a width that the mesh can follow. */
export class InitialData {
  private readonly profiles: { unknown: number; curve: Curve; jumps: Jump[]; filtered: number[] }[];
  private readonly stops: readonly number[];
  /** True if a jump was spread that diffusion does not widen. */
  readonly hasLastingJump: boolean;
  /** The jumps in real fields that diffuse, each as wide as it would be at an `age`. */
  readonly sources: (DiffusingJump & { age: number })[];

  constructor(
    private readonly plan: Plan,
    private readonly form: Form,
    firstTime: number,
  ) {
    const { model, transports, tolerance } = plan;
    const stops = (this.stops = plan.domain.junctions.map(({ x }) => x));
    this.profiles = listOf(curvesOf(model).initial, (curve) => {
      const isValue =
        curve.expr === model.initials[curve.field][0] &&
        !curvesOf(model).initial.some((other, j, all) => other.field === curve.field && j < all.indexOf(curve));
      const unknown = isValue
        ? curve.field
        : form.unknowns.findIndex(({ role, field }) => role === "rate" && field === curve.field);
      const { order, linear } = transports[curve.field];
      const spread = order > 1 ? Math.min(model.window, (linear[order].abs() * firstTime) ** (1 / order)) : 0;
      const part = Math.min(
        starting.width * tolerance ** (2 / 3),
        hasNonlinearCapacity(model, curve.field) ? starting.lossyWidth * tolerance : Infinity,
      );
      /** A jump in the rate of a wave is a kink in the wave. */
      const widthFor = (size: number): number => {
        const ofKink = isValue ? Infinity : kinkWidthOf(plan, plan.scales[curve.field], size);
        return Math.max(spread > 0 ? part * spread : Math.min(plan.jumpWidth, ofKink), 2 * (plan.h ?? 0));
      };
      const reach = Math.min(plan.domain.far.end, plan.domain.far.start + plan.buffer);
      const breaks = curve.expr.uses ? findRoughness(curve, 0, reach).breaks : [];
      const jumps = breaks.flatMap((at): Jump[] => {
        const { re, im } = sampleBeside(curve, [at]);
        const size = [re[1] - re[0], im[1] - im[0]];
        const width = widthFor(Math.hypot(...size));
        const isHeld = stops.some((stop) => Math.abs(stop - at) < width);
        return isHeld || Math.hypot(...size) < starting.leastJump * tolerance * plan.scales[curve.field]
          ? []
          : [{ at, size, width }];
      });
      const isDispersive = characterOf(transports[curve.field]) === "dispersive";
      return { unknown, curve, jumps: isDispersive ? [] : jumps, filtered: isDispersive ? breaks : [] };
    });
    const spreads = (field: number): boolean =>
      transports[field].order > 1 && characterOf(transports[field]) !== "hyperbolic";
    this.hasLastingJump = this.profiles.some(
      ({ unknown, jumps }) => jumps.length > 0 && unknown < plan.sizes.length && !spreads(form.unknowns[unknown].field),
    );
    const diffusivities = transports.map(diffusivityOf);
    const largestDiffusivity = Math.max(...diffusivities);
    this.sources = this.profiles.flatMap(({ unknown: field, jumps }) => {
      const diffuses = diffusivities[field] > 0 && plan.survey.characters[field] === "dissipative";
      return jumps
        .filter(({ size }) => diffuses && size[1] === 0 && hasRealLead(transports[field]))
        .map(({ at, width }) => {
          const age = width ** 2 / (4 * diffusivities[field]);
          return { at, field, plane: form.parts * field, largestDiffusivity, age };
        });
    });
  }

  get hasVaryingRate(): boolean {
    return this.profiles.some(({ unknown, curve }) => unknown >= this.plan.sizes.length && curve.expr.uses !== 0);
  }

  stateOn(mesh: Mesh): State {
    const { parts, unknowns } = this.form;
    const [values, rates] = [0, 1].map(() => listOf(range(0, parts * unknowns.length), () => doubles(mesh.x.length)));
    mesh.segments.forEach((segment, s) => {
      const [low, high] = [
        this.stops[s] * (1 + 100 * EDGE_GAP),
        this.stops[s + 1] * (1 - (s + 2 < this.stops.length ? 100 * EDGE_GAP : 0)),
      ];
      const places = copyOf(nodesIn(mesh.x, segment));
      for (let n = 0; n < places.length; n++) places[n] = clamp(places[n], low, high);
      for (const { unknown, curve, jumps, filtered } of this.profiles) {
        const { re, im } = sample(curve, places);
        if (filtered.length > 0) filterNearBreaks(curve, filtered, places, { re, im });
        [re, im].slice(0, parts).forEach((own, part) => {
          for (const { at, size, width } of jumps) {
            places.forEach((x, n) => {
              if (Math.abs(x - at) > 7 * width) return;
              // Within rounding of the jump, the value tells which side it was read on.
              const isPast =
                Math.abs(x - at) > 100 * EDGE_GAP * at
                  ? x > at
                  : evaluator(curve.expr)
                      .at(at * (1 + 100 * EDGE_GAP), 0)
                      .sub(re[n], im[n])
                      .abs() <
                    Math.hypot(...size) / 2;
              own[n] += size[part] * (erfc((at - x) / width, 0)[0] / 2 - Number(isPast));
            });
          }
          values[parts * unknown + part].set(own, segment.first);
        });
      }
    });
    const jet = initialJet(this.plan.model.initials, 0);
    unknowns.forEach(({ leaf }, unknown) => {
      const { re, im } = leaf ? jet(leaf) : { re: 0, im: 0 };
      if (leaf)
        [re, im].slice(0, parts).forEach((value, part) => values[parts * unknown + part].fill(finiteOrZero(value)));
    });
    return { mesh, values, rates };
  }

  /** The mesh of a fixed h: even in each segment, and on a half-line of no fixed length, stretched far out. */
  evenMesh(h: number): Mesh {
    const { stops, plan } = this;
    const isStretched = !plan.model.hasRightEnd && plan.length === undefined;
    const nodes = range(1, stops.length).map((s) => {
      const [from, to] = [stops[s - 1], stops[s]];
      const isOpen = s === stops.length - 1 && !plan.model.hasRightEnd;
      if (!isOpen) return evenPoints(from, to, Math.max(LEAST_CELLS, Math.round((to - from) / h)));
      const cells = Math.max(
        LEAST_CELLS,
        Math.ceil(((isStretched ? plan.domain.far.start + plan.buffer : to) - from) / h - 1e-9),
      );
      const own = range(0, cells + 1).map((n) => from + n * h);
      for (let n = 1, cell = h; isStretched && own[own.length - 1] < to; n++) {
        cell *= 1 + starting.growth * Math.tanh(n / starting.growthNodes) ** 4;
        own.push(own[own.length - 1] + cell);
      }
      return own;
    });
    return meshOf(nodes, this.form.reach);
  }

  /** The initial state on a mesh that resolves it; undefined if that needs too many cells. */
  resolved(adaptor: Adaptor): State | undefined {
    const [{ stops, plan, form }, { monitor, weights: errorWeights }] = [this, adaptor];
    const coarse = (from: number, to: number): number[] => {
      const window = plan.model.window;
      const near = evenPoints(from, Math.min(to, Math.max(window, 2 * from)), 2 * LEAST_CELLS);
      const ratio = to / near[near.length - 1];
      const count = Math.ceil(8 * Math.log(ratio));
      return [
        ...near,
        ...range(1, count + 1).map((n) => (n === count ? to : near[near.length - 1] * ratio ** (n / count))),
      ];
    };
    let mesh: Mesh | undefined = meshOf(
      range(1, stops.length).map((s) => coarse(stops[s - 1], stops[s])),
      form.reach,
    );
    for (let pass = 0; mesh; pass++) {
      const state = this.stateOn(mesh);
      errorWeights.observe(state);
      const load = monitor.loadOf(state);
      state.values.slice(form.parts * plan.sizes.length).forEach((plane) => {
        const size = largestMagnitude(plane);
        if (size > 0)
          raiseLoad(state.mesh, plane, errorWeights.nearness, 1 / (starting.rateGoal * plan.tolerance * size), load);
      });
      const excess = monitor.assess(state, 0, load);
      if (
        pass === starting.mostPasses ||
        (pass > 0 && excess < starting.excess && (pass > 6 || !monitor.isWasteful(mesh)))
      )
        return state;
      mesh = adaptor.remesh(mesh);
    }
    return undefined;
  }
}
