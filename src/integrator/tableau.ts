import { Complex } from "complex.js";
import { EigenvalueDecomposition, inverse, Matrix } from "ml-matrix";
import { range } from "../support/arrays.js";
import { derivativeWeights, factorial } from "../support/polynomials.js";

// Radau IIA with four stages (Hairer and Wanner, Solving ODEs II, IV.5). Its stability function is the (3, 4) Padé
// approximant that sums the K_j, so the matrices of its Newton iteration are those of the resummed linear step.

export const STAGES = 4;
/** c: the zeros of the third derivative of θ³(θ − 1)⁴. */
export const NODES: readonly number[] = [0.08858795951270394, 0.4094668644407347, 0.787659461760847, 1];
/** The defect of the stage polynomial is probed here, near its largest between the stages. */
export const PROBE = 0.6;
/** The parts of a step at which planes hold values: the stages, and then the probe. */
export const MOMENTS: readonly number[] = [...NODES, PROBE];

const WITH_START = [0, ...NODES];
/** A⁻¹, which turns the stages' changes into τ times their rates. */
const DIFFERENCES = new Matrix(NODES.map((c) => derivativeWeights(WITH_START, c, 1).slice(1)));
/** A, which turns them back. */
const INTEGRATION = inverse(DIFFERENCES);

/** A real basis in which A⁻¹ multiplies a pole pair, [re₀, re₁, im₀, im₁], by the poles. */
function diagonalised(): { basis: Matrix; poles: Complex[] } {
  const { eigenvectorMatrix, diagonalMatrix } = new EigenvalueDecomposition(DIFFERENCES);
  return {
    basis: eigenvectorMatrix.subMatrixColumn([0, 2, 1, 3]),
    poles: [0, 2].map((j) => new Complex(diagonalMatrix.get(j, j), diagonalMatrix.get(j + 1, j))),
  };
}

const { basis, poles } = diagonalised();
const byColumns = (matrix: Matrix): number[] => matrix.transpose().to1DArray();

export const POLES: readonly number[] = [...poles.map(({ re }) => re), ...poles.map(({ im }) => im)];

/**
 * A defect d at the probe leaves the error τd·γz²/Π(z − λ) at the end of a step of q′ = (z/τ)·q, where γ makes that
 * exact as z → ∞. By partial fractions this is a sum of the solves at the poles, with these weights.
 */
function endErrorWeights(): number[] {
  const shapeAt = (at: number): number => NODES.slice(0, -1).reduce((product, c) => product * (at - c), 1);
  const gamma = shapeAt(1) / (shapeAt(PROBE) * (PROBE - 1));
  const all = [...poles, ...poles.map((pole) => pole.conjugate())];
  const residues = poles.map((pole) =>
    all.reduce((r, other) => (other === pole ? r : r.div(pole.sub(other))), pole.mul(pole).mul(2 * gamma)),
  );
  return [...residues.map(({ re }) => re), ...residues.map(({ im }) => -im)];
}

export const END_ERROR: readonly number[] = endErrorWeights();

/** The largest error within a step, as a multiple of the solve at one pole. */
const DENSE_ERROR = 1.25;

/** Matrices for `mix`, by columns. */
export const MIXES = {
  toPoles: byColumns(inverse(basis)),
  toValues: byColumns(basis.clone().neg()),
  /** To be divided by τ. */
  toRates: byColumns(DIFFERENCES.mmul(basis).neg()),
  /** A, to be multiplied by τ. */
  integrate: byColumns(INTEGRATION),
};

/** Carries the stages' rates on to a next step that is `ratio` times as long. */
export function extrapolation(ratio: number): number[] {
  const rows = NODES.map((c) => derivativeWeights(NODES, 1 + ratio * c, 0));
  return range(0, STAGES * STAGES).map((j) => rows[j % STAGES][Math.floor(j / STAGES)]);
}

/** The weights on the stages' changes that give the change by the part θ of a step. */
export function changeWeights(theta: number): number[] {
  return derivativeWeights(WITH_START, theta, 0).slice(1);
}

/** Turns weights on the stages' changes into those on their rates, each of which is to be multiplied by its pace. */
const onRates = (weights: number[]): number[] => Matrix.rowVector(weights).mmul(INTEGRATION).to1DArray();

/** The weights on the stages' rates, times their paces, that give the change by each moment. */
export const INTEGRALS: readonly number[][] = MOMENTS.map((theta) => onRates(changeWeights(theta)));

/** Those that give the change by the probe, and its rate times its pace. */
export const AT_PROBE = { change: INTEGRALS[STAGES], rate: derivativeWeights(NODES, PROBE, 0) };

/** Those that give the size of the stage polynomial's highest Chebyshev term. */
export const HIGHEST_TERM: readonly number[] = onRates(
  derivativeWeights(WITH_START, 0, STAGES)
    .slice(1)
    .map((weight) => weight / (factorial(STAGES) * 2 ** (2 * STAGES - 1))),
);

/** A matrix for `peak`, with these rows and then zeros. */
export function measuring(...rows: (readonly number[])[]): number[] {
  const matrix: number[] = [];
  for (let column = 0; column < STAGES; column++)
    for (let row = 0; row < STAGES; row++) matrix.push(row < rows.length ? rows[row][column] : 0);
  return matrix;
}

/** Sizes that are read from the solves at the poles. */
export const MEASURES = {
  /** A correction to the values, summed over the last three stages: about twice its size. */
  correction: measuring(...basis.to2DArray().slice(1)),
  endError: measuring(END_ERROR),
  denseError: measuring([DENSE_ERROR, 0, 0, 0], [0, 0, DENSE_ERROR, 0]),
};

export const RATE_AT_START: readonly number[] = derivativeWeights(NODES, 0, 0);
