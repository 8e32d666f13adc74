import { spacingAt } from "../mesh/mesh.js";
import { polesIn } from "../problem/curves.js";
import { EDGE_GAP } from "../problem/pieces.js";
import { clamp } from "../support/arrays.js";
import { SAME_TIME } from "../survey/timeline.js";
import { characterOf } from "../survey/transport.js";
import { bandResolution } from "./band.js";
import type { Gauge, Relief } from "./gauge.js";
import { reactionRateOf, speedOf, type Plan } from "./plan.js";
import type { Source } from "./spreading.js";
import { RAMP_END, type System } from "./system.js";
import { STAGES } from "./tableau.js";
import { wallJumpOf, type WallJump } from "./wallJump.js";

// After the start, and after each jump or kink of the data in time, the solution has features of every size.

const opening = {
  /** A jump in a condition is spread over this part of the wait for the next stored time, times the tolerance. */
  ramp: 0.05,
  /** At a fineness of 1, cells in the layer that it makes are this part of its width. */
  layerCell: 0.1,
  /** A jump in a flux changes the field across the first cell by no more than this many tolerances. */
  kinkCell: 30,
  /** Where a wave starts, cells are this many of its lengths, times the root of the tolerance. */
  curvatureCell: 2,
  /** No ramp takes more than this part of that wait. */
  longestRamp: 0.1,
  /** A band of dispersive waves is set for the next stored time, or for this part of the whole time if that comes sooner. */
  longestWait: 0.1,
  /** A kink that travels is rounded over this part of the window, times the tolerance. */
  kink: 0.1,
  /** Diffusion wipes out most of an error made in the first `part` of the wait, in `cells` of what it will spread over. */
  relief: { part: 0.3, cells: 0.02, mostError: 3e-4 },
  /** A leap leaves an error of some tolerances that dies away as 1/t, so the steps after it may err by as many in its layer. */
  afterLeap: 100,
  /** The first of them spans this much of log t, or only 1 if a reaction has run for this part of its time. */
  firstSpan: { calm: 3, reacted: 1e-3 },
  /** The first step is no more than this part of the stretch. */
  firstStep: 1e-3,
};

/** Errors in cells below this are diluted within the `wait`; 0 if they would be carried along, or would grow. */
function dilutedSpacingOf({ survey, transports, sensitivities, model }: Plan, wait: number): number {
  if (survey.character !== "dissipative" || sensitivities.some((most) => most > 1)) return 0;
  const spreads = transports
    .filter(({ order }) => order > 0)
    .map(({ order, linear }) => (linear[order].abs() * wait) ** (1 / order));
  return opening.relief.cells * Math.min(1 / survey.smoothWavenumber, model.window, ...spreads);
}

/** How a run begins a stretch of smooth data. Times are counted from its start, so that steps can be far below rounding in t. */
export class Opening {
  /** Until `duration`, no finer cell or step than these is asked for. */
  readonly floors = { spacing: 0, step: 0, duration: 0 };
  firstStep: number;
  /** The nodes at which a layer is about to form, and the spacing that it needs. */
  readonly layers: { point: number; spacing: number }[] = [];
  /** The jumps whose layers spread, and those of them that are at the ends. */
  readonly sources: Source[] = [];
  readonly wallJumps: WallJump[] = [];
  /** True if a jump was spread that diffusion does not widen. */
  hasLastingJump = false;
  /** The length of the ramp for a jump as large as the field. */
  readonly ramp: number;
  /** True if a value jumps. The layer under a flux is no passing one, and gets relief only from the rounding in t at a pole. */
  private hasValueJump = false;
  /** When the last ramp of a jump is over. */
  rampEnd = 0;
  private hasWideBand = false;
  private leap = 0;
  /** True if the data have a pole at its start. */
  readonly isSingular: boolean;
  private readonly dilutedSpacing: number;
  private readonly earliest: number;
  private readonly latest: number;

