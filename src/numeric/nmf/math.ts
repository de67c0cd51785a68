// The inner loops of NMF. Each works on the entries `from` to `to` of `indices` and `values`. An
// entry's index picks a row f of the factor that is held fixed, and its value is x.
import { createSimdHeap } from '../wasm/heap.js';
import { NMF_MODULE } from '../wasm/nmf.generated.js';

/** Keeps divisors from zero. It is far below any float32, so the data's unit does not matter. */
export const TINY = 1e-100;

/** Rows are padded with zeros to this many numbers. */
export const strideOf = (rank: number): number => 4 * Math.ceil(rank / 4);

/**
 * Every array must come from `allocate`. One that has a number for each entry begins at `from`, and
 * needs room for three more.
 */
export interface FactorMath {
  usesSimd: boolean;
  fixed: Float64Array;
  indices: Int32Array;
  values: Float32Array;
  allocate(length: number): Float64Array;
  /** out = Σ x f */
  sumValues(from: number, to: number, out: Float64Array): void;
  /** Σ x² */
  sumSquares(from: number, to: number): number;
  /** out = Σ weight f */
  sumRows(from: number, to: number, weights: Float64Array, out: Float64Array): void;
  /** out = Σ weight f fᵀ */
  sumOuters(from: number, to: number, weights: Float64Array, out: Float64Array): void;
  /** y = f · w */
  predict(from: number, to: number, w: Float64Array, y: Float64Array): void;
  /** Sets x / y and x / y², and returns Σ x log(x / y) − x. */
  divide(
    from: number,
    to: number,
    y: Float64Array,
    ratios: Float64Array,
    curvatures: Float64Array,
  ): number;
  /** out = matrix w, for a symmetric matrix. */
  multiply(matrix: Float64Array, w: Float64Array, out: Float64Array): void;
  /**
   * Coordinate descent on a quadratic, over w ≥ lowest. It keeps `gradient` up to date, and stops
   * after a sweep that gains no more than `tolerance` of what all have gained.
   */
  descend(
    hessian: Float64Array,
    gradient: Float64Array,
    w: Float64Array,
    lowest: Float64Array,
    sweeps: number,
    tolerance: number,
  ): void;
  /** Only with SIMD: minimises w · G w − 2 w · b for several lines at once. */
  descendLanes?(
    gram: Float64Array,
    lanes: Lanes,
    floor: number,
    sweeps: number,
    tolerance: number,
  ): void;
}

export const LANES = 8;

/** `b` and `w` have a row of `LANES` numbers for each factor, and `minima` is one such row. */
export interface Lanes {
  b: Float64Array;
  w: Float64Array;
  minima: Float64Array;
}

export interface Capacity {
  rank: number;
  /** Of the fixed factor. */
  rows: number;
  entries: number;
  /** The numbers that `allocate` may hand out. */
  spare: number;
}

type Exports = Record<
  | 'sumValues'
  | 'sumSquares'
  | 'sumRows'
  | 'sumOuters'
  | 'predict'
  | 'divide'
  | 'descend'
  | 'descendLanes',
  (...pointersAndSizes: number[]) => number
>;

