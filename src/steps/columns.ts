import type { Heap } from "../kernels/heap.js";
import type { Operator } from "../lattice/operator.js";

/** The columns of an operator on the heap, real and imaginary parts in turn. Those that are all the same are stored once. */
export class Columns {
  readonly size: number;
  readonly reach: number;
  readonly width: number;
  /** The ghost formulas lengthen the columns before `headEnd` upward, and those from `tailStart` downward. */
  readonly headEnd: number;
  readonly tailStart: number;
  readonly uniformFrom: number;
  readonly uniformTo: number;
  /** From one stored column to the next. */
  readonly step: number;
  private readonly start: number;

  constructor(operator: Operator, heap: Heap) {
    const { size, reach, width, entries } = operator;
    [this.size, this.reach, this.width, this.step] = [size, reach, width, 2 * (2 * width + 1)];
    const [top, bottom] = [operator.lastColumn(0), operator.firstColumn(size - 1)];
    this.headEnd = top > reach ? top + 1 : 0;
    this.tailStart = bottom < size - 1 - reach ? bottom : size;
    this.uniformFrom = Math.min(size, operator.uniformFrom + reach);
    this.uniformTo = Math.max(this.uniformFrom, operator.uniformTo - reach);
    this.start = heap.allocate(this.step * (this.stored(size - 1) + 1));
    const { data } = heap;
    for (let j = 0; j < size; j = j === this.uniformFrom ? Math.max(j + 1, this.uniformTo) : j + 1) {
      const length = j < this.headEnd || j >= this.tailStart ? width : reach;
      for (let i = Math.max(0, j - length), to = this.entry(i, j); i <= j + length && i < size; i++, to += 2) {
        const from = operator.rowOffset(i) + 2 * j;
        data[to] = entries[from];
        data[to + 1] = entries[from + 1];
      }
    }
  }

  private stored(column: number): number {
    const { uniformFrom, uniformTo } = this;
    return column - Math.max(0, Math.min(column, uniformTo - 1) - uniformFrom);
  }

  entry(row: number, column: number): number {
    return this.start + this.step * this.stored(column) + 2 * (this.width + row - column);
  }
}