  /** `wait` is the time from `from` to the next stored time. */
  constructor(
    private readonly plan: Plan,
    readonly from: number,
    readonly to: number,
    private readonly wait: number,
  ) {
    const { model, survey, stepTolerance, transports } = plan;
    const isSingular = (this.isSingular = polesIn(model).some(
      ({ at }) => Math.abs(at - from) < SAME_TIME * model.time,
    ));
    // A front that is carried is as many times steeper as it has moved further than it has spread.
    const steepness = Math.max(
      1,
      ...transports
        .map(({ order, linear }) =>
          order > 1 ? (speedOf(plan) * wait) / (linear[order].abs() * wait) ** (1 / order) : 1,
        )
        .filter(Number.isFinite),
    );
    const ramp = (opening.ramp * stepTolerance * (isSingular ? stepTolerance : 1) * wait) / steepness;
    this.ramp = isSingular && from > 0 ? Math.max(ramp, EDGE_GAP * model.time) : ramp;
    this.earliest = from > 0 ? from + EDGE_GAP * model.time : isSingular ? this.ramp : 0;
    this.dilutedSpacing = dilutedSpacingOf(plan, wait);
    this.latest = to - EDGE_GAP * model.time;
    this.firstStep = Math.min(wait, opening.firstStep * (to - from));
    if (survey.character === "hyperbolic")
      this.floors = { spacing: opening.kink * plan.meshTolerance * model.window, step: 0, duration: Infinity };
    if (survey.character !== "dispersive") return;

    const duration = Math.min(wait, opening.longestWait * model.time);
    const { spacing, step, isWide } = bandResolution(plan, from, duration);
    this.floors = { spacing, step, duration: model.hasRightEnd ? Infinity : duration };
    this.hasWideBand = isWide;
    this.firstStep = this.floors.step;
  }

  private forgivenAt(elapsed: number): Relief["forgiven"] {
    const times = (opening.afterLeap * this.leap) / elapsed;
    if (!(times > 1)) return undefined;
    return { times, spacing: Math.sqrt(elapsed * Math.max(...this.wallJumps.map(({ diffusivity }) => diffusivity))) };
  }

  /** A layer of width √s has been diluted by √(s/wait) when it is first seen, and its errors with it. */
  reliefAt(elapsed: number): Relief {
    const { part, mostError } = opening.relief;
    const forgiven = this.forgivenAt(elapsed);
    if (!this.hasValueJump || this.dilutedSpacing === 0 || elapsed > part * this.wait)
      return { spacing: 0, weight: 1, forgiven };
    const weight = Math.max(this.plan.stepTolerance / mostError, Math.sqrt(elapsed / (part * this.wait)));
    return { spacing: this.dilutedSpacing, weight, forgiven };
  }

  /** Takes note of jumps in the initial data, which have been rounded as if they had spread for a time. */
  includeRounded(sources: readonly (Source & { age: number })[]): void {
    this.sources.push(...sources);
    this.firstStep = sources.reduce((step, { age }) => Math.min(step, age), this.firstStep);
  }

  /** A leap takes the jumps at the walls whole, without their ramps. */
  setRamps(areOn: boolean): void {
    for (const { closing, misses } of this.wallJumps) closing.offsets[0] = areOn ? misses : 0;
  }

  /** The run goes on from the end of a leap of this length. */
  resumeAfter(leap: number): void {
    const { calm, reacted } = opening.firstSpan;
    [this.leap, this.firstStep] = [leap, leap * (leap * reactionRateOf(this.plan) < reacted ? calm : 1)];
  }

  /** The time to read the data at: on this side of the jumps at both ends, and past a singularity. */
  readonly timeAt = (elapsed: number): number => clamp(this.from + elapsed, this.earliest, this.latest);

