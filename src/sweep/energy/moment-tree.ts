// The part of the sweep that depends on which values lie below which.
import { borrowSimdHeap } from '../../numeric/wasm/heap.js';
import { SWEEP_MODULE } from '../../numeric/wasm/sweep.generated.js';
import type { Window } from './windows.js';

/**
 * Adds to each step's total the integral, over its levels, of the moments below it less those above.
 * `ranks` numbers the steps' distinct values from 1 to `rankCount`.
 */
export function addSignedIntegrals(
  totals: Float64Array,
  window: Window,
  moments: Float64Array,
  ranks: Int32Array,
  rankCount: number,
): void {
  if (addBySimd(totals, window, moments, ranks, rankCount)) return;
  const { firstSteps, changes, leaving, changeCount, width } = window;
  const tree = new MomentTree(rankCount);
  for (let i = 0; i + 1 < firstSteps.length; i++)
    tree.add(ranks[firstSteps[i]], moments[firstSteps[i]], 0);
  for (let c = 0; c < changeCount; c++) {
    const level = changes.keys[c];
    const s = leaving[changes.order[c]];
    totals[s] += tree.signedIntegral(ranks[s], level);
    totals[s + 1] -= tree.signedIntegral(ranks[s + 1], level);
    tree.add(ranks[s], -moments[s], level);
    tree.add(ranks[s + 1], moments[s + 1], level);
  }
  for (let i = 1; i < firstSteps.length; i++) {
    totals[firstSteps[i] - 1] += tree.signedIntegral(ranks[firstSteps[i] - 1], width);
  }
}

interface Kernels {
  addSignedIntegrals(
    totals: number,
    moments: number,
    ranks: number,
    lastRank: number,
    firstSteps: number,
    functionCount: number,
    leaving: number,
    levels: number,
    changeCount: number,
    width: number,
    tree: number,
  ): void;
}

/** How many float64 values the kernels' tree takes. Each of its tiers may be padded by four nodes. */
export function treeLength(lastRank: number): number {
  const maxTiers = 16;
  return 2 * (Math.ceil((4 * lastRank) / 3) + 4 * maxTiers);
}

/** Does nothing, and says so, without WebAssembly. */
function addBySimd(
  totals: Float64Array,
  { size, firstSteps, changes, leaving, changeCount, width }: Window,
  moments: Float64Array,
  ranks: Int32Array,
  rankCount: number,
): boolean {
  const heap = borrowSimdHeap<Kernels>(SWEEP_MODULE, 8 * treeLength(rankCount) + 36 * size);
  if (!heap) return false;
  const copy = <Values extends Float64Array | Int32Array>(to: Values, from: Values): Values => {
    to.set(from.subarray(0, to.length));
    return to;
  };
  // The heap's first array starts on a cache line.
  const tree = heap.float64(treeLength(rankCount)).fill(0);
  const sums = copy(heap.float64(size), totals);
  const leavingInOrder = heap.int32(changeCount);
  for (let c = 0; c < changeCount; c++) leavingInOrder[c] = leaving[changes.order[c]];
  heap.exports.addSignedIntegrals(
    sums.byteOffset,
    copy(heap.float64(size), moments).byteOffset,
    copy(heap.int32(size), ranks).byteOffset,
    rankCount,
    copy(heap.int32(firstSteps.length), firstSteps).byteOffset,
    firstSteps.length - 1,
    leavingInOrder.byteOffset,
    copy(heap.float64(changeCount), changes.keys).byteOffset,
    changeCount,
    width,
    tree.byteOffset,
  );
  totals.set(sums);
  return true;
}

/**
 * A Fenwick tree over ranks from 1, whose entries change as the level u rises. It keeps the sum M
 * of the changes, and the sum T of each change times its level: the integral of M is u M − T.
 */
class MomentTree {
  /**
   * Four numbers for each rank, from `rank << 2`: M and T of its node, then M and T of the rank
   * alone. In place of the last two, rank 0 has the totals over all ranks.
   */
  private readonly sums: Float64Array;

  constructor(private readonly size: number) {
    this.sums = new Float64Array(4 * size + 4);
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
