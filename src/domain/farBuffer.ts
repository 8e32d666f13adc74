import { evaluator } from "../expression/evaluate.js";
import { curvesOf } from "../problem/curves.js";
import type { Model } from "../problem/model.js";
import { evenPoints } from "../support/arrays.js";
import { heardExtent } from "../survey/outlook.js";
import type { Survey } from "../survey/survey.js";
import { characterOf, reachOf, type Transport } from "../survey/transport.js";

/** The part of a half-line beyond the data that matter. Errors count for less and less there, and waves are absorbed. */
export interface FarBuffer {
  /** Errors count fully up to here. It is infinite on an interval. */
  start: number;
  /** The distance over which they fade: the least, and that at a time. Dispersive waves lengthen as they age, and need more. */
  width: number;
  widthAt(t: number): number;
  /** Where the lattice ends. */
  end: number;
  leastWeight: number;
}

export interface BufferRequest {
  tolerance: number;
  /** The least width. */
  buffer: number;
  /** The end of the lattice, if the user fixed it. */
  length?: number;
}

const buffering = {
  /** Without waves a feature beyond the window must stay roughly resolved, since nothing absorbs it. */
  farWeight: 1e-3,
  /** A matched layer reflects only a part of its errors, and spreads faint tails so many times as far as waves go. */
  layer: { weight: 0.2, reaches: 2 },
  /** The lattice goes on for this many widths. */
  widths: 4,
  /** A tail is level where it changes by fewer tolerances than this, between so many samples. */
  tail: { level: 3, samples: 32 },
  /** At a fineness of 1, the width for dispersive waves is this many times (|c|·t)^(1/N). A beam adds up what long waves reflect. */
  waveWidth: { firstOrder: 13, beam: 28 },
};

/** How far past the data that matter the initial data go on changing, up to `most`. */
function tailOf(model: Model, { length, sizes }: Survey, most: number, tolerance: number): number {
  const distances = evenPoints(0, most, buffering.tail.samples);
  const ends = curvesOf(model).initial.map(({ expr, field }) => {
    const values = distances.map((distance) => evaluator(expr).at(length + distance, 0));
    const level = buffering.tail.level * tolerance * sizes[field].scale;
    return distances.findLast((_, j) => j > 0 && values[j].sub(values[j - 1]).abs() > level) ?? 0;
  });
  return Math.max(0, ...ends);
}

export function farBufferOf(
  model: Model,
  survey: Survey,
  transports: readonly Transport[],
  fineness: number,
  { tolerance, buffer: width, length }: BufferRequest,
): FarBuffer {
  const { window, time, hasRightEnd } = model;
  const { outlook } = survey;
  const isDispersive = survey.hardest === "dispersive";
  const [inward, outward] = (["inward", "either"] as const).map((way) =>
    reachOf([...transports, ...survey.transports], time, isDispersive ? survey.smoothWavenumber : 0, way),
  );
  const dispersive = transports.filter((each) => characterOf(each) === "dispersive");
  const isBeam = transports.some((each, field) => dispersive.includes(each) && model.equations[field].timeOrder > 1);
  const waveWidth = buffering.waveWidth[isBeam ? "beam" : "firstOrder"];
  const forWavesAt = (t: number): number =>
    Math.max(
      0,
      ...dispersive.map(
        ({ order, linear }) => (waveWidth / Math.sqrt(fineness)) * (linear[order].abs() * t) ** (1 / order),
      ),
    );
  // To absorb a tail would disturb what it belongs to. Short waves are dear to carry, so for them the buffer covers it instead.
  const tail = isDispersive && !hasRightEnd ? tailOf(model, survey, forWavesAt(time), tolerance) : 0;
  const widthAt = (t: number): number => Math.max(width, tail, forWavesAt(t));
  const hasShortWaves =
    !survey.isSmooth && dispersive.some(({ order, linear }) => order % 2 === 0 || linear[order].re > 0);
  const beyond = isDispersive
    ? survey.length + (hasShortWaves ? 0 : tail)
    : (model.outlet?.start ?? heardExtent(outlook, model) + inward.carried);
  // An integral over all of the half-line also holds what has left the window.
  const integrated = model.chart?.tail === undefined ? 0 : survey.length + outward.carried + outward.spread;
  const start = hasRightEnd ? Infinity : Math.max(survey.length, beyond, integrated);
  const carried = (model.outlet ? buffering.layer.reaches : 1) * outward.carried;
  const end = hasRightEnd
    ? window
    : (length ?? start + buffering.widths * widthAt(time) + carried + outward.spread + outlook.spread);
  const leastWeight = model.outlet
    ? buffering.layer.weight
    : survey.hardest === "dissipative"
      ? buffering.farWeight
      : Number.MIN_VALUE;
  return { start, width, widthAt, end, leastWeight };
}
