import { pointFunction } from "../expression/pointwise.js";
import { USES, type Expr } from "../expression/tree.js";
import type { Condition } from "../problem/conditions.js";
import { groupsOf } from "../problem/coupling.js";
import { curvesOf } from "../problem/curves.js";
import { foldedOf, shareWithTwins } from "../problem/fold.js";
import { initialJet } from "../problem/initial.js";
import type { Model } from "../problem/model.js";
import type { End } from "../problem/needs.js";
import { EDGE_GAP, sample, sampleBeside, type Curve, type Fit, type Piece } from "../problem/pieces.js";
import { findRoughness, formulasIn, mergeRoughness, survey, type Roughness } from "../problem/scan.js";
import type { Outlook } from "../problem/snapshot.js";
import { coefficientAt } from "../problem/symbol.js";
import { clamp, largestPart, lastAtOrBelow, sortedDistinct } from "../support/arrays.js";
import { once } from "../support/cache.js";
import { hasKinkAtStart, suddenConditions } from "./corners.js";
import { FAR_SHARE, farPeakOf, soundReach, surveyFarData, transportsOnTheWayIn, wavenumberOf } from "./farField.js";
import { heardExtent, windowOutlook } from "./outlook.js";
import { finiteOrZero, sizesOf, spanning, widened, type Size } from "./sizes.js";
import { SAME_TIME, type Timeline } from "./timeline.js";
import {
  characterOf,
  frontWavenumber,
  transportsAt,
  wavenumberAt,
  type Character,
  type Transport,
} from "./transport.js";

/** What the data say about a problem before it is solved. Every scale in it comes from the problem. */
export interface Survey {
  sizes: Size[];
  /** A field whose data are 0 as far as the window hears is measured against a part of its size further out. */
  leastScales: number[];
  /** The strongest on the way into the window. */
  transports: Transport[];
  /** For each field, the hardest to follow among those that it is coupled with. That decides what becomes of its errors. */
  characters: Character[];
  /** The hardest of all. It decides only what all fields share: the solver, the grading of the mesh and the far buffer. */
  hardest: Character;
  /** The wavenumber of the data and of the fronts to expect; and the same with what jumps send out by the next stored time. */
  smoothWavenumber: number;
  wavenumber: number;
  /** Between walls: the wavenumber of the fastest wave in smooth data, however faint, and the angle that it turns by the end. Otherwise 0. */
  ripple: number;
  turning: number;
  /** Where the data that matter end. */
  length: number;
  /** How far the problems that are to follow this one hear. */
  outlook: Outlook;
  /** The stretches of x that one polynomial follows: of the initial data, and of the coefficients. */
  pieces: Record<"initial" | "coefficients", Piece[]>;
  /** The points in x at which the data jump, kink or crowd. */
  rough: number[];
  timeline: Timeline;
  /** For each end: the stretches of time that one polynomial follows, of the data of its conditions. */
  driving: { end: End; pieces: Piece[] }[];
  /** The conditions that the initial data do not meet. */
  sudden: Condition[];
  /** The times at which data jump, each with the wait until the next stored time. */
  dataJumps: { at: number; wait: number }[];
  /** True if the initial data, or the rates that they give, jump or kink. */
  isBroken: boolean;
  /** True if only coefficients jump, and where the fields are faint at the start. */
  isLayered: boolean;
  /** True if the data are not smooth, so that errors on an even mesh may fall slowly. */
  isRough: boolean;
  /** False for those, and for a boundary value that starts at another rate than the equation gives it. */
  isSmooth: boolean;
  /** For a ring or the whole line, the survey of its folded form. On the line, places in this one are those of that form too. */
  folded?: () => Survey;
}

const surveying = {
  /** Data are followed to this part of the tolerance, within these bounds. */
  share: 0.1,
  finest: 1e-12,
  coarsest: 1e-6,
  /** A change across a break of less than this part of the data is a kink, and no jump. */
  leastJump: 1e-6,
  /** A field is faint at a jump in a coefficient if, as it starts, the jump would change it by less than this part in the whole run. */
  faint: 0.3,
  /** By a time t after a jump, frequencies up to this over t remain. Breaks in x need this many nodes before them. */
  band: 4,
  /** Pieces narrower than the window over this number are averaged across, as breaks are. */
  crowded: 500,
  /** Waves shorter than the window over this number are not searched for far beyond it. */
  farthestWaves: 300,
};
const HARDEST_FIRST: readonly Character[] = ["dispersive", "hyperbolic", "dissipative"];

