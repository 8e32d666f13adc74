import type { Residual } from "../dae/residual.js";
import { slopesOf, slopesOfAny } from "../dae/slopes.js";
import type { Step } from "../integrator/radau.js";
import type { Mesh } from "../mesh/mesh.js";
import type { State } from "../mesh/state.js";
import { fastestOf, motionOf, remainderOf, type Change } from "../mesh/velocity.js";
import type { Plan } from "../plan/plan.js";
import { doubles, listOf } from "../support/arrays.js";
import type { Edges } from "./edges.js";
import type { Monitor } from "./monitor.js";
import type { ErrorWeights } from "./weights.js";

const moving = {
  /** Nodes move only if they then see less than this part of the change; at rest they reuse their factors. */
  worthwhile: 0.5,
  /**
   * And only if the mesh deforms this much slower than the fields change; growth in place is no motion. A nonlinear
   * problem gains from following even a layer that only spreads, since Newton's method then sees less change.
   * Smooth waves cross a mesh at rest cheaply, and a train of them would only be disturbed: just a lone pulse is followed.
   */
  mostStrain: { linear: 0.7, nonlinear: 1.5, smoothWaves: 0.35 },
  /** After motion has gained nothing, it is tried again in twice as many steps as before, up to this many. */
  longestRest: 32,
  /** Even steps do better than this `span` of log t, so after a shorter one spreading waits until time has grown so much. */
  leastSpan: { span: 0.1, pause: 3, slip: 0.1 },
  /** An acceleration that changes by more than this part from one step to the next is noise, and would feed on itself. */
  steady: 0.3,
  /** More passes of smoothing than these would cost more than the step. */
  mostPasses: 128,
  /** No cell stretches by more than this part in a step. */
  stretch: 0.3,
};

/** How the nodes move in a step. */
export interface Movement {
  /** At its start. It changes at the relative rate `acceleration`, unless they move as a `power` of the time. */
  velocity: Float64Array;
  power?: number;
  acceleration?: number;
  longest: number;
}

/** A motion of the nodes that is known to suit some solutions; undefined if it does not suit these changes. */
export type KnownMotion = (mesh: Mesh, changes: readonly Change[], monitor: Monitor) => Movement | undefined;

/** Decides, step by step, whether the nodes move and how. */
export class MeshVelocity {
  /** The fastest relative change of a field at a fixed place, when the nodes last moved. */
  fastest = 0;
  private rest = 1;
  private waiting = 0;
  private spreadsFrom = 0;
  /** The part of the edges' motion that spreading nodes would not follow. */
  private slip = 0;
  /** At the starts of the last steps, while the nodes have moved without a pause. */
  private speeds: { elapsed: number; speed: number }[] = [];

  constructor(
    private readonly plan: Plan,
    private readonly errorWeights: ErrorWeights,
    private readonly edges: Edges,
    private readonly monitor: Monitor,
  ) {}

  /** After a sudden change, motion is tried at once. */
  restart(): void {
    [this.rest, this.waiting, this.spreadsFrom] = [1, 0, 0];
    this.speeds = [];
  }

  /** Learns from a step that was tried. */
  note({ clock, elapsed }: Step): void {
    // An edge must stay with its nodes, and where spreading holds it well, even steps would do no better.
    if ((this.edges.hasSwitch || this.plan.mayHaveEdge) && this.slip < moving.leastSpan.slip) return;
    if (clock.span > 0 && clock.span < moving.leastSpan.span) this.spreadsFrom = moving.leastSpan.pause * elapsed;
  }

  /**
   * A front that speeds up would slip off nodes that keep their speed. The parabola through the last three speeds gives the
   * relative acceleration that brings them to the right place, after a step as long as the last.
   */
  private accelerationAt(elapsed: number, speed: number): number {
    const [before, earlier] = this.speeds.filter((each) => each.elapsed < elapsed);
    this.speeds = [{ elapsed, speed }, before, earlier].filter(Boolean);
    if (!before) return 0;
    const step = elapsed - before.elapsed;
    const slope = (speed - before.speed) / step;
    const last = earlier ? (before.speed - earlier.speed) / (before.elapsed - earlier.elapsed) : slope;
    if (!(Math.abs(slope - last) < moving.steady * Math.abs(slope))) return 0;
    const bend = (slope - last) / (elapsed - (earlier ?? before).elapsed);
    return (slope + (5 / 3) * bend * step) / speed || 0;
  }

