import { RAMP_END, type DataReading, type Residual, type Row } from "../dae/residual.js";
import type { Closing, Ramp } from "../dae/sides.js";
import type { Site } from "../dae/site.js";
import { STAGES } from "../integrator/tableau.js";
import { spacingAt } from "../mesh/mesh.js";
import { KINK_TOLERANCES, kinkWidthOf, speedOf, type Plan } from "../plan/plan.js";
import { conditionsOf, jumpsOfDatum } from "../survey/corners.js";
import { finiteOrZero } from "../survey/sizes.js";
import { characterOf, hasRealLead } from "../survey/transport.js";
import type { Stretch } from "./stretch.js";
import { wallJumpOf, type DiffusingJump, type WallJump } from "./wallJump.js";

const ramping = {
  /** At a fineness of 1, cells in the layer that a jump makes are this part of its width. */
  layerCell: 0.1,
  /** Where a wave starts, cells are this many of its lengths, times the root of the tolerance. */
  curvatureCell: 2,
  /** A flux counts as a jump of this part of the change that it makes by the next stored time. */
  ofFlux: 0.25,
  /** No ramp takes more than this part of the wait for the next stored time. */
  longestRamp: 0.1,
};

/** How a run begins a stretch of smooth data. */
export interface Restart extends Stretch, DataReading {
  ramps: Map<Closing, Ramp>;
  /** When the last ramp is over. */
  rampEnd: number;
  /** The nodes at which a layer is about to form, and the spacing that it needs. */
  layers: { point: number; spacing: number }[];
  /** The jumps whose layers spread, and those of them that are at the ends. */
  sources: DiffusingJump[];
  wallJumps: WallJump[];
  /** True if a jump was spread that diffusion does not widen. */
  hasLastingJump: boolean;
  /** True if a value jumps. The layer under a flux is no passing one, and is diluted only where t is rounded at a pole. */
  hasValueJump: boolean;
}

/** By how much a row misses, as a part of the sizes of its terms if the fields change across so many `cells`. */
function relativeMiss(
  { form, heap }: Residual,
  { sites }: Row,
  miss: number,
  scales: readonly number[],
  cells: number,
): number {
  const { parts, unknowns } = form;
  const sizeOf = ({ formula, probed }: Site): number =>
    formula.partials.reduce(
      (total, { plane, stencil }, k) =>
        total +
        (Math.abs(heap.data[probed[parts + k]]) * scales[unknowns[Math.floor(plane / parts)].field]) / cells ** stencil,
      0,
    );
  return Math.abs(miss) / sites.reduce((total, { site }) => total + sizeOf(site), 0) || 0;
}

/** The cell in which a wave starts. It keeps a jump in any derivative, and the data seldom start with the right curvature. */
function waveCell(plan: Plan, { field }: Closing, from: number, scales: readonly number[]): number {
  const { model, survey, tolerance } = plan;
  const kinks = conditionsOf(model)
    .filter((condition) => condition.field === field && condition.order === 0)
    .map((condition) => finiteOrZero(jumpsOfDatum(model, condition, from)[1]));
  return Math.min(
    ramping.curvatureCell * Math.sqrt(tolerance) * Math.min(1 / survey.smoothWavenumber, model.window),
    kinkWidthOf(plan, scales[field], Math.max(0, ...kinks)),
  );
}