const hardestOf = (transports: readonly Transport[]): Character =>
  HARDEST_FIRST.find((each) => transports.map(characterOf).includes(each)) as Character;

/** A curve with its rough points and its largest wavenumber or frequency. */
type Surveyed = Fit & Roughness & { wavenumber: number };

function finestOf(pieces: Fit["pieces"], scale: number): number {
  return pieces.reduce((k, piece) => Math.max(k, wavenumberOf(piece, scale), wavenumberOf(piece, scale, 2) / 2), 0);
}

/** The ratio of two high derivatives gives the wavenumber of a ripple, whatever its height. */
function shortestWaveIn(fits: readonly Fit[]): number {
  const wavenumbers = fits.map(({ pieces, scale }) => {
    const [sixth, eighth] = [6, 8].map(
      (m) => pieces.reduce((most, piece) => Math.max(most, wavenumberOf(piece, scale, m)), 0) ** m,
    );
    return finiteOrZero(Math.sqrt(eighth / sixth));
  });
  return Math.max(0, ...wavenumbers);
}

function frequencyAt(k: number, transports: readonly Transport[]): number {
  const waves = transports.filter((each) => characterOf(each) !== "dissipative" && each.order > 0);
  return Math.max(0, ...waves.map(({ linear, order }) => linear[order].abs() * k ** order));
}

/** Steps land on the rows of a table in time, so only the formulas beside it need pieces. That keeps a long one cheap. */
function surveyInTime(curve: Curve, end: number, tolerance: number): Surveyed {
  const from = curve.from ?? 0;
  const formulas = formulasIn(curve.expr);
  const roughness = formulas[0] === curve.expr ? undefined : findRoughness(curve, from, end);
  if (!roughness?.knots.length) {
    const fit = survey(curve, from, end, { tolerance });
    return { wavenumber: finestOf(fit.pieces, fit.scale), ...fit };
  }
  const fits = formulas.map((expr) => survey({ ...curve, expr }, from, end, { tolerance }));
  const rows = [from, ...roughness.knots, end];
  const values = sample(curve, rows);
  const scale = largestPart(values);
  let bend = 0;
  for (let j = 2; j < rows.length; j++) {
    const [before, after] = [j - 1, j].map((k) => (values.re[k] - values.re[k - 1]) / (rows[k] - rows[k - 1]));
    bend = Math.max(bend, Math.abs(after - before) / (rows[j] - rows[j - 2]));
  }
  const wavenumber = Math.max(Math.sqrt(bend / scale) || 0, ...fits.map((fit) => finestOf(fit.pieces, fit.scale)));
  const pieces = fits.flatMap((fit) => (fit.pieces.length > 1 ? fit.pieces : [])).sort((a, b) => a.from - b.from);
  return { scale, wavenumber, pieces, ...roughness };
}

function jumpsOf(model: Model, curve: Curve, { breaks, scale }: Surveyed): number[] {
  const gap = EDGE_GAP * model.time;
  return breaks.filter((t) => {
    const { re, im } = sample(curve, [t - gap, t + gap]);
    return Math.hypot(re[1] - re[0], im[1] - im[0]) > surveying.leastJump * scale;
  });
}

/**
 * Whether a jump in a coefficient makes the rate of a field jump at the start, by enough to change the field by a `level` of
 * its size. It does not where the field has yet to arrive.
 */
function isFeltAt(
  { equations, initials, isComplex, window, time }: Model,
  x: number,
  sizes: readonly Size[],
  level: number,
): boolean {
  return equations.some(({ relation, timeOrder }, field) => {
    const [before, after] = [-1, 1].map((side) => ({
      x: x + side * 100 * EDGE_GAP * window,
      t: 0,
      jet: initialJet(initials, x),
    }));
    const [low, high] = [before, after].map((point) => pointFunction(relation, isComplex)(point.x, 0, point.jet));
    const mass = coefficientAt(relation, field, 0, timeOrder, after).abs();
    return relation.uses & USES.time || !(high.sub(low).abs() * time ** timeOrder <= level * sizes[field].scale * mass);
  });
}

