import { strengthOf } from "../dae/damping.js";
import type { Plan } from "../plan/plan.js";
import { conditionsOf, jumpsOfDatum } from "../survey/corners.js";
import { characterOf } from "../survey/transport.js";

// A sudden change in a dispersive equation sends out waves of every length. Wavenumber k is at x = N·|c|·k^(N−1)·t,
// so at the next stored time only a band of k is in view, and of that the shortest waves are the faintest.

const band = {
  /** The waves of the data are always followed, up to this many times their wavenumber. */
  harmonics: 4,
  /** At a fineness of 1: their phase across a cell, and across a step. */
  cellPhase: 0.55,
  stepPhase: 1.2,
  /** No wave that matters has larger phases than these, however faint it is. */
  mostCellPhase: 1.3,
  mostStepPhase: 2.4,
  /** The parts of the tolerance for the waves that are dropped, and for the errors of mesh and step in the shortest kept. */
  dropped: 0.5,
  share: 0.3,
  /** At a fineness of 1 the band reaches this many times (|c|·t)^(1/N), which gives it the steps to damp shorter waves. */
  leastDistance: 16,
  /** A step of phase z errs by z⁸ over this: the constant of the (3, 4) Padé approximant. */
  pade: 1_411_200,
};

export interface Band {
  spacing: number;
  step: number;
  /** True if the change sends out waves that matter and are shorter than those of the data. */
  isWide: boolean;
  /** How far it is followed, the largest wavenumber in it, and whether that wave has come all the way. */
  distance: number;
  wavenumber: number;
  isWhole: boolean;
}

/** A jump of this size, relative to its field, in this derivative in space; or what acts as one. */
interface Corner {
  size: number;
  derivative: number;
}

/** What is not known to be smooth is taken to jump by its whole size. */
function cornersOf({ model, survey, transports, sizes }: Plan, field: number, from: number): Corner[] {
  const { order, linear } = transports[field];
  const typical = (derivative: number): Corner => ({
    size: Math.max(survey.smoothWavenumber, 1 / model.window) ** derivative,
    derivative,
  });
  const ofConditions = conditionsOf(model).flatMap((condition) =>
    jumpsOfDatum(model, condition, from).map((jump, rate): Corner => {
      const derivative = condition.order + order * rate;
      const size = jump / sizes[condition.field].scale / linear[order].abs() ** rate;
      return size >= 0 && size < Infinity ? { size, derivative } : typical(derivative);
    }),
  );
  const isRough = (from === 0 && survey.isBroken) || model.equations[field].timeOrder > 1;
  return [...ofConditions, typical(isRough ? 0 : from > 0 ? order : 2 * order)];
}

function resolutionOf(plan: Plan, field: number, from: number, wait: number): Band {
  const { model, survey, fineness, tolerance, reach } = plan;
  const { order, linear } = plan.transports[field];
  const c = linear[order].abs();
  const distance = Math.max(survey.length, (band.leastDistance / fineness) * (c * wait) ** (1 / order));
  const corners = cornersOf(plan, field, from);
  const timeInView = (k: number): number => distance / (order * c * k ** (order - 1));
  /** By stationary phase. */
  const amplitude = (k: number, t: number): number =>
    (order * corners.reduce((total, { size, derivative }) => total + size / k ** (derivative + 1), 0)) /
    Math.sqrt(2 * Math.PI * order * (order - 1) * c * k ** (order - 2) * t);

  const smooth = band.harmonics * Math.max(survey.smoothWavenumber, 1 / model.window);
  const farthest = Math.max(smooth, (distance / (order * c * wait)) ** (1 / (order - 1)));
  let k = farthest;
  while (!model.hasRightEnd && k > smooth && amplitude(0.95 * k, wait) < band.dropped * tolerance) k *= 0.95;
  // The relative error in its frequency that the shortest wave can bear.
  const bearable = band.share / (amplitude(k, Math.max(wait, timeInView(k))) * ((k * distance) / order));
  const cellPhase = ((4 ** reach * bearable * tolerance) / strengthOf(order)) ** (1 / (2 * reach - order));
  const stepPhase = (band.pade * bearable * tolerance) ** (1 / 7);
  const frequency = (of: number): number => c * Math.min(of, band.cellPhase / (plan.h ?? 0)) ** order;
  return {
    distance,
    wavenumber: k,
    isWhole: k === farthest,
    isWide: k > smooth && amplitude(smooth, wait) > band.dropped * tolerance,
    spacing: Math.min(Math.min(cellPhase, band.mostCellPhase) / k, (band.cellPhase * fineness) / smooth),
    step: Math.min(
      Math.min(stepPhase, band.mostStepPhase) / frequency(k),
      (band.stepPhase * fineness) / frequency(smooth),
    ),
  };
}

/** The spacing and the step that carry all the waves from a change at `from` that matter a time `wait` later. */
export function bandResolution(plan: Plan, from: number, wait: number): Band {
  const all = plan.transports.flatMap((transport, field) =>
    characterOf(transport) === "dispersive" ? [resolutionOf(plan, field, from, wait)] : [],
  );
  return {
    spacing: Math.min(...all.map(({ spacing }) => spacing)),
    distance: Math.max(...all.map(({ distance }) => distance)),
    wavenumber: Math.min(...all.map(({ wavenumber }) => wavenumber)),
    isWhole: all.every(({ isWhole }) => isWhole),
    isWide: all.some(({ isWide }) => isWide),
    step: Math.min(...all.map(({ step }) => step)),
  };
}