  /**
   * Spreads over a short ramp what the conditions miss by, from the residuals of a probe of the state. Then the solution
   * is smooth, and steps and mesh find their own way. Dispersion takes the jump whole, as the impulse that it is.
   */
  spreadJumps(system: System, gauge: Gauge): void {
    const { plan } = this;
    const { parts, unknowns } = system.form;
    const rows = system.rows.filter(({ closing }) => closing);
    for (const { closing } of rows) closing?.offsets.fill(0);
    if (plan.dt !== undefined) return;
    const misses = rows.map((row) => system.residualOf(row, STAGES));
    rows.forEach(({ closing, sites, plane }, j) => {
      if (!closing) return;
      const [{ site }] = sites;
      const transport = plan.transports[closing.field];
      if (this.hasWideBand) this.layers.push({ point: site.first, spacing: this.floors.spacing });
      // A wave keeps a jump in any derivative, and the data seldom start with the right curvature.
      if (characterOf(transport) === "hyperbolic") {
        const length = Math.min(1 / plan.survey.smoothWavenumber, plan.model.window);
        this.layers.push({
          point: site.first,
          spacing: opening.curvatureCell * Math.sqrt(plan.meshTolerance) * length,
        });
      }
      const isAlgebraic = site.formula.partials.every(({ isRate }) => !isRate);
      if (
        !isAlgebraic ||
        plan.model.equations[closing.field].timeOrder === 0 ||
        characterOf(transport) === "dispersive"
      )
        return;
      const sizeOf = ({ site: own }: (typeof sites)[number]): number =>
        own.formula.partials.reduce(
          (total, partial, k) =>
            total +
            Math.abs(system.heap.data[own.probed[parts + k]]) *
              gauge.scales[unknowns[Math.floor(partial.plane / parts)].field],
          0,
        );
      const jump = Math.min(1, Math.abs(misses[j]) / sites.reduce((total, each) => total + sizeOf(each), 0)) || 0;
      const travels =
        transport.order < 2 &&
        characterOf(transport) === "hyperbolic" &&
        closing.order === 0 &&
        jump > 10 * plan.meshTolerance;
      // What a flux puts in counts against the distance that it spreads over, and not against a cell.
      const spread = (transport.linear[transport.order].abs() * this.wait) ** (1 / transport.order);
      const cells = Math.max(1, spread / spacingAt(system.mesh.x, site.first) || 1);
      const duration = Math.min(
        opening.longestRamp * this.wait,
        travels ? plan.jumpWidth / speedOf(plan) : this.ramp / (jump * cells ** closing.order),
      );
      closing.duration = plane % parts === 0 ? duration : Math.min(duration, closing.duration);
      closing.offsets[plane % parts] = misses[j];
      this.hasLastingJump ||= travels;
      const isLarge = (closing.order === 0 || this.isSingular) && jump > Math.sqrt(plan.meshTolerance);
      this.hasValueJump ||= isLarge && (closing.order === 0 || this.from > 0);
      const diffuses = transport.order === 2 && plan.survey.character === "dissipative" && parts === 1;
      if (isLarge && diffuses && closing.order === 0) {
        const [one, other] = sites.map((each) => wallJumpOf(plan, system, each.site, closing, misses[j]));
        this.sources.push(other?.largestDiffusivity > one.largestDiffusivity ? other : one);
        if (!other) this.wallJumps.push(one);
      }
      const width = travels
        ? plan.jumpWidth
        : (transport.linear[transport.order].abs() * duration) ** (1 / transport.order);
      if (isLarge && width > 0)
        this.layers.push(
          ...sites.map((each) => ({ point: each.site.first, spacing: opening.layerCell * plan.fineness * width })),
        );
      // A flux that jumps makes a kink, and what a cell misses of it stays in the solution.
      else if (closing.order > 0 && jump > plan.meshTolerance) {
        const refining = ((opening.kinkCell * plan.meshTolerance) / jump) ** (1 / closing.order);
        this.layers.push({ point: site.first, spacing: refining * spacingAt(system.mesh.x, site.first) });
      }
      this.firstStep = Math.min(this.firstStep, duration / 2);
      this.rampEnd = Math.max(this.rampEnd, jump > plan.meshTolerance ? RAMP_END * duration : 0);
    });
  }
}
