import { HalflineError } from "../support/errors.js";
import type { KernelName, Kernels } from "./kernels.js";
import { ScalarKernels } from "./scalar.js";
import { SimdKernels } from "./simd.js";

/** A heap cannot shrink, so one that has grown past this is left to the garbage collector. */
const KEPT_BYTES = 64 * 2 ** 20;

const idle: Record<KernelName, Kernels[]> = { simd: [], scalar: [] };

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

/** Kernels that lasting runs take turns on. */
interface Seat {
  kernels: Kernels;
  tenant?: Lease;
  isBusy: boolean;
}

const seats: Record<KernelName, Seat[]> = { simd: [], scalar: [] };

/**
 * Kernels whose heap keeps its contents from one use to the next. New kernels are slow at first, and a process can hold
 * only so many, so leases of one `slot` share theirs, and a heap is copied out when another lease needs it.
 */
export class Lease {
  private readonly seat: Seat;
  private saved?: Uint8Array;

  constructor(name: KernelName, slot: number) {
    const seat = seats[name][slot];
    const isFree = seat && !seat.isBusy && seat.kernels.heap.data.byteLength <= KEPT_BYTES;
    this.seat = isFree ? seat : (seats[name][slot] = { kernels: createKernels(name), isBusy: false });
  }

  use<Result>(work: (kernels: Kernels) => Result): Result {
    const { seat } = this;
    const { heap } = seat.kernels;
    if (seat.isBusy) {
      const message = "A run cannot be advanced from within a function of another. Advance them in turn, and use set.";
      throw new HalflineError("invalid-argument", message);
    }
    if (seat.tenant !== this) {
      if (seat.tenant) seat.tenant.saved = heap.save();
      if (this.saved) heap.restore(this.saved);
      [seat.tenant, this.saved] = [this, undefined];
    }
    seat.isBusy = true;
    try {
      return work(seat.kernels);
    } finally {
      seat.isBusy = false;
    }
  }
}
