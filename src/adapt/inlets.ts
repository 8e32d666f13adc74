import type { Mesh } from "../mesh/mesh.js";
import { speedOf, type Plan } from "../plan/plan.js";
import { ENDS } from "../problem/needs.js";
import { largestMagnitude, lastAtOrBelow, listOf } from "../support/arrays.js";
import { wavenumberOf } from "../survey/farField.js";
import { wavenumberAt } from "../survey/transport.js";

const inlets = {
  /** At a fineness of 1: the phase across a cell of the wave that the data make, as an error of order 8 feels it. */
  cellPhase: 0.3,
  /** The mesh is made ready for so many pieces of the data beyond the present one. */
  ahead: 1,
  /**
   * A cusp at a wall leaks in proportion to its cell, which no difference shows. So that cell is this part of the window, times
   * the tolerance. At a mild cusp such cells lead Newton's method astray.
   */
  cusp: 0.3,
};

/**
 * The spacing that the ends need for what their data are about to send in. The mesh cannot wait to see it: a wave that
 * enters a coarse mesh keeps the errors that it gets there, and so does the mass that a flux puts in.
 */
export class Inlets {
  private readonly ends: { isRight: boolean; starts: number[]; spacings: number[] }[];

  constructor(plan: Plan) {
    const [{ model, survey, transports, fineness, tolerance }, speed] = [plan, speedOf(plan)];
    const driving = survey.hardest !== "dispersive" ? survey.driving : [];
    const driven = listOf(driving, ({ end, pieces }) => {
      const scale = pieces.reduce((most, { re, im }) => Math.max(most, largestMagnitude(re), largestMagnitude(im)), 0);
      const spacingFor = (frequency: number): number => {
        return (
          (inlets.cellPhase * fineness) /
          Math.min(frequency / speed || 0, wavenumberAt(transports, frequency) || Infinity)
        );
      };
      return {
        isRight: end === "right",
        starts: pieces.map(({ from }) => from),
        spacings: pieces.map((piece) => spacingFor(wavenumberOf(piece, scale))),
      };
    });
    const cusps = ENDS.filter((end) => model.boundaries[end].conditions.some(({ cusp }) => cusp === "sharp")).map(
      (end) => ({
        isRight: end === "right",
        starts: [0],
        spacings: [inlets.cusp * tolerance * model.window],
      }),
    );
    this.ends = [...driven, ...cusps];
  }

  /** Lowers the wanted spacings at the ends to what they need at a time. */
  resolve({ segments }: Mesh, t: number, wanted: Float64Array): void {
    for (const { isRight, starts, spacings } of this.ends) {
      const [point, piece] = [
        isRight ? segments[segments.length - 1].last : segments[0].first,
        lastAtOrBelow(starts, t),
      ];
      for (let j = Math.max(0, piece); j <= piece + inlets.ahead && j < spacings.length; j++)
        if (spacings[j] > 0 && spacings[j] < wanted[point]) wanted[point] = spacings[j];
    }
  }
}
