// One pass over the softmax of (h_j − C_ij / ε) in each row, with nothing kept.
import type { Cost, RowReader } from './cost.js';
import { FLOORS } from './gibbs-kernel.js';
import type { Floats } from './passes.js';
import { Layout, Workspace } from './workspace.js';
import type { Needs, Precision } from './workspace.js';

/** An instance is valid until the shared SIMD heap is next borrowed. */
export class SoftmaxStream {
  readonly workspace: Workspace;
  readonly read: RowReader;
  /** Of the current block: exp(h_j − C_ij / ε − tops_i), and the sums of its rows. */
  readonly block: Floats;
  readonly tops: Float64Array;
  readonly sums: Float64Array;
  readonly ones: Floats;

  /** `spare` is what the caller will take from the workspace. */
  constructor(cost: Cost, precision: Precision, spare: Needs = { blocks: 0, vectors: 0 }) {
    const needs = { blocks: spare.blocks + 1, vectors: spare.vectors + cost.vectors + 2 };
    this.workspace = new Workspace(new Layout(cost.n, cost.m, precision), needs);
    this.block = this.workspace.block();
    this.tops = this.workspace.rowSums();
    this.sums = this.workspace.rowSums();
    this.ones = this.workspace.perColumn().fill(1, 0, cost.m);
    this.read = cost.reader(this.workspace, true);
  }

  /** Call it once. */
  run(h: Float64Array, epsilon: number, visit: (first: number, rows: number) => void): void {
    const { block, tops, sums, ones, workspace } = this;
    const { layout, passes } = workspace;
    // Unbalanced potentials may share a constant that float32 could not spare the digits for.
    const highest = h.reduce((x, y) => Math.max(x, y));
    const scores = workspace.perColumn().fill(-Infinity);
    scores.set(h.map((entry) => entry - highest));
    layout.forEachBlock((first, rows) => {
      this.read(block, first, rows);
      passes.scores(block, rows, scores, 1 / epsilon, tops);
      passes.exponentiate(block, rows, tops, FLOORS[layout.precision]);
      passes.rowDots(block, rows, ones, sums);
      for (let i = 0; i < rows; i++) tops[i] += highest;
      visit(first, rows);
    });
  }
}

/** log Σ_j exp(h_j − C_ij / ε) for each row, which is −Infinity if all its pairs are forbidden. */
export function rowLogSums(
  cost: Cost,
  h: Float64Array,
  epsilon: number,
  precision: Precision,
): Float64Array {
  const logSums = new Float64Array(cost.n);
  const stream = new SoftmaxStream(cost, precision);
  stream.run(h, epsilon, (first, rows) => {
    for (let i = 0; i < rows; i++) logSums[first + i] = stream.tops[i] + Math.log(stream.sums[i]);
  });
  return logSums;
}
