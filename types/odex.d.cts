/** The part of odex that is used. The package ships TypeScript sources that do not pass strict checks. */
export class Solver {
  constructor(size: number);
  relativeTolerance: number;
  absoluteTolerance: number;
  initialStepSize: number;
  maxSteps: number;
  solve(
    f: (t: number, y: number[]) => number[],
    from: number,
    y: number[],
    to: number,
  ): { y: number[]; outcome: number };
}
export const Outcome: { Converged: number };
