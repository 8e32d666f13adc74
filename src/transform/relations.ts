import { Complex } from "complex.js";
import type { Closure } from "../lattice/closures.js";
import { planes, range, type Planes } from "../support/arrays.js";
import type { Dispersion } from "./dispersion.js";

/** One of the data that the solution is linear in: a profile on the nodes, or the data of a boundary condition. */
export type Channel = { profile: Planes; atEnd: Complex } | { condition: number };

/** Terms below e^−DECAY of the first are dropped from a transform's sum. */
const DECAY = 39;

/** Gaussian elimination on rows of [matrix | right-hand sides], in place. Returns the determinant. */
function eliminate(rows: Complex[][]): Complex {
  let determinant = Complex.ONE;
  for (let k = 0; k < rows.length; k++) {
    const pivot = range(k, rows.length).reduce((best, i) => (rows[i][k].abs() > rows[best][k].abs() ? i : best));
    [rows[k], rows[pivot]] = [rows[pivot], rows[k]];
    determinant = determinant.mul(pivot === k ? rows[k][k] : rows[k][k].neg());
    const inverse = rows[k][k].inverse();
    rows[k] = rows[k].map((entry) => entry.mul(inverse));
    for (let i = 0; i < rows.length; i++) {
      const factor = rows[i][k];
      if (i !== k) rows[i] = rows[i].map((entry, j) => (j <= k ? Complex.ZERO : entry.sub(factor.mul(rows[k][j]))));
    }
  }
  return determinant;
}

/**
 * The global relation at one value of s = −W, with the unknown boundary values removed.
 *
 * The transform q̂ exists at the symmetries outside the unit circle. The global relations there reduce the lattice
 * equation to q_n + π_1 q_{n−1} + … + π_L q_{n−L} = w_n, where π has the symmetries inside the circle as its roots and
 * w is made of transforms of the data. The L ghost formulas then give the L boundary values that are left.
 */
export class GlobalRelations {
  /** Arrays here hold node n at n + `shift`, so that the ghosts fit. */
  readonly shift: number;
  private readonly length: number;
  private readonly span: number;
  private readonly transformed: Planes;
  private readonly trial: Planes;
  private readonly inner: Planes;

  constructor(
    private readonly dispersion: Dispersion,
    private readonly closure: Closure,
    private readonly channels: readonly Channel[],
    size: number,
  ) {
    this.shift = dispersion.left;
    this.span = Math.max(closure.first, ...closure.ghosts.map(({ nodes }) => nodes.length));
    this.length = Math.max(size, this.span);
    this.transformed = planes(
      Math.max(this.length, ...channels.map((channel) => ("profile" in channel ? channel.profile.re.length : 0))),
    );
    this.trial = planes(this.shift + this.span);
    this.inner = planes(dispersion.left + 1);
  }

  createResponses(): Planes[] {
    return this.channels.map(() => planes(this.shift + this.length));
  }

