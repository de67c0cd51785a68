// A faster and rougher transport, for training on long slices that are not negative. Each squashed
// value gives its weight to the two nearest nodes of an even grid, the nodes are transported, and
// the result is interpolated linearly. The gradient is exactly that of this approximation.
import { GRID_MODULE } from '../wasm/grid.generated.js';
import { createSimdHeap } from '../wasm/heap.js';
import type { SimdHeap } from '../wasm/heap.js';
import { LineTransport } from './transport.js';
import type { Numbers } from './transport.js';

type Exports = Record<
  `grid${'Place' | 'Sum' | 'Read' | 'Unsquash'}`,
  (...pointersAndSizes: number[]) => number
>;

/** The cells in the distance over which a row of the plan changes by a factor of e. */
const CELLS_PER_SCALE = 11.2;
/** With fewer values in a cell, the grid saves too little. */
const MIN_VALUES_PER_CELL = 8;

/** A slice's squashed values, on the grid. */
export class Grid {
  /** The nodes, from 0 to 1, and how many values each stands for. */
  readonly nodes: Float64Array;
  readonly weights: Float64Array;
  // For each value. ../simd/grid.ts says what they hold.
  private readonly scores: Float32Array;
  private readonly present: Float32Array;
  private readonly cells: Int32Array;
  private readonly shares: Float32Array;
  private readonly slopes: Float32Array;
  /** What was last gathered, with zeros for padding. */
  private readonly values: Float32Array;
  private readonly result: Float32Array;
  private readonly table: Float32Array;
  /** The values of the present slice, and their bytes with the padding. */
  private length: number;
  private bytes: number;
  private isWeighted = false;
  private inverseDeviation = 0;

  private constructor(
    private readonly heap: SimdHeap<Exports>,
    private readonly n: number,
    private readonly size: number,
  ) {
    const padded = 4 * Math.ceil(n / 4);
    this.length = n;
    this.bytes = 4 * padded;
    this.nodes = new Float64Array(size + 1).map((_, node) => node / size);
    this.weights = new Float64Array(size + 1);
    this.scores = heap.float32(padded);
    this.present = heap.float32(padded).fill(1, 0, n);
    this.cells = heap.int32(padded);
    this.shares = heap.float32(padded);
    this.slopes = heap.float32(padded);
    this.values = heap.float32(padded);
    this.result = heap.float32(padded).subarray(0, n);
    this.table = heap.float32(2 * size);
  }

  /** For n values and m targets. Undefined if the slices are too short, or there is no heap. */
  static create(n: number, m: number, epsilon: number): Grid | undefined {
    const steepness = Math.max(2 / (epsilon * (m - 1)), Math.sqrt(2 / epsilon), 4);
    const size = Math.ceil(CELLS_PER_SCALE * steepness);
    if (n <= MIN_VALUES_PER_CELL * size) return undefined;
    const heap = createSimdHeap<Exports>(GRID_MODULE, 28 * (n + 4) + 8 * size);
    return heap && new Grid(heap, n, size);
  }

  /** Takes a new slice, and sets `weights`. Fewer values can stand for it, by `counts` that sum to n. */
  place(x: Numbers, counts?: Numbers): void {
    const { scores, present, cells, shares, slopes, n } = this;
    const padded = 4 * Math.ceil(x.length / 4);
    this.length = x.length;
    this.bytes = 4 * padded;
    if (counts) present.fill(0, x.length, padded).set(counts);
    else if (this.isWeighted) present.fill(1, 0, n).fill(0, n);
    this.isWeighted = counts !== undefined;
    scores.set(x);
    scores.fill(x[0], x.length, padded);
    this.inverseDeviation = this.heap.exports.gridPlace(
      scores.byteOffset,
      present.byteOffset,
      cells.byteOffset,
      shares.byteOffset,
      slopes.byteOffset,
      this.size,
      n,
      this.bytes,
    );
    this.sumAtNodes(present, this.weights);
  }

  /** Shares a number for each value between that value's two nodes. */
  gather(values: Numbers, atNodes: Float64Array): void {
    this.values.fill(0, this.length, this.bytes / 4).set(values);
    this.sumAtNodes(this.values, atNodes);
  }

