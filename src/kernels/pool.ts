import type { KernelName, Kernels } from "./kernels.js";
import { ScalarKernels } from "./scalar.js";
import { SimdKernels } from "./simd.js";

/** A heap cannot shrink, so one that has grown past this is left to the garbage collector. */
const KEPT_BYTES = 64 * 2 ** 20;

const idle: Record<KernelName, Kernels[]> = { simd: [], scalar: [] };

/** Kernels of their own, for a run that lasts. */
export function createKernels(name: KernelName): Kernels {
  try {
    if (name === "simd") return new SimdKernels();
  } catch {
    // No WebAssembly, no SIMD, or a page policy that forbids them; `stats.kernel` tells the user.
  }
  return new ScalarKernels();
}

/** Lends kernels with an empty heap. A solve started from a user's callback gets its own. */
export function withKernels<Result>(name: KernelName, use: (kernels: Kernels) => Result): Result {
  const kernels = idle[name].pop() ?? createKernels(name);
  try {
    return use(kernels);
  } finally {
    kernels.heap.clear();
    if (kernels.heap.data.byteLength <= KEPT_BYTES) idle[name].push(kernels);
  }
}
