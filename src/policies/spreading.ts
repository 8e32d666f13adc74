import { nodesIn, reflect, smooth, spacingAt, type Mesh } from "../mesh/mesh.js";
import type { Change } from "../mesh/velocity.js";
import type { DiffusingJump } from "../restart/wallJump.js";
import { doubles, lastAtOrBelow, listOf, sortedDistinct } from "../support/arrays.js";

// The layer behind a jump keeps its shape while it widens as a power of the time, near ½. Nodes that spread with it see
// next to no change, and one step in log t can cross a decade.

const spreading = {
  /** Outside these powers a layer is settling or travelling, and even steps suit it better. */
  power: { least: 0.3, most: 0.75 },
  /** A layer reaches as far as t·q_t passes this many tolerances. */
  faint: 30,
  /** It reaches at most so many times √(Dt), or its mean distance. */
  reach: { widths: 8, means: 5.5 },
  /** Layers spread freely until they fill this part of the way to the next jump or end. */
  room: 0.5,
  /** In a step no cell loses more than this part. */
  squeezed: 0.7,
  /** The longest step in log t. */
  longestSpan: 4,
  /** Each jump takes a pass over the mesh, and more than these soon have no room. */
  mostJumps: 12,
};

/** Layers that have spread from their jumps for the time `age`. */
export interface Layers<Jump extends DiffusingJump = DiffusingJump> {
  jumps: readonly Jump[];
  age: number;
}

/** A bound on the reach of the layer of one jump, beyond which changes have other causes. Distances up to `own` are nearest to it. */
function widestOf(x: Float64Array, { rates, weights }: Change, jump: DiffusingJump, age: number, own: number): number {
  let total = 0;
  let moment = 0;
  for (let p = 0; p < x.length; p++) {
    const distance = Math.abs(x[p] - jump.at);
    const share = distance < own ? weights[p] * rates[p] * rates[p] : 0;
    total += share;
    moment += share * distance;
  }
  const { widths, means } = spreading.reach;
  return Math.max(widths * Math.sqrt(jump.largestDiffusivity * age), (means * moment) / total);
}

/** The β that best fits t·q_t = −β·(x − jump)·q_x, and how far the layers reach. Undefined if they do not spread so. */
function fitOf(
  x: Float64Array,
  changes: readonly Change[],
  layers: Layers,
  tolerance: number,
): { power: number; reach: number } | undefined {
  const { jumps, age } = layers;
  let squares = 0;
  let products = 0;
  let reach = 0;
  for (const jump of jumps) {
    const own = Math.min(...jumps.map(({ at }) => Math.abs(at - jump.at) / 2 || Infinity));
    const widest = widestOf(x, changes[jump.plane], jump, age, own);
    for (let plane = 0; plane < changes.length; plane++) {
      const { rates, slopes, weights, scale } = changes[plane];
      for (let p = 0; p < x.length; p++) {
        const distance = Math.abs(x[p] - jump.at);
        if (weights[p] === 0 || distance > widest) continue;
        const change = (age * rates[p]) / scale;
        if (Math.abs(change) > spreading.faint * tolerance) reach = Math.max(reach, distance);
        if (plane !== jump.plane) continue;
        const widening = ((x[p] - jump.at) * slopes[p]) / scale;
        squares += widening * widening;
        products += widening * change;
      }
    }
  }
  const power = -products / squares;
  return power > spreading.power.least && power < spreading.power.most && reach > 0 ? { power, reach } : undefined;
}

/** The way from a jump to the next jump or end. */
interface Way {
  from: number;
  to: number;
  isToJump: boolean;
}

/**
 * Adds rate·(x − from) to the `velocity` of the nodes `x`, within the `reach`. Beyond, that grows as a root, and then falls
 * to 0: in a straight line at an end, whose cells stay even, and level with 0 before another layer, which stays unbent.
 */
function addWidening(
  x: Float64Array,
  { from, to, isToJump }: Way,
  reach: number,
  rate: number,
  passes: number,
  velocity: Float64Array,
): void {
  const [shares, room] = [doubles(x.length), Math.abs(to - from) - (isToJump ? 2 : 1) * reach];
  for (let n = 0; n < x.length; n++) {
    const distance = Math.abs(x[n] - from);
    const u = Math.min(1, (distance - reach) / room);
    shares[n] = u <= 0 ? 1 : Math.sqrt(reach / distance) * (1 - u * u * (isToJump ? 3 - 2 * u : (3 - u) / 2));
  }
  smooth(shares, passes);
  for (let n = 0; n < x.length; n++) velocity[n] += shares[n] * rate * (x[n] - from);
}

/** The velocity of nodes that widen at a `rate` about each place, out to the `reach`. Undefined if that leaves no room. */
function wideningAbout(
  places: readonly number[],
  mesh: Mesh,
  reach: number,
  rate: number,
  passes: number,
): Float64Array | undefined {
  const velocity = doubles(mesh.x.length);
  for (const segment of mesh.segments) {
    const x = nodesIn(mesh.x, segment);
    const stops = [x[0], ...sortedDistinct(places.filter((at) => at > x[0] && at < x[x.length - 1])), x[x.length - 1]];
    for (let j = 1; j < stops.length; j++) {
      const [from, to] = [stops[j - 1], stops[j]];
      const ways = [
        { from, to, isToJump: places.includes(to) },
        { from: to, to: from, isToJump: places.includes(from) },
      ].filter((way) => places.includes(way.from));
      if (reach * ways.length > spreading.room * (to - from)) return undefined;
      const between = {
        first: segment.first + (j > 1 ? lastAtOrBelow(x, from) + 1 : 0),
        last: segment.first + lastAtOrBelow(x, to),
      };
      for (const way of ways)
        addWidening(nodesIn(mesh.x, between), way, reach, rate, passes, nodesIn(velocity, between));
    }
  }
  reflect(mesh, velocity);
  return velocity;
}

/** For how long the nodes could keep their velocity. */
function longestShift({ x, segments }: Mesh, velocity: Float64Array): number {
  let shift = Infinity;
  for (const { first, last } of segments) {
    for (let p = first; p <= last; p++) {
      const rate = spacingAt(velocity, p);
      if (rate < 0) shift = Math.min(shift, (spreading.squeezed * spacingAt(x, p)) / -rate);
    }
  }
  return shift;
}

/** The nodes' velocity, the power of the time that they move as, and the longest step; undefined if the layers do not spread freely. */
export function spreadingOf(
  mesh: Mesh,
  changes: readonly Change[],
  layers: Layers,
  tolerance: number,
  passes: number,
): { velocity: Float64Array; power: number; longest: number } | undefined {
  const [{ x }, { jumps, age }] = [mesh, layers];
  const fit = jumps.length <= spreading.mostJumps ? fitOf(x, changes, layers, tolerance) : undefined;
  const velocity =
    fit &&
    wideningAbout(
      listOf(jumps, ({ at }) => at),
      mesh,
      fit.reach,
      fit.power / age,
      passes,
    );
  if (!velocity) return undefined;
  const { power } = fit;
  const span = Math.log1p((power * longestShift(mesh, velocity)) / age) / power;
  return { velocity, power, longest: age * Math.expm1(Math.min(spreading.longestSpan, span)) };
}
