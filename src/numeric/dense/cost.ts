// All that the solver sees of a cost, and the cost that is a matrix.
import type { Floats } from './passes.js';
import { Layout, Workspace } from './workspace.js';

/** Writes some rows of a cost to a block, with finite numbers past the last column. */
export type RowReader = (block: Floats, first: number, rows: number) => void;

/** Bounds on the finite entries. */
export interface CostRange {
  low: number;
  high: number;
  /** Whether some entry is Infinity. */
  forbids: boolean;
}

export interface Cost {
  readonly n: number;
  readonly m: number;
  /** The bytes that the solver may spend on a matrix of this size. With fewer, it recomputes rows. */
  readonly budget: number;
  /** How many of a workspace's vectors `reader` takes. */
  readonly vectors: number;
  entry(i: number, j: number): number;
  /** Unless each row `isReadOnce`, the reader may keep those that are dear to compute. */
  reader(workspace: Workspace, isReadOnce?: boolean): RowReader;
  /** This may borrow the SIMD heap. */
  range(): CostRange;
  /** The cost between some sources and some targets, each in increasing order, or its transpose. */
  select(sources: Int32Array, targets: Int32Array, transpose: boolean): Cost;
}

/** Fewer entries than this are not worth a workspace. */
const RANGE_CHUNK = 4096;

export class StoredCost implements Cost {
  readonly m: number;
  readonly budget = Infinity;
  readonly vectors = 0;
  private readonly values: Floats;
  private knownRange: CostRange | undefined;

  /** `values` has n rows. */
  constructor(
    values: ArrayLike<number>,
    readonly n: number,
  ) {
    const isTyped = values instanceof Float32Array || values instanceof Float64Array;
    this.values = isTyped ? values : Float64Array.from(values);
    this.m = values.length / n;
  }

  entry(i: number, j: number): number {
    return this.values[i * this.m + j];
  }

  reader({ layout: { stride } }: Workspace): RowReader {
    const { values, m } = this;
    return (block, first, rows) => {
      for (let i = 0, from = first * m; i < rows; i++, from += m) {
        const to = i * stride;
        if (m > 32) block.set(values.subarray(from, from + m), to);
        else for (let j = 0; j < m; j++) block[to + j] = values[from + j];
        for (let j = m; j < stride; j++) block[to + j] = 0;
      }
    };
  }

  range(): CostRange {
    return (this.knownRange ??= findRange(this.values));
  }

  select(sources: Int32Array, targets: Int32Array, transpose: boolean): Cost {
    const { values, n, m } = this;
    if (!transpose && sources.length === n && targets.length === m) return this;
    const size = sources.length * targets.length;
    const picked = values instanceof Float32Array ? new Float32Array(size) : new Float64Array(size);
    const sourceOffsets = sources.map((source) => source * m);
    const [rows, columns] = transpose ? [targets, sourceOffsets] : [sourceOffsets, targets];
    for (let i = 0, at = 0; i < rows.length; i++) {
      for (let j = 0; j < columns.length; j++) picked[at++] = values[rows[i] + columns[j]];
    }
    return new StoredCost(picked, rows.length);
  }
}

/** `low` is NaN if some value is. This may borrow the SIMD heap. */
export function findRange(values: Floats): CostRange {
  const range = { low: Infinity, high: -Infinity, forbids: false };
  const include = (part: Floats): void => {
    for (let k = 0; k < part.length; k++) {
      range.low = Math.min(range.low, part[k]);
      if (part[k] === Infinity) range.forbids = true;
      else if (part[k] > range.high) range.high = part[k];
    }
  };
  const chunked = values.length - (values.length % RANGE_CHUNK);
  include(values.subarray(chunked));
  if (chunked === 0) return range;

  const layout = new Layout(1, RANGE_CHUNK, values instanceof Float32Array ? 'float32' : 'float64');
  const workspace = new Workspace(layout, { blocks: 0, vectors: 2 });
  const chunk = workspace.perColumn().subarray(0, RANGE_CHUNK);
  const extremes = workspace.rowSums().subarray(0, 2);
  for (let start = 0; start < chunked; start += RANGE_CHUNK) {
    chunk.set(values.subarray(start, start + RANGE_CHUNK));
    workspace.passes.extremes(chunk, extremes);
    include(extremes[1] === Infinity ? chunk : extremes);
  }
  return range;
}
