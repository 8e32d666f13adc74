import type { Expr } from "../expression/tree.js";
import { boundaryCurves, coefficientCurves, initialCurve, timeCurves } from "../problem/curves.js";
import type { Model } from "../problem/model.js";
import { EDGE_GAP, sample, type Curve, type Fit } from "../problem/pieces.js";
import { mergeRoughness, survey, type Roughness } from "../problem/scan.js";
import { SAME_TIME, type Timeline } from "../splitting/timeline.js";
import { lastAtOrBelow, sortedDistinct } from "../support/arrays.js";
import { cornerWarnings } from "./corners.js";
import { farPeakOf, ratesOnTheWayIn, surveyFarData, wavenumberOf } from "./farField.js";
import { nonlinearRatesOf, sizesOf, widened, type Size } from "./sizes.js";

/** What the data say about a problem before it is solved. Every scale in it comes from the problem. */
export interface Outline {
  sizes: Size[];
  /** The wavenumber that the mesh is expected to have to resolve. */
  wavenumber: number;
  /** Where the data that matter end. */
  length: number;
  /** The points in x at which the data jump, kink or crowd. */
  rough: number[];
  timeline: Timeline;
  /** True if the data are not smooth, so that errors may fall slowly. */
  isRough: boolean;
  warnings: string[];
}

const SURVEY_TOLERANCE = 1e-6;

/** The wavenumber of the waves that a boundary makes when it is driven at the frequency ω. */
function wavenumberAt(model: Model, frequency: number): number {
  const ofField = model.fields.map(({ linear, order }) =>
    order === 0 ? 0 : Math.min(...linear.slice(1).map((c, j) => (frequency / c.abs()) ** (1 / (j + 1)))),
  );
  return frequency > 0 ? Math.max(...ofField) : 0;
}

/** The wavenumber at which the leading term balances F: the inverse width of the fronts, shocks and solitons to expect. */
function frontWavenumber({ fields }: Model, rates: readonly number[][]): number {
  const ofField = fields.map(({ linear, order }, index) =>
    rates[index].slice(0, order).map((rate, d) => (rate / linear[order].abs()) ** (1 / (order - d))),
  );
  return Math.max(0, ...ofField.flat()) / 2;
}

function finestOf(pieces: Fit["pieces"], scale: number): number {
  return pieces.reduce((k, piece) => Math.max(k, wavenumberOf(piece, scale), wavenumberOf(piece, scale, 2) / 2), 0);
}

function jumpsOf(model: Model, curve: Curve, { breaks, scale }: Fit & Roughness): number[] {
  const gap = EDGE_GAP * model.time;
  return breaks.filter((t) => {
    const { re, im } = sample(curve, [t - gap, t + gap]);
    return Math.hypot(re[1] - re[0], im[1] - im[0]) > 1e-6 * scale;
  });
}

export function outlineOf(model: Model, times: readonly number[], tolerance: number): Outline {
  const { window, time } = model;
  const surveyTolerance = Math.max(1e-12, Math.min(SURVEY_TOLERANCE, 0.1 * tolerance));
  const fits = new Map<Expr, Fit & Roughness>();
  const fitOf = (curve: Curve): Fit & Roughness => {
    if (!fits.has(curve.expr))
      fits.set(curve.expr, survey(curve, 0, curve.along === "time" ? time : window, { tolerance: surveyTolerance }));
    return fits.get(curve.expr) as Fit & Roughness;
  };
  const profiles = [...model.fields.map(initialCurve), ...coefficientCurves(model).space];
  const inTime = timeCurves(model).map(fitOf);
  let sizes = sizesOf(model, (curve) => (curve.expr.uses ? fitOf(curve).scale : 0));
  const warnings = cornerWarnings(model, sizes, tolerance);
  const scaleOf = (index: number): number => (index < sizes.length ? sizes[index].scale : fitOf(profiles[index]).scale);

  const drives = model.fields.flatMap(boundaryCurves).filter(({ expr }) => expr.uses);
  const jumps = [
    ...(warnings.length > 0 ? [0] : []),
    ...drives.flatMap((curve) => jumpsOf(model, curve, fitOf(curve))),
  ];
  const settling = jumps.map((t) => (times[lastAtOrBelow(times, t + SAME_TIME * time) + 1] ?? Infinity) - t);
  const frequencies = [
    ...drives.map((curve) => finestOf(fitOf(curve).pieces, fitOf(curve).scale)),
    ...settling.map((wait) => 4 / wait),
  ];
  const suddenStart = profiles.some((curve) => fitOf(curve).breaks.length > 0)
    ? 4 / (times.find((t) => t > 0) ?? time)
    : 0;
  let wavenumber = Math.max(
    wavenumberAt(
      model,
      frequencies.reduce((a, b) => Math.max(a, b), suddenStart),
    ),
    // Data are averaged across a break only from a few nodes in.
    ...profiles.map((curve) => 4 / (fitOf(curve).breaks[0] ?? Infinity)),
    ...profiles.map((curve, index) => finestOf(fitOf(curve).pieces, scaleOf(index))),
  );

  // Large data far away move faster than those in the window, so speeds are taken from the largest.
  const peaks = model.fields.map((field) => farPeakOf(model, initialCurve(field)));
  const farWavenumber = Math.min(wavenumber, 300 / window);
  const rates = ratesOnTheWayIn(model, widened(sizes, peaks), farWavenumber);
  const far = profiles.map((curve, index) =>
    surveyFarData(model, curve, rates, farWavenumber, scaleOf(index), tolerance),
  );
  sizes = widened(
    sizes,
    far.map(({ scale }) => scale),
  );
  wavenumber = Math.max(wavenumber, frontWavenumber(model, nonlinearRatesOf(model, sizes, window)));
  far.forEach(
    ({ pieces, scale }, index) =>
      (wavenumber = Math.max(wavenumber, finestOf(pieces, Math.max(scale, scaleOf(index))))),
  );

  const timeline = { ...mergeRoughness(inTime, time), pieces: inTime.map(({ pieces }) => pieces) };
  const breaks = [
    ...profiles.flatMap((curve) => [...fitOf(curve).breaks, ...fitOf(curve).knots]),
    ...far.flatMap(({ rough }) => rough),
  ];
  const narrow = [...profiles.map(fitOf), ...far].flatMap(({ pieces }) =>
    pieces.filter(({ from, to }) => to - from < window / 500),
  );
  return {
    sizes,
    wavenumber,
    timeline,
    warnings,
    length: far.flatMap(({ pieces }) => pieces).reduce((end, { to }) => Math.max(end, to), window),
    rough: sortedDistinct([...breaks, ...narrow.flatMap(({ from, to }) => [from, to])]),
    isRough: warnings.length + breaks.length + timeline.breaks.length + timeline.knots.length > 0,
  };
}
