import { stretchesOf, type Timeline } from "../survey/timeline.js";

/** The times that steps must land on: the rows of tables, and the jumps and kinks of the data, at which a run restarts. */
export class StopTimes {
  private readonly stretches: number[][];
  private stretch = -1;
  private index = 0;

  constructor(timeline: Timeline, end: number) {
    this.stretches = stretchesOf(timeline, end);
  }

  /** True if the run stands at the end of a stretch of smooth data, or before the first. */
  get isAtBreak(): boolean {
    return this.stretch < 0 || this.index === this.stretches[this.stretch].length;
  }

  get isAtEnd(): boolean {
    return this.isAtBreak && this.stretch === this.stretches.length - 1;
  }

  /** The next stop time, counted from the start of its stretch. */
  get next(): number {
    const times = this.stretches[this.stretch];
    return times[this.index] - times[0];
  }

  /** How far it lies past the one before. */
  get interval(): number {
    const times = this.stretches[this.stretch];
    return times[this.index] - times[this.index - 1];
  }

  /** Enters the next stretch, and gives its start and its end. */
  enter(): [from: number, to: number] {
    const times = this.stretches[++this.stretch];
    this.index = 1;
    return [times[0], times[times.length - 1]];
  }

  /** Ends the present stretch early, at the time t. */
  breakAt(t: number): void {
    if (this.isAtBreak) return;
    const times = this.stretches[this.stretch];
    this.stretches.splice(this.stretch + 1, 0, [t, ...times.splice(this.index)]);
  }

  reach(elapsed: number): void {
    if (elapsed >= this.next) this.index++;
  }
}
