// K_ij = exp(h_j − C_ij / ε − shift_i), where the shift makes the largest of each row 1.
import type { Cost, RowReader } from './cost.js';
import type { Floats } from './passes.js';
import { Layout, Workspace } from './workspace.js';
import type { Precision } from './workspace.js';

/** Smaller exponents give 0, which keeps products clear of slow subnormal numbers. */
export const FLOORS = { float32: -60, float64: -300 };
/** The smallest exponent that gives a normal float32. */
const LOWEST_FLOAT32 = -87;
/** Above this share of entries kept, SIMD passes over whole rows beat sparse ones. */
const MAX_SPARSE_SHARE = 0.12;
const SPARSE_ENTRY_BYTES = 12;
const SAMPLED_ROWS = { held: 8, recomputed: 64 };

/** The weight of row i in a sweep, given its product with the vector. */
export type RowWeight = (i: number, dot: number) => number;
/** Row i has `values[k]` in column `columns[k]`, for k < count. The visitor may change the values. */
export type RowVisitor = (
  i: number,
  count: number,
  columns: Int32Array,
  values: Float64Array,
) => void;

/**
 * K takes one of three forms. It is held whole if the cost's budget allows, and otherwise each pass
 * recomputes it block by block. At a small ε it is held in compressed sparse rows.
 * An instance is valid until the shared SIMD heap is next borrowed.
 */
export class GibbsKernel {
  readonly layout: Layout;
  readonly shifts: Float64Array;
  /** The h of the last fill, rounded to the precision. */
  readonly h: Floats;
  isSparse = false;

  private readonly workspace: Workspace;
  private readonly read: RowReader;
  /** Empty if K does not fit. */
  private readonly held: Floats[];
  private inverseEpsilon = NaN;
  /** Sparse row i is at starts[i] … starts[i + 1] of `values` and of `indices`, its columns. */
  private readonly starts: Int32Array;
  private values = new Float64Array(0);
  private indices = new Int32Array(0);
  // The arguments and results of the passes.
  private readonly scratch: Floats;
  private readonly x: Floats;
  private readonly w: Floats;
  private readonly tops: Float64Array;
  private readonly dots: Float64Array;
  private readonly out: Float64Array;
  private readonly found: Int32Array;

  constructor(
    private readonly cost: Cost,
    precision: Precision,
  ) {
    const { n, m } = cost;
    this.layout = new Layout(n, m, precision);
    const { stride, entryBytes, blockCount } = this.layout;
    const heldBlocks = n * stride * entryBytes <= cost.budget ? blockCount : 0;
    const needs = { blocks: heldBlocks + 1, vectors: cost.vectors + 4 };
    const workspace = new Workspace(this.layout, needs);
    this.workspace = workspace;
    this.scratch = workspace.block();
    this.held = Array.from({ length: heldBlocks }, () => workspace.block());
    this.h = workspace.perColumn().fill(-Infinity);
    this.x = workspace.perColumn();
    this.out = workspace.columnSums();
    this.found = workspace.columnNumbers();
    this.w = workspace.perRow();
    this.tops = workspace.rowSums();
    this.dots = workspace.rowSums();
    this.read = cost.reader(workspace);
    this.shifts = new Float64Array(n);
    this.starts = new Int32Array(n + 1);
  }

  /** How many entries a pass visits. */
  get entries(): number {
    const { n, m } = this.layout;
    return this.isSparse ? this.starts[n] : n * m;
  }

  /** Whether each pass takes the exponentials again. */
  get isRecomputed(): boolean {
    return !this.isSparse && this.held.length === 0;
  }

  /** The time that a sweep takes, in scalar multiplications. */
  get sweepWork(): number {
    const { n, entryBytes } = this.layout;
    if (this.isSparse) return 2 * this.entries + 8 * n;
    return ((this.isRecomputed ? 8 : 1) * this.entries * entryBytes) / 32;
  }

  /**
   * Takes the exponentials. An entry whose exponent is under its column's limit may be dropped.
   * If K is recomputed, `shifts` is up to date from the next sweep on.
   */
  fill(h: Float64Array, epsilon: number, limits: Float64Array): void {
    this.h.set(h);
    this.inverseEpsilon = 1 / epsilon;
    this.x.set(limits);
    const expected = this.expectedSparseEntries();
    this.isSparse = expected !== undefined;
    if (expected !== undefined) this.fillSparse(expected);
    else this.fillHeld(FLOORS[this.layout.precision]);
  }

  /** Brings back the entries of a float32 K that only the floor has hidden. */
  lowerFloor(): void {
    this.fillHeld(LOWEST_FLOAT32);
  }

  /** Returns Kᵀ w, where w_i = weigh(i, (K x)_i), in an array that the next pass overwrites. */
  sweep(x: Float64Array, weigh: RowWeight): Float64Array {
    const { w, dots, out, starts, values, indices } = this;
    out.fill(0);
    if (this.isSparse) {
      for (let i = 0; i < this.layout.n; i++) {
        const end = starts[i + 1];
        let dot = 0;
        for (let k = starts[i]; k < end; k++) dot += values[k] * x[indices[k]];
        const weight = weigh(i, dot);
        for (let k = starts[i]; k < end; k++) out[indices[k]] += values[k] * weight;
      }
      return out;
    }
    const { passes } = this.workspace;
    this.x.set(x);
    this.forEachDenseBlock((block, first, rows) => {
      passes.rowDots(block, rows, this.x, dots);
      for (let i = 0; i < rows; i++) w[i] = weigh(first + i, dots[i]);
      passes.addRows(block, rows, w, out);
    });
    return out;
  }

