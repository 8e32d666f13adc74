import { copyOf, doubles } from "../support/arrays.js";
import { LEAST_CELLS, nodesIn, smooth, type Mesh } from "./mesh.js";

/** How fast the spacing may change. The stencils in ξ keep their order only on a smooth map. */
export interface Grading {
  /** Neighbouring cells differ by no more than this part, at each of some places. */
  growthsAt(x: Float64Array): Float64Array;
  /** A node's need is shared by this many on each side, which gives a feature room to move. */
  margin: number;
  /** So many cells at each end are kept even, since the formulas for the ghosts feel every bend of the map. */
  evenEnd: number;
  hasRightEnd: boolean;
  /** True if waves cross the interfaces, so that the cells beyond one must be ready for what comes. */
  isLinked: boolean;
  /** Of smoothing. */
  passes: number;
}

/** Lowers the spacings from one end of a segment to the other, so that they rise no faster than the grading allows. */
function limitRise(
  x: Float64Array,
  wanted: Float64Array,
  spacing: Float64Array,
  from: number,
  to: number,
  growths: Float64Array,
  margin: number,
): void {
  const step = to > from ? 1 : -1;
  // `held` is the least recent need; it starts to grow once `room`, counted in its own cells, is used up.
  let held = Infinity;
  let room = 0;
  for (let p = from; p !== to + step; p += step) {
    const distance = p === from ? 0 : Math.abs(x[p] - x[p - step]);
    held += growths[p] * Math.max(0, distance - room);
    room = Math.max(0, room - distance);
    if (wanted[p] <= held) {
      held = wanted[p];
      room = margin * held;
    }
    spacing[p] = Math.min(spacing[p], held);
  }
}

/** Where one old cell holds many new ones, the even stretch at an end is at most this many times as long as it must be. */
const MOST_OVERRUN = 1.5;

/** Lowers the spacings so that the cells at the end `from` are even. */
function levelEnd(
  x: Float64Array,
  spacing: Float64Array,
  from: number,
  to: number,
  growths: Float64Array,
  evenEnd: number,
): void {
  const step = to > from ? 1 : -1;
  const distanceOf = (p: number): number => Math.abs(x[p] - x[from]);
  let level = spacing[from];
  // The even stretch ends on a node, since the spacing between nodes is a straight line.
  let even = 0;
  for (let p = from + step; p !== to + step && even < evenEnd * level; p += step) {
    level = Math.min(level, spacing[p]);
    even = distanceOf(p);
  }
  even = Math.min(even, MOST_OVERRUN * evenEnd * level);
  for (let p = from; p !== to + step; p += step)
    spacing[p] = Math.min(spacing[p], level + growths[p] * Math.max(0, distanceOf(p) - even));
}

/** The largest spacings that are nowhere above the wanted ones, and change as slowly as the grading asks. */
export function graded(mesh: Mesh, wanted: Float64Array, grading: Grading): Float64Array {
  const spacing = gradedBySegment(mesh, wanted, grading);
  if (!grading.isLinked || mesh.segments.length === 1) return spacing;
  const linked = copyOf(wanted);
  mesh.segments.slice(1).forEach(({ first }, s) => {
    const { last } = mesh.segments[s];
    linked[first] = Math.min(wanted[first], spacing[last]);
    linked[last] = Math.min(wanted[last], spacing[first]);
  });
  return gradedBySegment(mesh, linked, grading);
}

function gradedBySegment({ x, segments }: Mesh, wanted: Float64Array, grading: Grading): Float64Array {
  const [spacing, growths] = [doubles(x.length), grading.growthsAt(x)];
  const { margin, evenEnd } = grading;
  segments.forEach(({ first, last }, s) => {
    spacing.fill(Infinity, first, last + 1);
    limitRise(x, wanted, spacing, first, last, growths, margin);
    limitRise(x, wanted, spacing, last, first, growths, margin);
    levelEnd(x, spacing, first, last, growths, evenEnd);
    if (s < segments.length - 1 || grading.hasRightEnd) levelEnd(x, spacing, last, first, growths, evenEnd);
  });
  return spacing;
}

