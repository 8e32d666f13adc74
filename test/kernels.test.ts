import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Heap } from "../src/kernels/heap.js";
import { withKernels } from "../src/kernels/pool.js";
import { seededRandom } from "./families.js";

const listFrom = (count, valueAt) => Array.from({ length: count }, (_, j) => valueAt(j));
const dot = (count, termAt) => listFrom(count, termAt).reduce((a, b) => a + b);
const expectNear = (found, wanted) => wanted.forEach((value, j) => expect(found[j]).toBeCloseTo(value, 13));

describe.each(["simd", "scalar"])("the %s kernels on groups of four", (name) => {
  const random = seededRandom(3);
  const drawn = (count) => listFrom(count, () => 2 * random() - 1);

  /** Puts lists on the heap, runs a kernel on their addresses, and gives its result and then the lists. */
  const run = (lists, use) =>
    withKernels(name, (kernels) => {
      const addresses = lists.map(({ length }) => kernels.heap.allocate(length));
      lists.forEach((list, j) => kernels.heap.data.set(list, addresses[j]));
      const result = use(kernels, ...addresses);
      return [result, ...addresses.map((at, j) => Array.from(kernels.heap.data.subarray(at, at + lists[j].length)))];
    });

  test.each([1, 2, 7])("peak is the largest weighted size among %d, and shows a NaN in any", (count) => {
    const [groups, matrix, weights] = [drawn(8 * count), drawn(16), drawn(count).map(Math.abs)];
    const peakOf = (values) => run([values, weights], (kernels, at, by) => kernels.peak(at, 8, count, matrix, by))[0];
    const sizeOf = (i) => dot(4, (row) => Math.abs(dot(4, (j) => matrix[4 * j + row] * groups[8 * i + j])));
    expect(peakOf(groups)).toBeCloseTo(Math.max(...listFrom(count, (i) => weights[i] * sizeOf(i))), 13);
    for (let i = 0; i < count; i++) expect(peakOf(groups.with(8 * i + (i % 4), NaN))).toBeNaN();
  });

  test.each([false, true])("contract sums each group, with keep %s, and writes no further", (keep) => {
    const [before, groups, weights] = [drawn(6), drawn(20), drawn(4)];
    const [, out] = run([before, groups], (kernels, to, at) => kernels.contract(to, at, 5, weights, keep));
    const sumOf = (i) => (keep ? before[i] : 0) + dot(4, (j) => weights[j] * groups[4 * i + j]);
    expectNear(out, [...listFrom(5, sumOf), before[5]]);
  });

  test.each([false, true])("lay, with the inverse %s, may read its start where it writes", (isInverse) => {
    const [start, change, parts] = [drawn(3).map((value) => value + 3), drawn(3), drawn(5)];
    const [, out] = run([[...drawn(12), ...start, 7], change], (kernels, to, by) =>
      kernels.lay(to, to + 12, by, 3, parts, isInverse),
    );
    const valueAt = (i, j) => (start[i] + parts[j] * change[i]) ** (isInverse ? -1 : 1);
    expectNear(out, [...listFrom(12, (k) => valueAt(k >> 2, k % 4)), ...listFrom(3, (i) => valueAt(i, 4)), 7]);
  });
});

test("a heap gives zeros, whatever was written before it grew, was freed or was cleared", () => {
  const use = fc.tuple(fc.integer({ min: 1, max: 60_000 }), fc.constantFrom("keep", "keep", "free", "clear"));
  const property = fc.property(fc.array(use, { minLength: 6, maxLength: 12 }), (uses) => {
    const heap = new Heap(false);
    for (const [count, then] of uses) {
      const at = heap.allocate(count);
      expect(heap.data.subarray(at, at + count).some((value) => value !== 0)).toBe(false);
      // Past the last block, a kernel may write a little further.
      heap.data.fill(1, at, at + count + 16);
      if (then === "free") heap.free(at, count);
      if (then === "clear") heap.clear();
    }
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});
