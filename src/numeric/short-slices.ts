// Transport of short slices, four at a time in float32, by ./simd/short-slices.
import type { HeapSource, SimdHeap } from './wasm/heap.js';
import { borrowSimdHeap } from './wasm/heap.js';
import { SHORT_SLICES_MODULE } from './wasm/short-slices.generated.js';

/**
 * Each has a row for each slice. That of `state` is the m − 1 rises of the potential and then a 1,
 * or zeros if the slice is unsolved. That of `moments` is the mean and the deviation.
 */
const MATRICES = [
  'x',
  'weights',
  'targetWeights',
  'carried',
  'state',
  'output',
  'marginalError',
  'potential',
  'moments',
  'dOutput',
  'dX',
  'dWeights',
  'dTargetWeights',
  'dCarried',
] as const;
export type MatrixName = (typeof MATRICES)[number];

export interface ShortProblem {
  n: number;
  m: number;
  epsilon: number;
  squash: boolean;
  readsTargets: boolean;
}

export interface ShortRules {
  /** The marginal error past which a slice is left unsolved. */
  tolerance: number;
  /** The share of `tolerance` that the solver aims for. */
  margin: number;
  /** A slice is left if less than this joins the two sides of a cut. */
  minPivot: number;
  /** A slice is left if a value's standard score is past this. */
  maxScore?: number;
  /** Whether the output must not fall. */
  increasing?: boolean;
}

type Exports = Record<
  'layOut' | 'solve' | 'differentiate' | 'differentiateLast',
  (...values: number[]) => number
>;

/** The slices that one vector holds. */
export const LANES = 4;
export const MIN_TOLERANCE = 1e-6;
export const MAX_ITERATIONS = 24;
/** Float32 knows a squashed value to 6e-8, and a logit moves by κ times that. */
const MAX_KAPPA = 400;
const MIN_EPSILON = 1e-3;

function kappaOf({ epsilon, m }: ShortProblem): number {
  return 2 / (epsilon * (m - 1));
}

/** The solver, and the matrices that it reads and writes. One that is not allocated is left out. */
export class ShortSlices {
  private readonly table: Int32Array;
  /** The share of the sources that a cut blurs on either side. */
  private readonly window: number;

  private constructor(
    private readonly heap: SimdHeap<Exports>,
    { n, m, epsilon }: ShortProblem,
  ) {
    this.table = heap.int32(2 * MATRICES.length).fill(0);
    this.window = Math.max(0.5 / n, Math.min(0.7 * Math.sqrt(epsilon), (epsilon * (m - 1)) / 2));
  }

  /** With room for `rows` slices. Undefined if float32 cannot serve, or there is no heap. */
  static create(problem: ShortProblem, rows: number, source: HeapSource): ShortSlices | undefined {
    const { n, m, epsilon, squash, readsTargets } = problem;
    const kappa = kappaOf(problem);
    if (n < 2 || m < 2 || epsilon < MIN_EPSILON || kappa > MAX_KAPPA) return undefined;
    const layout = [n, m, kappa, Number(squash), Number(readsTargets)];
    const workBytes = borrowSimdHeap<Exports>(SHORT_SLICES_MODULE, 0)?.exports.layOut(0, ...layout);
    if (workBytes === undefined) return undefined;
    const matrixBytes = 4 * MATRICES.length * rows * Math.max(n, m);
    const heap = source<Exports>(SHORT_SLICES_MODULE, workBytes + matrixBytes);
    if (!heap) return undefined;
    heap.exports.layOut(heap.float32(workBytes / 4).byteOffset, ...layout);
    return new ShortSlices(heap, problem);
  }

  /** A matrix of one row serves every slice. */
  allocate(name: MatrixName, rows: number, length: number): Float32Array {
    const matrix = this.heap.float32(rows * length);
    this.table.set([matrix.byteOffset, rows > 1 ? 4 * length : 0], 2 * MATRICES.indexOf(name));
    return matrix;
  }

  /** Starts each slice from its `state`, and writes the results of those that it can solve. */
  solve(count: number, rules: ShortRules): void {
    const { tolerance, margin, minPivot, maxScore = Infinity, increasing = false } = rules;
    this.heap.exports.solve(
      this.table.byteOffset,
      count,
      this.window,
      Math.max(MIN_TOLERANCE, margin * tolerance),
      tolerance,
      MAX_ITERATIONS,
      minPivot,
      maxScore,
      Number(increasing),
    );
  }

  /** Adds the gradients of the solved slices to what their matrices hold. */
  differentiate(count: number): void {
    this.heap.exports.differentiate(this.table.byteOffset, count);
  }

  /** The same but faster, straight after a solve of at most `LANES` slices with `minPivot` > 0. */
  differentiateLast(): void {
    this.heap.exports.differentiateLast(this.table.byteOffset);
  }
}