  /** A kink that travels is too faint to draw the nodes along, but it is a front in the slope; and so on for a bend. */
  private ofSlope({ rates, slopes, weights, scale }: Change, mesh: Mesh): Change {
    const [ofRates, ofSlopes] = slopesOfAny(mesh, [rates, slopes]);
    const steepest = slopes.reduce(
      (most, value, p) => (weights[p] > 0 ? Math.max(most, Math.abs(value)) : most),
      scale / this.plan.model.window,
    );
    return { rates: ofRates, slopes: ofSlopes, weights, scale: steepest };
  }

  /** For a step that starts at t, `elapsed` after a restart; undefined if the nodes are to rest. */
  next(state: State, system: Residual, t: number, elapsed: number, known?: KnownMotion): Movement | undefined {
    const { plan, errorWeights, monitor } = this;
    const { parts, canMove } = system.form;
    if (!canMove || plan.h !== undefined || plan.survey.hardest === "dispersive" || this.waiting-- > 0)
      return undefined;
    const { mesh, rates } = state;
    const slopes = slopesOf(state).slice(0, parts * errorWeights.scales.length);
    const changes = listOf(slopes, (own, plane): Change => {
      const field = Math.floor(plane / parts);
      const scale = Math.max(errorWeights.scales[field], errorWeights.latticePeaks[field]);
      // An unknown of time alone draws no nodes.
      const weights = system.anchors[plane] < 0 ? errorWeights.nearness : doubles(own.length);
      return { rates: rates[plane], slopes: own, weights, scale };
    });
    const spreading = elapsed > this.spreadsFrom ? known?.(mesh, changes, monitor) : undefined;
    const ofEdges = this.edges.changes(state, slopes, errorWeights.nearness, t);
    // An edge from before the last jump does not spread with its layer.
    this.slip = spreading ? remainderOf(ofEdges, spreading.velocity) : Infinity;
    if (spreading && this.slip < moving.worthwhile) {
      [this.rest, this.fastest] = [1, (spreading.power ?? 0) / elapsed];
      this.speeds = [];
      return spreading;
    }
    const inSlopes = (given: readonly Change[]): Change[] => given.map((change) => this.ofSlope(change, mesh));
    const ofKinks = plan.survey.hardest === "hyperbolic" ? inSlopes(changes) : [];
    // With q_tt the rates are too noisy for a second derivative.
    const ofBends = plan.model.equations.every(({ timeOrder }) => timeOrder < 2) ? inSlopes(ofKinks) : [];
    const ofFields = [...changes, ...ofKinks, ...ofBends];
    const { velocity, strain, speed, remainder } = motionOf(
      mesh,
      [...ofFields, ...ofEdges],
      Math.min(moving.mostPasses, monitor.grading.passes),
    );
    const fastest = fastestOf(ofFields);
    const longest = moving.stretch / strain;
    const hasSmoothWaves = plan.survey.hardest === "hyperbolic" && plan.survey.isSmooth;
    const mostStrain =
      moving.mostStrain[hasSmoothWaves ? "smoothWaves" : system.form.bulk.isLinear ? "linear" : "nonlinear"];
    const isGentle = strain < mostStrain * Math.max(fastest, fastestOf(ofEdges));
    if (remainder < moving.worthwhile && isGentle && longest > (plan.dt ?? 0)) {
      [this.rest, this.fastest] = [1, fastest];
      return { velocity, acceleration: this.accelerationAt(elapsed, speed), longest };
    }
    this.speeds = [];
    [this.waiting, this.rest] = [this.rest - 1, Math.min(moving.longestRest, 2 * this.rest)];
    return undefined;
  }
}
