// Memory for working through an n × m matrix a block of rows at a time.
import { DENSE_MODULE } from '../wasm/dense.generated.js';
import { borrowSimdHeap } from '../wasm/heap.js';
import type { SimdHeap } from '../wasm/heap.js';
import { plainPasses, simdPasses } from './passes.js';
import type { Floats, Passes, SimdExports } from './passes.js';

export type Precision = 'float32' | 'float64';

const LINE_BYTES = 64;
/** A block stays in the processor's second cache from one pass to the next. */
const BLOCK_BYTES = 2 ** 17;
const MIN_BLOCK_ROWS = 8;
/** Sums down a block are in its own precision, so they must be short. */
const MAX_BLOCK_ROWS = 32;

/** How much will be allocated. */
export interface Needs {
  blocks: number;
  /** Vectors with an entry for each column, or for each row of a block, in either precision. */
  vectors: number;
}

export class Layout {
  readonly entryBytes: number;
  readonly stride: number;
  readonly blockRows: number;
  readonly blockCount: number;

  constructor(
    readonly n: number,
    readonly m: number,
    readonly precision: Precision,
  ) {
    this.entryBytes = precision === 'float32' ? 4 : 8;
    // Rows that are an odd number of cache lines apart do not compete for the same cache sets.
    const lines = Math.ceil((m * this.entryBytes) / LINE_BYTES);
    const rowBytes = LINE_BYTES * (lines < 8 ? lines : lines | 1);
    this.stride = rowBytes / this.entryBytes;
    const fitting = Math.max(MIN_BLOCK_ROWS, Math.min(BLOCK_BYTES / rowBytes, MAX_BLOCK_ROWS));
    this.blockRows = 4 * Math.min(Math.floor(fitting / 4), Math.ceil(n / 4));
    this.blockCount = Math.ceil(n / this.blockRows);
  }

  forEachBlock(visit: (first: number, rows: number, index: number) => void): void {
    const { n, blockRows } = this;
    for (let first = 0, index = 0; first < n; first += blockRows, index++) {
      visit(first, Math.min(blockRows, n - first), index);
    }
  }
}

/** It is valid until the shared SIMD heap is next borrowed, as the next workspace does. */
export class Workspace {
  readonly passes: Passes;
  private readonly heap: SimdHeap<SimdExports> | undefined;

  constructor(
    readonly layout: Layout,
    { blocks, vectors }: Needs,
  ) {
    const { stride, blockRows, entryBytes, precision } = layout;
    const bytes = blocks * blockRows * stride * entryBytes + 8 * vectors * (stride + blockRows);
    this.heap = borrowSimdHeap<SimdExports>(DENSE_MODULE, bytes + LINE_BYTES);
    this.passes = this.heap
      ? simdPasses(this.heap.exports, precision === 'float32', stride)
      : plainPasses(stride);
  }

  /** It may hold anything. */
  block(): Floats {
    return this.floats(this.layout.blockRows * this.layout.stride);
  }

  /** Zeros: `count` vectors with an entry for each column, a stride apart. */
  perColumn(count = 1): Floats {
    return this.floats(count * this.layout.stride).fill(0);
  }

  /** Zeros: `count` entries for each row of a block. */
  perRow(count = 1): Floats {
    return this.floats(count * this.layout.blockRows).fill(0);
  }

  columnSums(): Float64Array {
    return this.doubles(this.layout.stride).fill(0);
  }

  rowSums(): Float64Array {
    return this.doubles(this.layout.blockRows).fill(0);
  }

  columnNumbers(): Int32Array {
    return this.heap?.int32(this.layout.stride) ?? new Int32Array(this.layout.stride);
  }

  /** Points of `length` coordinates, turned so that each is a column. */
  asColumns(points: ArrayLike<number>, length: number): Floats {
    const { m, stride } = this.layout;
    const columns = this.perColumn(length);
    for (let j = 0; j < m; j++) {
      for (let k = 0; k < length; k++) columns[k * stride + j] = points[j * length + k];
    }
    return columns;
  }

  private floats(length: number): Floats {
    if (this.layout.precision === 'float64') return this.doubles(length);
    return this.heap?.float32(length) ?? new Float32Array(length);
  }

  private doubles(length: number): Float64Array {
    return this.heap?.float64(length) ?? new Float64Array(length);
  }
}
