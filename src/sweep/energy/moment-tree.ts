/**
 * A Fenwick tree over ranks from 1, whose entries change as the level u rises. It keeps the sum M
 * of the changes, and the sum T of each change times its level: the integral of M is u M − T.
 */
export class MomentTree {
  /**
   * Four numbers for each rank, from `rank << 2`: M and T of its node, then M and T of the rank
   * alone. In place of the last two, rank 0 has the totals over all ranks.
   */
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
    const levelWeighted = change * level;
    sums[2] += change;
    sums[3] += levelWeighted;
    sums[(rank << 2) | 2] += change;
    sums[(rank << 2) | 3] += levelWeighted;
    for (let node = rank << 2; node <= size << 2; node += node & -node) {
      sums[node] += change;
      sums[node | 1] += levelWeighted;
    }
  }

  /** The integral, up to `level`, of the entries below `rank` less those above it. */
  signedIntegral(rank: number, level: number): number {
    const { sums } = this;
    let below = 0;
    let levelWeighted = 0;
    for (let node = (rank - 1) << 2; node > 0; node &= node - 1) {
      below += sums[node];
      levelWeighted += sums[node | 1];
    }
    const at = rank << 2;
    // below − above = 2 below + own − total, for M and for T.
    const M = 2 * below + sums[at | 2] - sums[2];
    const T = 2 * levelWeighted + sums[at | 3] - sums[3];
    return level * M - T;
  }
}
