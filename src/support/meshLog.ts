/** A log holds no more nodes than this. */
const MOST_NODES = 4e6;
/** A stretch whose length has changed by more than this part is another one. */
const MOST_STRETCH = 1e-3;

/**
 * The nodes that a run has laid, so that a run with a parameter changed by a hair can lay the same. Left to itself it
 * would not: the spacing follows an eighth root, which magnifies rounding, and other meshes have other errors.
 */
export class MeshLog {
  private readonly entries: { stamp: number; nodes: Float64Array }[] = [];
  private size = 0;
  private followed = 0;
  private isAstray = false;

  /** With a `guide`, that log is followed and nothing is recorded. */
  constructor(private readonly guide?: MeshLog) {}

  get isComplete(): boolean {
    return this.size <= MOST_NODES;
  }

  /** Whether every mesh of the guide was asked for, each at the same point of the run. */
  get hasFollowed(): boolean {
    return !this.isAstray && this.followed === this.guide?.entries.length;
  }

  /** The nodes to lay for those that are wanted in a stretch. The `stamp` tells how far the run has come. */
  lay(wanted: Float64Array, stamp: number): Float64Array {
    if (!this.guide) {
      if ((this.size += wanted.length) <= MOST_NODES) this.entries.push({ stamp, nodes: wanted.slice() });
      return wanted;
    }
    const entry = this.guide.entries[this.followed++];
    if (entry?.stamp === stamp && !this.isAstray) {
      const [{ nodes }, from, to] = [entry, wanted[0], wanted[wanted.length - 1]];
      const last = nodes.length - 1;
      if (nodes[0] === from && nodes[last] === to) return nodes;
      const stretch = (to - from) / (nodes[last] - nodes[0]);
      if (Math.abs(stretch - 1) <= MOST_STRETCH)
        return nodes.map((x, n) => (n === last ? to : from + stretch * (x - nodes[0])));
    }
    this.isAstray = true;
    return wanted;
  }
}
