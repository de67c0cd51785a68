/**
 * A Fenwick tree over ranks from 1, whose entries change as the level u rises. It keeps the sum M
 * of the changes, and the sum T of each change times its level: the integral of M is u M − T.
 */
export class MomentTree {
  /** For each rank: M and T of its node, then M and T of the rank alone. Rank 0 has the totals. */
  private readonly sums: Float64Array;
  private size = 0;

  constructor(capacity: number) {
    this.sums = new Float64Array(4 * capacity + 4);
  }

  reset(size: number): void {
    this.size = size;
    this.sums.fill(0, 0, 4 * size + 4);
  }

  add(rank: number, change: number, level: number): void {
    const { sums, size } = this;
    const timed = change * level;
    sums[2] += change;
    sums[3] += timed;
    sums[(rank << 2) | 2] += change;
    sums[(rank << 2) | 3] += timed;
    for (let node = rank << 2; node <= size << 2; node += node & -node) {
      sums[node] += change;
      sums[node | 1] += timed;
    }
  }

  /** The integral, up to `level`, of the entries below `rank` less those above it. */
  balance(rank: number, level: number): number {
    const { sums } = this;
    let below = 0;
    let timed = 0;
    for (let node = (rank - 1) << 2; node > 0; node &= node - 1) {
      below += sums[node];
      timed += sums[node | 1];
    }
    const at = rank << 2;
    return level * (2 * below + sums[at | 2] - sums[2]) - (2 * timed + sums[at | 3] - sums[3]);
  }
}
