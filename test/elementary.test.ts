import { describe, expect, it } from "vitest";
import { ProgramBuilder } from "../src/expression/lower.js";
import { Op } from "../src/expression/program.js";
import { withKernels } from "../src/kernels/pool.js";
import { seededRandom } from "./families.js";

const HOST = {
  ...Object.fromEntries(
    "exp log pow sin cos tan sinh cosh tanh min max floor sign".split(" ").map((n) => [n, Math[n]]),
  ),
  root: Math.pow,
  sech: (x) => 1 / Math.cosh(x),
  step: (x) => (x < 0 ? 0 : x >= 0 ? 1 : NaN),
  gate: (a, b) => (a === 0 ? 0 : a * b),
};

/** A function's values in WebAssembly, and how many of them it asked the host for. */
function inLanes(name, pairs) {
  let asked = 0;
  const builder = new ProgramBuilder(() => undefined);
  const {
    instructions,
    outputs: [a, b],
  } = builder.finish([builder.input(0), builder.input(1)]);
  const call = (x, y) => (asked++, HOST[name](x, y));
  const outputs = [instructions.push({ op: Op.Call, a, b, value: 0, shift: 0, name, call }) - 1];
  return withKernels("simd", (kernels) => {
    const run = kernels.pointwise({ instructions, outputs });
    const [x, y, out] = [0, 1, 2].map(() => kernels.heap.allocate(pairs.length + 1));
    const { data } = kernels.heap;
    pairs.forEach((pair, j) => ([data[x + j], data[y + j]] = pair));
    run([x, y], [out], pairs.length);
    return { values: Array.from(data.subarray(out, out + pairs.length)), asked };
  });
}

function worstUlps(name, pairs, values) {
  return pairs.reduce((worst, [x, y], j) => {
    const exact = HOST[name](x, y);
    if (exact === values[j] || (Number.isNaN(exact) && Number.isNaN(values[j]))) return worst;
    const unit = Math.max(Number.MIN_VALUE, 2 ** Math.floor(Math.log2(Math.abs(exact))) * Number.EPSILON);
    return Math.max(worst, Math.abs(values[j] - exact) / unit);
  }, 0);
}

describe("functions on two lanes", () => {
  const random = seededRandom(7);
  const sized = (least, most) => 10 ** (least + (most - least) * random());
  const signed = (least, most) => (random() < 0.5 ? -1 : 1) * sized(least, most);
  const nearTurn = () => (Math.round(1e4 * random()) * Math.PI) / 2 + signed(-14, 0);
  const moderate = () => [signed(random() < 0.5 ? -20 : -1, 2.84), 0];
  const angle = () => [random() < 0.3 ? nearTurn() : signed(-9, 5.9), 0];
  const positive = () => [sized(-300, 300), 1 + signed(-15, -0.1), sized(-1, 1)][Math.floor(3 * random())];

  it.each([
    ["exp", 2, moderate],
    ["log", 2, () => [positive(), 0]],
    ["pow", 4, () => [positive(), signed(-3, 0)]],
    ["pow", 12, () => [sized(-18, 18), signed(0, 1.2)]],
    ["sin", 3, angle],
    ["cos", 3, angle],
    ["tan", 5, angle],
    ["sinh", 5, moderate],
    ["cosh", 3, moderate],
    ["sech", 4, moderate],
    ["tanh", 5, moderate],
    ["root", 4, () => [random() < 0.01 ? 0 : positive(), sized(-3, 0)]],
  ])("%s is within %d ulp of the host's, without asking it", (name, ulps, draw) => {
    const pairs = Array.from({ length: 40_000 }, draw);
    const { values, asked } = inLanes(name, pairs);
    expect(worstUlps(name, pairs, values)).toBeLessThanOrEqual(ulps);
    expect(asked).toBe(0);
  });

  it.each(Object.keys(HOST))("%s agrees with the host at the edges of its range, in either lane", (name) => {
    const sizes = [
      0,
      5e-324,
      1e-310,
      0.5,
      1,
      2,
      3,
      707.9,
      708.5,
      709.9,
      720,
      745,
      750,
      1e7,
      1e22,
      1e308,
      Infinity,
      NaN,
    ];
    const edges = sizes.flatMap((size) => [size, -size]);
    const ordinary = [1.5, 0.5];
    // After an edge the rest of a run is computed with care, so each has runs of its own, at two neighbouring places.
    const runWith = (edge, at) => Array.from({ length: 11 }, (_, place) => (place === at ? edge : ordinary));
    const runs = edges
      .flatMap((x) => (name === "root" ? [1e-12, 0.3, 1 - 1e-12] : edges).map((y) => [x, y]))
      .flatMap((edge, j) => [runWith(edge, j % 10), runWith(edge, (j % 10) + 1)]);
    expect(Math.max(...runs.map((pairs) => worstUlps(name, pairs, inLanes(name, pairs).values)))).toBeLessThanOrEqual(
      4,
    );
  });

  it.each([1, 2, 3, 4, 5, 6, 7, 8, 13])(
    "a run of %d nodes in place writes no more than one value past them",
    (count) => {
      const builder = new ProgramBuilder(() => undefined);
      const program = builder.finish([builder.real("exp", builder.input(0))]);
      const values = withKernels("simd", (kernels) => {
        const [run, at] = [kernels.pointwise(program), kernels.heap.allocate(24)];
        kernels.heap.data.fill(1, at, at + 24);
        run([at], [at], count);
        return Array.from(kernels.heap.data.subarray(at, at + 24));
      });
      for (const value of values.slice(0, count)) expect(value).toBeCloseTo(Math.E, 14);
      expect(new Set(values.slice(count + (count % 2)))).toEqual(new Set([1]));
    },
  );
});