export function surveyData(
  model: Model,
  times: readonly number[],
  tolerance: number,
  outlook: Outlook = windowOutlook(model),
): Survey {
  if (!model.scope.domain) return surveyOnward(model, times, tolerance, outlook);
  const folded = once(() => surveyOnward(foldedOf(model), times, tolerance, outlook));
  if (model.hasRightEnd) return { folded, ...surveyOnward(model, times, tolerance, outlook) };
  const [both, count] = [folded(), model.equations.length];
  return { folded, ...both, sizes: both.sizes.slice(0, count), leastScales: both.leastScales.slice(0, count) };
}

/** The survey of a domain that starts where its window does. */
function surveyOnward(model: Model, times: readonly number[], tolerance: number, given: Outlook): Survey {
  const { window, time, chart, scope } = model;
  // An integral hears all that it covers.
  const outlook = { ...given, window: Math.max(given.window, scope.origin.space + window + (chart?.tail ?? 0)) };
  const curves = curvesOf(model);
  const accuracy = clamp(surveying.share * tolerance, surveying.finest, surveying.coarsest);
  const fits = new Map<Expr, Surveyed>();
  const fitOf = (curve: Curve): Surveyed => {
    const inSpace = (): Surveyed => ({
      wavenumber: 0,
      ...survey(curve, curve.from ?? 0, window, { tolerance: accuracy }),
    });
    if (!fits.has(curve.expr))
      fits.set(curve.expr, curve.along === "time" ? surveyInTime(curve, time, accuracy) : inSpace());
    return fits.get(curve.expr) as Surveyed;
  };
  const drives = curves.drives.filter(({ expr }) => expr.uses);
  const inTime = [...drives, ...curves.time].map(fitOf);
  const near = sizesOf(model, (curve) => (curve.expr.uses ? fitOf(curve).scale : 0));
  const profiles: (Curve & { field?: number })[] = [...curves.initial, ...curves.space];
  const isValue = ({ field, expr }: (typeof profiles)[number]): boolean =>
    field !== undefined && model.initials[field][0] === expr;
  const scales = profiles.map((curve) => (isValue(curve) ? near[curve.field as number].scale : fitOf(curve).scale));
  const ofFields = (valueOf: (index: number) => number): number[] =>
    shareWithTwins(
      model,
      near.map((_, field) =>
        Math.max(0, ...profiles.map((curve, j) => (curve.field === field && isValue(curve) ? valueOf(j) : 0))),
      ),
    );

  const sudden = suddenConditions(model, near, tolerance);
  const breaksAbove = (level: number): boolean =>
    profiles.some((curve) =>
      fitOf(curve).breaks.some((x) => curve.field !== undefined || isFeltAt(model, x, near, level)),
    );
  const isBroken = breaksAbove(surveying.share * tolerance);
  const laterJumps = drives.flatMap((curve) => jumpsOf(model, curve, fitOf(curve)));
  const jumps = [...(sudden.length > 0 || isBroken ? [0] : []), ...laterJumps];
  const dataJumps = sortedDistinct(jumps).map((at) => ({
    at,
    wait: (times[lastAtOrBelow(times, at + SAME_TIME * time) + 1] ?? Infinity) - at,
  }));
  const soonest = dataJumps.reduce((least, { wait }) => Math.min(least, wait), Infinity);
  const inWindow = transportsAt(model, near, window);
  const ofJumps = Math.max(
    wavenumberAt(inWindow, surveying.band / soonest),
    ...profiles.map((curve) => surveying.band / (fitOf(curve).breaks[0] ?? Infinity)),
  );
  const ofData = Math.max(
    wavenumberAt(inWindow, Math.max(0, ...drives.map((curve) => fitOf(curve).wavenumber))),
    ...profiles.map((curve, j) => finestOf(fitOf(curve).pieces, scales[j])),
  );

  // Large data far away move faster than those in the window, so speeds are taken from the largest.
  const farWavenumber = Math.min(Math.max(ofData, ofJumps), surveying.farthestWaves / window);
  const inWindowFor = (sizes: readonly Size[]): Transport[] =>
    sizes === near ? inWindow : transportsAt(model, sizes, window);
  const farPeaks = ofFields((j) => farPeakOf(model, profiles[j]));
  const largest = widened(near, farPeaks);
  const transports = transportsOnTheWayIn(model, largest, inWindowFor(largest), farWavenumber);
  const far = profiles.map((curve, j) =>
    surveyFarData(model, curve, transports, farWavenumber, scales[j], tolerance, outlook),
  );
  // A support may end beyond the window, and a diffusivity vanish there.
  const levelsOf = (field: number): number[] =>
    profiles.flatMap((curve, j) =>
      [field, model.fold?.twins[field] ?? field].includes(curve.field as number) &&
      isValue(curve) &&
      far[j].rough.length > 0
        ? [...sampleBeside(curve, far[j].rough).re]
        : [],
    );
  const sizes = spanning(
    widened(
      near,
      ofFields((j) => far[j].scale),
    ),
    levelsOf,
  );
  const smoothWavenumber = Math.max(
    ofData,
    frontWavenumber(inWindowFor(sizes)),
    ...far.map(({ pieces, scale }, j) => finestOf(pieces, Math.max(scale, scales[j]))),
  );

  const timeline = { pieces: inTime.map(({ pieces }) => pieces), ...mergeRoughness(inTime, time) };
  const breaks = profiles.flatMap((curve, j) => [...fitOf(curve).breaks, ...fitOf(curve).knots, ...far[j].rough]);
  const pieces = profiles.map((curve, j) => [...fitOf(curve).pieces, ...far[j].pieces]);
  const crowded = pieces.flat().filter(({ from, to }) => to - from < window / surveying.crowded);
  const isRough = sudden.length + breaks.length + timeline.breaks.length + timeline.knots.length > 0;
  const ripple = model.hasRightEnd && !isRough ? shortestWaveIn(profiles.map(fitOf)) : 0;
  const turning = time * frequencyAt(ripple, transports);
  const fallen = (size: Size, field: number): Size => {
    const part = Math.min(1, ...(model.impulses ?? []).map((each) => (each.field === field ? each.shrinking : 1)));
    return { scale: part * size.scale, low: part * size.low, high: part * size.high, isGuess: size.isGuess };
  };
  const hasKinks =
    crowded.length > 0 || profiles.some((curve, j) => fitOf(curve).knots.length + far[j].rough.length > 0);
  const isSmooth = !isRough && !hasKinkAtStart(model, sizes, tolerance);
  const ofSound = isSmooth || model.hasRightEnd ? 0 : soundReach(model, transports);
  return {
    sizes: model.impulses ? sizes.map(fallen) : sizes,
    leastScales: sizes.map(({ isGuess, high }, field) => (isGuess && high === 0 ? FAR_SHARE * farPeaks[field] : 0)),
    transports,
    characters: groupsOf(model).map((group) => hardestOf(group.map((field) => transports[field]))),
    hardest: hardestOf(transports),
    smoothWavenumber,
    ripple: turning > 0 ? ripple : 0,
    turning,
    wavenumber: Math.max(smoothWavenumber, ofJumps),
    length: pieces.flat().reduce((end, { to }) => Math.max(end, to), heardExtent(outlook, model) + ofSound),
    outlook,
    pieces: {
      initial: pieces.slice(0, curves.initial.length).flat(),
      coefficients: pieces.slice(curves.initial.length).flat(),
    },
    rough: sortedDistinct([...breaks, ...crowded.flatMap(({ from, to }) => [from, to])]),
    timeline,
    driving: [...drives, ...curves.time].flatMap((curve) =>
      curve.key === "equation" ? [] : [{ end: curve.key as End, pieces: fitOf(curve).pieces }],
    ),
    sudden,
    dataJumps,
    isBroken: isBroken || hasKinks,
    isLayered:
      breaks.length > 0 && sudden.length + laterJumps.length === 0 && !hasKinks && !breaksAbove(surveying.faint),
    isRough,
    isSmooth,
  };
}