export function createFactorMath(capacity: Capacity): FactorMath {
  const { rank, rows, entries, spare } = capacity;
  const stride = strideOf(rank);
  const size = 8 * (rows * stride + entries + rank + spare);
  const heap = createSimdHeap<Exports>(NMF_MODULE, size);
  if (!heap) return scalarFactorMath(capacity);
  const { sumValues, sumSquares, sumRows, sumOuters, predict, divide, descend } = heap.exports;
  const fixed = heap.float64(rows * stride);
  const indices = heap.int32(entries + 3);
  const values = heap.float32(entries);
  const everyRow = heap.int32(rank);
  for (let k = 0; k < rank; k++) everyRow[k] = k;
  const bytes = 8 * stride;
  const width = 16 * Math.ceil(rank / 2);
  const fixedAt = fixed.byteOffset;
  const indicesAt = indices.byteOffset;
  const valuesAt = values.byteOffset;
  const indexAt = (entry: number): number => indicesAt + 4 * entry;
  const valueAt = (entry: number): number => valuesAt + 4 * entry;
  return {
    usesSimd: true,
    fixed,
    indices,
    values,
    allocate: (length) => heap.float64(length),
    sumValues: (from, to, out) =>
      sumValues(fixedAt, bytes, width, indexAt(from), valueAt(from), to - from, out.byteOffset),
    sumSquares: (from, to) => sumSquares(valueAt(from), to - from),
    sumRows: (from, to, weights, out) =>
      sumRows(fixedAt, bytes, width, indexAt(from), weights.byteOffset, to - from, out.byteOffset),
    sumOuters: (from, to, weights, out) =>
      sumOuters(fixedAt, bytes, indexAt(from), weights.byteOffset, to - from, out.byteOffset),
    predict: (from, to, w, y) =>
      predict(fixedAt, bytes, width, indexAt(from), w.byteOffset, to - from, y.byteOffset),
    divide: (from, to, y, ratios, curvatures) =>
      divide(valueAt(from), y.byteOffset, to - from, ratios.byteOffset, curvatures.byteOffset),
    multiply: ({ byteOffset }, w, out) =>
      sumRows(byteOffset, bytes, width, everyRow.byteOffset, w.byteOffset, rank, out.byteOffset),
    descend: (hessian, gradient, w, lowest, sweeps, tolerance) =>
      descend(
        hessian.byteOffset,
        bytes,
        width,
        gradient.byteOffset,
        w.byteOffset,
        lowest.byteOffset,
        sweeps,
        tolerance,
      ),
    descendLanes: (gram, { b, w, minima }, floor, sweeps, tolerance) =>
      heap.exports.descendLanes(
        gram.byteOffset,
        bytes,
        rank,
        b.byteOffset,
        w.byteOffset,
        floor,
        sweeps,
        tolerance,
        minima.byteOffset,
      ),
  };
}

export function scalarFactorMath({ rank, rows, entries }: Capacity): FactorMath {
  const stride = strideOf(rank);
  const fixed = new Float64Array(rows * stride);
  const indices = new Int32Array(entries);
  const values = new Float32Array(entries);
  const addRow = (
    matrix: Float64Array,
    row: number,
    weight: number,
    out: Float64Array,
    at = 0,
  ): void => {
    for (let k = 0; k < rank; k++) out[at + k] += weight * matrix[row * stride + k];
  };
  return {
    usesSimd: false,
    fixed,
    indices,
    values,
    allocate: (length) => new Float64Array(length),
    sumValues(from, to, out) {
      out.fill(0);
      for (let e = from; e < to; e++) addRow(fixed, indices[e], values[e], out);
    },
    sumSquares: (from, to) => values.subarray(from, to).reduce((total, x) => total + x * x, 0),
    sumRows(from, to, weights, out) {
      out.fill(0);
      for (let e = from; e < to; e++) addRow(fixed, indices[e], weights[e - from], out);
    },
    sumOuters(from, to, weights, out) {
      out.fill(0);
      for (let e = from; e < to; e++) {
        for (let k = 0; k < rank; k++) {
          const weight = weights[e - from] * fixed[indices[e] * stride + k];
          addRow(fixed, indices[e], weight, out, k * stride);
        }
      }
    },
    predict(from, to, w, y) {
      for (let e = from; e < to; e++) {
        let total = 0;
        for (let k = 0; k < rank; k++) total += w[k] * fixed[indices[e] * stride + k];
        y[e - from] = total;
      }
    },
    divide(from, to, y, ratios, curvatures) {
      let total = 0;
      for (let e = 0; e < to - from; e++) {
        const x = values[from + e];
        ratios[e] = x / (y[e] + TINY);
        curvatures[e] = ratios[e] / (y[e] + TINY);
        if (x > 0) total += x * (Math.log(ratios[e]) - 1);
      }
      return total;
    },
    multiply(matrix, w, out) {
      out.fill(0);
      for (let k = 0; k < rank; k++) addRow(matrix, k, w[k], out);
    },
    descend(hessian, gradient, w, lowest, sweeps, tolerance) {
      let total = 0;
      for (let sweep = 0; sweep < sweeps; sweep++) {
        let gain = 0;
        for (let k = 0; k < rank; k++) {
          const curvature = hessian[k * stride + k];
          const after = Math.max(w[k] - gradient[k] / (curvature + TINY), lowest[k]);
          const change = after - w[k];
          w[k] = after;
          gain -= change * (gradient[k] + 0.5 * curvature * change);
          addRow(hessian, k, change, gradient);
        }
        total += gain;
        if (gain <= tolerance * total) return;
      }
    },
  };
}