  /** Returns Σ_i weights_i K_ij², in an array that the next pass overwrites. */
  sumSquares(weights: Float64Array): Float64Array {
    const { w, out, starts, values, indices } = this;
    out.fill(0);
    if (this.isSparse) {
      weights.forEach((weight, i) => {
        for (let k = starts[i]; k < starts[i + 1]; k++) out[indices[k]] += weight * values[k] ** 2;
      });
      return out;
    }
    this.forEachDenseBlock((block, first, rows) => {
      w.set(weights.subarray(first, first + rows));
      this.workspace.passes.addRows(block, rows, w, out, true);
    });
    return out;
  }

  forEachRow(visit: RowVisitor): void {
    const { n, m, stride } = this.layout;
    const columns = new Int32Array(m).map((_, j) => j);
    const row = new Float64Array(m);
    if (this.isSparse) {
      const { starts, values, indices } = this;
      for (let i = 0; i < n; i++) {
        const count = starts[i + 1] - starts[i];
        for (let k = 0; k < count; k++) {
          columns[k] = indices[starts[i] + k];
          row[k] = values[starts[i] + k];
        }
        visit(i, count, columns, row);
      }
      return;
    }
    this.forEachDenseBlock((block, first, rows) => {
      for (let i = 0; i < rows; i++) {
        for (let j = 0; j < m; j++) row[j] = block[i * stride + j];
        visit(first + i, m, columns, row);
      }
    });
  }

  /** Visits the rows of P = diag(u) K diag(v), and returns <P, C>. K must be held, or sparse. */
  forEachPlanRow(
    u: Float64Array,
    v: Float64Array,
    visit: (i: number, masses: Floats) => void,
  ): number {
    const { cost, scratch, w, x, starts, values, indices } = this;
    const { n, m, stride } = this.layout;
    let total = 0;
    if (this.isSparse) {
      const masses = new Float64Array(m);
      for (let i = 0; i < n; i++) {
        for (let k = starts[i]; k < starts[i + 1]; k++) {
          const j = indices[k];
          masses[j] = u[i] * v[j] * values[k];
          total += masses[j] * cost.entry(i, j);
        }
        visit(i, masses);
        masses.fill(0);
      }
      return total;
    }
    x.set(v);
    this.layout.forEachBlock((first, rows, index) => {
      this.read(scratch, first, rows);
      w.set(u.subarray(first, first + rows));
      total += this.workspace.passes.planRows(scratch, rows, this.held[index], w, x);
      for (let i = 0; i < rows; i++) visit(first + i, scratch.subarray(i * stride, i * stride + m));
    });
    return total;
  }

  private forEachDenseBlock(visit: (block: Floats, first: number, rows: number) => void): void {
    const { held, scratch, layout } = this;
    layout.forEachBlock((first, rows, index) => {
      if (held.length === 0) this.fillBlock(scratch, first, rows, FLOORS[layout.precision]);
      visit(held[index] ?? scratch, first, rows);
    });
  }

  private fillHeld(floor: number): void {
    if (this.held.length === 0) return;
    this.layout.forEachBlock((first, rows, index) =>
      this.fillBlock(this.held[index], first, rows, floor),
    );
  }

  private fillBlock(block: Floats, first: number, rows: number, floor: number): void {
    this.readScores(block, first, rows);
    this.workspace.passes.exponentiate(block, rows, this.tops, floor);
  }

  private readScores(block: Floats, first: number, rows: number): void {
    this.read(block, first, rows);
    this.workspace.passes.scores(block, rows, this.h, this.inverseEpsilon, this.tops);
    for (let i = 0; i < rows; i++) this.shifts[first + i] = this.tops[i];
  }

  /** From a few rows. It is undefined if the sparse form would be slower, or too large. */
  private expectedSparseEntries(): number | undefined {
    const { scratch, tops, x: limits, found } = this;
    const { n, m, precision } = this.layout;
    const isHeld = this.held.length > 0;
    // Passes over a float32 matrix are too quick to be worth beating.
    if (isHeld && precision === 'float32') return undefined;
    const samples = Math.min(n, SAMPLED_ROWS[isHeld ? 'held' : 'recomputed']);
    let kept = 0;
    for (let k = 0; k < samples; k++) {
      this.readScores(scratch, Math.floor((k * n) / samples), 1);
      kept += this.workspace.passes.findAbove(scratch, 0, tops[0], limits, found);
    }
    const expected = (kept * n) / samples;
    const most = Math.min(MAX_SPARSE_SHARE * n * m, this.cost.budget / SPARSE_ENTRY_BYTES);
    return expected <= most ? expected : undefined;
  }

  private fillSparse(expected: number): void {
    const { scratch, tops, x: limits, found, starts } = this;
    const { stride } = this.layout;
    this.reserve(expected, 0);
    this.layout.forEachBlock((first, rows) => {
      this.readScores(scratch, first, rows);
      for (let i = 0; i < rows; i++) {
        const count = this.workspace.passes.findAbove(scratch, i, tops[i], limits, found);
        const start = starts[first + i];
        this.reserve(start + count, start);
        const { values, indices } = this;
        for (let k = 0; k < count; k++) {
          indices[start + k] = found[k];
          values[start + k] = Math.exp(scratch[i * stride + found[k]] - tops[i]);
        }
        starts[first + i + 1] = start + count;
      }
    });
  }

  /** Makes room for sparse entries, keeping the first few. Spare pages cost nothing until touched. */
  private reserve(entries: number, keep: number): void {
    if (entries <= this.values.length) return;
    const { values, indices } = this;
    this.values = new Float64Array(Math.ceil(2 * entries));
    this.indices = new Int32Array(this.values.length);
    this.values.set(values.subarray(0, keep));
    this.indices.set(indices.subarray(0, keep));
  }
}