  /** Writes each channel's response at the nodes. Returns the determinant, whose zeros are the boundary's own modes. */
  solve(s: Complex, responses: readonly Planes[]): Complex {
    const { dispersion, closure, channels, shift, trial } = this;
    const { first, ghosts } = closure;
    dispersion.findRoots(s.re, s.im);
    this.multiplyInnerRoots();
    const rows: Complex[][] = ghosts.map(() => []);
    const addColumn = (values: Planes, known: (k: number) => Complex): void =>
      ghosts.forEach(({ nodes }, k) => {
        let { re, im } = known(k);
        nodes.forEach((weight, n) => {
          re += weight.re * values.re[shift + n] - weight.im * values.im[shift + n];
          im += weight.re * values.im[shift + n] + weight.im * values.re[shift + n];
        });
        rows[k].push(new Complex(re, im));
      });
    for (let unknown = 0; unknown < ghosts.length; unknown++) {
      trial.re.fill(0)[shift + first - 1 - unknown] = -1;
      trial.im.fill(0);
      this.recur(trial, this.span);
      addColumn(trial, (k) => (k === unknown ? Complex.ONE : Complex.ZERO));
    }
    channels.forEach((channel, c) => {
      const response = responses[c];
      response.re.fill(0);
      response.im.fill(0);
      if ("profile" in channel) this.transform(channel.profile, s, response);
      trial.re.set(response.re.subarray(0, trial.re.length));
      trial.im.set(response.im.subarray(0, trial.re.length));
      this.recur(trial, this.span);
      // The transform of g′ − F at the end is s·ĝ − g(0) − F̂.
      addColumn(trial, (k) =>
        "profile" in channel
          ? ghosts[k].rate.mul(channel.atEnd).neg()
          : ghosts[k].data[channel.condition].add(channel.condition === 0 ? ghosts[k].rate.mul(s) : 0),
      );
    });
    const determinant = eliminate(rows);
    responses.forEach((response, c) => {
      rows.forEach((row, k) => {
        response.re[shift + first - 1 - k] = row[ghosts.length + c].re;
        response.im[shift + first - 1 - k] = row[ghosts.length + c].im;
      });
      this.recur(response, this.length);
    });
    return determinant;
  }

  private multiplyInnerRoots(): void {
    const { re, im } = this.inner;
    const { roots, left } = this.dispersion;
    re.fill(0)[0] = 1;
    im.fill(0);
    for (let j = 0; j < left; j++) {
      for (let k = j + 1; k > 0; k--) {
        re[k] -= roots.re[j] * re[k - 1] - roots.im[j] * im[k - 1];
        im[k] -= roots.re[j] * im[k - 1] + roots.im[j] * re[k - 1];
      }
    }
  }

  /** w: for each outer symmetry ζ in turn, Horner's rule for −Σ_{m ≥ n} φ_m ζ^{n−m−1}. */
  private transform(profile: Planes, s: Complex, out: Planes): void {
    const { roots, left, right, weights } = this.dispersion;
    const { re, im } = this.transformed;
    const { first } = this.closure;
    const reachOf = (j: number): number =>
      j < left + right ? DECAY / Math.log(Math.hypot(roots.re[j], roots.im[j])) + reachOf(j + 1) : 0;
    let source = profile;
    for (let j = left; j < left + right; j++) {
      const { re: a, im: b } = new Complex(roots.re[j], roots.im[j]).inverse();
      let [x, y] = [0, 0];
      for (let n = Math.min(profile.re.length - 1, this.length + Math.ceil(Math.abs(reachOf(j)))); n >= first; n--) {
        const [u, v] = [x - source.re[n], y - source.im[n]];
        re[n] = x = a * u - b * v;
        im[n] = y = a * v + b * u;
      }
      source = this.transformed;
    }
    const scale = weights[left + right]
      .sub(right === 0 ? s : 0)
      .neg()
      .inverse();
    for (let n = first; n < Math.min(this.length, profile.re.length); n++) {
      out.re[this.shift + n] = scale.re * source.re[n] - scale.im * source.im[n];
      out.im[this.shift + n] = scale.re * source.im[n] + scale.im * source.re[n];
    }
  }

  /** Turns w into q, in place, from the ghosts onward. */
  private recur({ re, im }: Planes, count: number): void {
    const { inner, shift } = this;
    for (let at = shift + this.closure.first; at < shift + count; at++) {
      let x = re[at];
      let y = im[at];
      for (let j = 1; j <= shift; j++) {
        x -= inner.re[j] * re[at - j] - inner.im[j] * im[at - j];
        y -= inner.re[j] * im[at - j] + inner.im[j] * re[at - j];
      }
      // Stopping short of denormal numbers keeps a decayed tail fast.
      const isGone = Math.abs(x) + Math.abs(y) < 1e-200;
      re[at] = isGone ? 0 : x;
      im[at] = isGone ? 0 : y;
    }
  }
}
