import { HalflineError } from "../support/errors.js";

const PAGE = 65_536;
/** The first doubles of a heap carry the kernels' weights and addresses. */
const TABLE_SIZE = 1024;
/** No kernel writes further than this past what was allocated. */
const OVERRUN = 1024;

/** One block of doubles that all kernels work in. An address is an index into `data`. */
export class Heap {
  /** Replaced when the heap grows, so never kept across an `allocate`. */
  data: Float64Array;
  /** The same bytes as integers, two to a double. */
  integers: Int32Array;
  /** The `WebAssembly.Memory`, typed so that users of these declarations need no DOM library. */
  readonly memory?: { buffer: ArrayBuffer; grow(pages: number): number };
  private top = TABLE_SIZE;
  /** Beyond here the memory is as the system gave it: zero, and free of cost until it is touched. */
  private untouchedFrom = TABLE_SIZE;
  private readonly freed = new Map<number, number[]>();

  constructor(forWebAssembly: boolean) {
    this.memory = forWebAssembly ? new WebAssembly.Memory({ initial: 16 }) : undefined;
    this.data = new Float64Array(this.memory?.buffer ?? new ArrayBuffer(16 * PAGE));
    this.integers = new Int32Array(this.data.buffer);
  }

  /** The address of `count` zeros, aligned to a cache line. */
  allocate(count: number): number {
    const size = 8 * Math.ceil(count / 8);
    let address = this.freed.size > 0 ? this.freed.get(size)?.pop() : undefined;
    if (address === undefined) {
      address = this.top;
      this.top += size;
      if (this.top > this.data.length) this.grow();
    }
    this.data.fill(0, address, Math.min(address + size, this.untouchedFrom));
    this.untouchedFrom = Math.max(this.untouchedFrom, this.top + OVERRUN);
    return address;
  }

  free(address: number, count: number): void {
    const size = 8 * Math.ceil(count / 8);
    this.freed.set(size, [...(this.freed.get(size) ?? []), address]);
  }

  /** Frees all, or all that was allocated since `bytesInUse` had the given value. */
  clear(keptBytes: number = 8 * TABLE_SIZE): void {
    this.top = keptBytes / 8;
    this.freed.clear();
  }

  /** A copy of all that is allocated. */
  save(): Uint8Array {
    return new Uint8Array(this.data.buffer, 0, this.bytesInUse).slice();
  }

  /** Takes back what was saved from this heap, which has not shrunk since. */
  restore(saved: Uint8Array): void {
    this.clear(saved.length);
    new Uint8Array(this.data.buffer).set(saved);
  }

  get bytesInUse(): number {
    return 8 * this.top;
  }

  private grow(): void {
    const pages = Math.ceil((9 * this.top - this.data.byteLength) / PAGE);
    try {
      this.memory?.grow(pages);
      const grown = new Float64Array(this.memory?.buffer ?? new ArrayBuffer(this.data.byteLength + pages * PAGE));
      if (!this.memory) grown.set(this.data);
      this.data = grown;
      this.integers = new Int32Array(grown.buffer);
    } catch {
      throw new HalflineError(
        "limit",
        "The lattice needs more memory than the limit of 4 GB, or than is free. Use a larger h or a shorter length.",
        { key: "h" },
      );
    }
  }
}