/** Spreads what a condition misses by over a ramp, and notes the layer that this makes. */
function addRamp(
  restart: Restart,
  plan: Plan,
  system: Residual,
  row: Row,
  closing: Closing,
  scales: readonly number[],
): void {
  const [{ tolerance }, { parts }, { sites, plane }] = [plan, system.form, row];
  const transport = plan.transports[closing.field];
  const spreadIn = (time: number): number => (transport.linear[transport.order].abs() * time) ** (1 / transport.order);
  const [point, miss] = [sites[0].site.first, system.residualOf(row, STAGES)];
  const [jump, cell] = [Math.min(1, relativeMiss(system, row, miss, scales, 1)), spacingAt(system.mesh.x, point)];
  const isValue = closing.order === 0;
  const travels = transport.order < 2 && characterOf(transport) === "hyperbolic" && isValue && jump > 10 * tolerance;
  // What a ramp withholds of a flux is in proportion to that flux, however thin the cell at the wall is.
  const reached = isValue || transport.order < 2 ? 0 : spreadIn(restart.wait) / cell;
  const effect = Math.max(jump, reached && ramping.ofFlux * relativeMiss(system, row, miss, scales, reached));
  const duration = Math.max(
    travels ? restart.entry : 0,
    Math.min(ramping.longestRamp * restart.wait, travels ? plan.jumpWidth / speedOf(plan) : restart.ramp / effect),
  );
  const ramp = restart.ramps.get(closing) ?? { misses: [0, 0], duration };
  [ramp.misses[plane % parts], ramp.duration] = [miss, Math.min(duration, ramp.duration)];
  restart.ramps.set(closing, ramp);
  restart.firstStep = Math.min(restart.firstStep, duration / 2);
  restart.rampEnd = Math.max(restart.rampEnd, jump > tolerance ? RAMP_END * duration : 0);
  restart.hasLastingJump ||= travels;

  const isLarge = (isValue || restart.isSingular) && jump > Math.sqrt(tolerance);
  restart.hasValueJump ||= isLarge && (isValue || restart.from > 0);
  const imaginary = system.rows.find((each) => each.closing === closing && each.plane === plane + 1);
  const isRealJump =
    plane % parts === 0 && hasRealLead(transport) && !(imaginary && system.residualOf(imaginary, STAGES));
  if (
    isLarge &&
    isValue &&
    transport.order === 2 &&
    plan.survey.characters[closing.field] === "dissipative" &&
    isRealJump
  ) {
    const [one, other] = sites.map(({ site }) => wallJumpOf(plan, system, site, closing, miss));
    restart.sources.push(other?.largestDiffusivity > one.largestDiffusivity ? other : one);
    if (point === system.mesh.segments[0].first || point === system.mesh.segments.at(-1)?.last)
      restart.wallJumps.push(one);
  }
  const width = travels ? plan.jumpWidth : spreadIn(duration);
  if (isLarge && width > 0) {
    const spacing = ramping.layerCell * plan.fineness * width;
    restart.layers.push(...sites.map(({ site }) => ({ point: site.first, spacing })));
  } else if (!isValue && jump > tolerance) {
    // A flux that jumps makes a kink, and what a cell misses of it stays in the solution.
    restart.layers.push({ point, spacing: ((KINK_TOLERANCES * tolerance) / jump) ** (1 / closing.order) * cell });
  }
}

/**
 * Spreads over short ramps what the conditions miss by, in the state that `system` has just probed. Then the solution is
 * smooth, and steps and mesh find their own way. Dispersion takes a jump whole, as the impulse that it is.
 * `rounded` are jumps in the initial data, which have been rounded as if they had spread for a time.
 */
export function restartOf(
  plan: Plan,
  stretch: Stretch,
  system: Residual,
  scales: readonly number[],
  rounded: readonly (DiffusingJump & { age: number })[],
): Restart {
  const { model } = plan;
  const restart: Restart = {
    ramps: new Map(),
    rampEnd: 0,
    layers: [],
    sources: [...rounded],
    wallJumps: [],
    hasLastingJump: false,
    hasValueJump: false,
    ...stretch,
  };
  for (const { age } of rounded) restart.firstStep = Math.min(restart.firstStep, age);
  for (const row of plan.dt === undefined ? system.rows : []) {
    const { closing, sites } = row;
    if (!closing) continue;
    const [{ first: point, formula }, character] = [sites[0].site, characterOf(plan.transports[closing.field])];
    if (stretch.hasWideBand) restart.layers.push({ point, spacing: stretch.floors.spacing });
    // A term such as q_xxt smooths what the wave would keep.
    if (character === "hyperbolic" && plan.transports[closing.field].range === 0)
      restart.layers.push({ point, spacing: waveCell(plan, closing, stretch.from, scales) });
    const isAlgebraic = formula.partials.every(({ isRate }) => !isRate);
    if (isAlgebraic && model.equations[closing.field].timeOrder > 0 && character !== "dispersive")
      addRamp(restart, plan, system, row, closing, scales);
  }
  return restart;
}