/** ∫ dx/h across a cell in which h is linear. */
function cellsAcross(width: number, left: number, right: number): number {
  const rise = right / left - 1;
  return (width / left) * (Math.abs(rise) < 1e-4 ? 1 - rise / 2 : Math.log1p(rise) / rise);
}

/** The cells that a mesh with these spacings would have. */
export function cellCount({ x, segments }: Mesh, spacing: Float64Array): number {
  return segments.reduce((total, { first, last }) => {
    let cells = 0;
    for (let p = first; p < last; p++) {
      const ratio = spacing[p + 1] / spacing[p];
      cells +=
        ratio > 0.5 && ratio < 2
          ? (x[p + 1] - x[p]) / Math.sqrt(spacing[p] * spacing[p + 1])
          : cellsAcross(x[p + 1] - x[p], spacing[p], spacing[p + 1]);
    }
    return total + Math.max(LEAST_CELLS, cells);
  }, 0);
}

/** On an anchored mesh, what the count of cells lacks to a whole number is made up in this many at its end. */
const LAST_CELLS = 30;

/** A segment that needs this part of its cells keeps their number, so that what was laid out for it serves again. */
const SAME_COUNT = { least: 0.9, most: 1.02 };

function nodesFor(x: Float64Array, spacing: Float64Array, passes: number, isAnchored: boolean): Float64Array {
  const counts = doubles(x.length);
  for (let p = 1; p < x.length; p++)
    counts[p] = counts[p - 1] + cellsAcross(x[p] - x[p - 1], spacing[p - 1], spacing[p]);
  const total = counts[x.length - 1];
  const isSame = !isAnchored && total > SAME_COUNT.least * (x.length - 1) && total < SAME_COUNT.most * (x.length - 1);
  const cells = isSame ? x.length - 1 : Math.max(LEAST_CELLS, Math.ceil(total));
  const nodes = doubles(cells + 1);
  for (let n = 0, p = 0; n < cells; n++) {
    const count =
      isAnchored && cells > 2 * LAST_CELLS
        ? n - (cells - total) * Math.max(0, 1 + (n - cells) / LAST_CELLS) ** 3
        : (n * total) / cells;
    while (counts[p + 1] <= count) p++;
    const slope = (spacing[p + 1] - spacing[p]) / (x[p + 1] - x[p]);
    const within = count - counts[p];
    nodes[n] = x[p] + spacing[p] * (slope === 0 ? within : Math.expm1(slope * within) / slope);
  }
  nodes[cells] = x[x.length - 1];
  smooth(nodes, passes);
  return nodes;
}

/**
 * New nodes for each segment, whose spacing follows that given at the old ones.
 * If it `isAnchored`, nodes stay exactly where they are from the left end for as long as their spacing does.
 */
export function newNodes(mesh: Mesh, spacing: Float64Array, { passes }: Grading, isAnchored: boolean): Float64Array[] {
  return mesh.segments.map((segment) =>
    nodesFor(nodesIn(mesh.x, segment), nodesIn(spacing, segment), passes, isAnchored),
  );
}

/** Spacings on another mesh, by straight lines, since they may span many decades. */
export function transferredSpacing(from: Mesh, spacing: Float64Array, to: Mesh): Float64Array {
  const out = doubles(to.x.length);
  to.segments.forEach(({ first, last }, s) => {
    for (let n = first, p = from.segments[s].first; n <= last; n++) {
      while (p < from.segments[s].last - 1 && from.x[p + 1] < to.x[n]) p++;
      out[n] = spacing[p] + ((spacing[p + 1] - spacing[p]) * (to.x[n] - from.x[p])) / (from.x[p + 1] - from.x[p]);
    }
  });
  return out;
}