  /** From the nodes to the values. The next call of any method overwrites the result. */
  interpolate(atNodes: Float64Array): Float32Array {
    const { table, size } = this;
    for (let cell = 0; cell < size; cell++) {
      table[2 * cell] = atNodes[cell];
      table[2 * cell + 1] = atNodes[cell + 1] - atNodes[cell];
    }
    return this.read(this.shares);
  }

  /**
   * The gradient of x, given that of `weights`, and that of `interpolate(atNodes)` as last gathered.
   * The slice must have no `counts`.
   */
  backpropagate(atNodes: Float64Array, dWeights: Float64Array): Float32Array {
    const { table, size, scores, slopes } = this;
    for (let cell = 0; cell < size; cell++) {
      table[2 * cell] = size * (dWeights[cell + 1] - dWeights[cell]);
      table[2 * cell + 1] = size * (atNodes[cell + 1] - atNodes[cell]);
    }
    const gradient = this.read(this.values);
    this.heap.exports.gridUnsquash(
      gradient.byteOffset,
      scores.byteOffset,
      slopes.byteOffset,
      this.inverseDeviation,
      this.n,
      this.bytes,
    );
    return gradient;
  }

  private read(factors: Float32Array): Float32Array {
    const { heap, table, cells, result, bytes } = this;
    const { gridRead } = heap.exports;
    gridRead(table.byteOffset, cells.byteOffset, factors.byteOffset, result.byteOffset, bytes);
    return this.isWeighted ? result.subarray(0, this.length) : result;
  }

  private sumAtNodes(values: Float32Array, atNodes: Float64Array): void {
    const { heap, table, cells, shares, size, bytes } = this;
    const { gridSum } = heap.exports;
    table.fill(0);
    gridSum(values.byteOffset, cells.byteOffset, shares.byteOffset, table.byteOffset, bytes);
    atNodes[0] = 0;
    for (let cell = 0; cell < size; cell++) {
      atNodes[cell] += table[2 * cell] - table[2 * cell + 1];
      atNodes[cell + 1] = table[2 * cell + 1];
    }
  }
}

/** The transport of a grid's nodes. */
export function nodeTransport(
  { nodes }: Grid,
  m: number,
  { epsilon, tolerance }: { epsilon: number; tolerance: number },
): LineTransport {
  const needs = { potential: true, weightsGradient: true, targetWeightsGradient: true };
  return new LineTransport(nodes.length, m, { epsilon, tolerance, squash: false }, needs);
}

/** Stands in for a `LineTransport` that squashes its values. Its gradient needs equal weights. */
export class GridTransport {
  readonly potential: Float64Array;
  gradient!: Record<'x' | 'targetWeights' | 'carried', Numbers>;
  /** Π q and its gradient, at the nodes. */
  private readonly output: Float64Array;
  private readonly dOutput: Float64Array;

  constructor(
    private readonly grid: Grid,
    private readonly transport: LineTransport,
  ) {
    this.potential = transport.potential;
    this.output = new Float64Array(grid.nodes.length);
    this.dOutput = new Float64Array(grid.nodes.length);
  }

  solve(
    x: Numbers,
    counts: Numbers | undefined,
    b: Numbers,
    warm: boolean,
    tolerance: number,
  ): number {
    const { grid } = this;
    grid.place(x, counts);
    return this.transport.solve(grid.nodes, grid.weights, b, warm, tolerance);
  }

  toSources(q: Numbers, out: Numbers): void {
    this.transport.toSources(q, this.output);
    out.set(this.grid.interpolate(this.output));
  }

  /** Must follow `toSources` with the same q. */
  toSourcesGradient(q: Numbers, dOut: Numbers): void {
    const { grid, transport } = this;
    grid.gather(dOut, this.dOutput);
    transport.toSourcesGradient(q, this.dOutput);
    const { weights, targetWeights, carried } = transport.gradient;
    this.gradient = { x: grid.backpropagate(this.output, weights), targetWeights, carried };
  }
}
