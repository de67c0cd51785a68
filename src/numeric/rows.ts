// The passes over one row of a table that a factorisation is made of. NaN marks a missing entry.
import type { Numbers } from './line/transport.js';
import { createSimdHeap } from './wasm/heap.js';
import { ROWS_MODULE } from './wasm/rows.generated.js';

/** Added to every divisor that could be zero. Tables are scaled to entries of about 1 first. */
export const TINY = 1e-20;

/**
 * Every array must come from `allocate`. A row is padded to `stride` entries: with NaN in the data
 * `x`, and with zeros in a matrix. A matrix has a row for each entry of `u`.
 */
export interface RowMath {
  stride: number;
  usesSimd: boolean;
  allocate(length: number): Numbers;
  /** out = uᵀ matrix */
  combine(u: Numbers, matrix: Numbers, out: Numbers): void;
  /** out = matrix · row */
  project(row: Numbers, matrix: Numbers, out: Numbers): void;
  /** matrix += u rowᵀ */
  addOuter(u: Numbers, row: Numbers, matrix: Numbers): void;
  /** Σ x log(x / y) − x + y if `kl`, else Σ (x − y)². Writes its derivative in y to `slope`. */
  loss(x: Numbers, y: Numbers, slope: Numbers, kl: boolean): number;
  /** x ← √(x − origin + pseudocount) − √pseudocount, for pseudocount > 0 */
  stabilizeVariance(x: Numbers, origin: number, pseudocount: number): void;
  /** out = x / z, and 1 where x is missing. */
  ratio(x: Numbers, z: Numbers, out: Numbers): void;
  /** Turns `slope` from the gradient of x / z into that of z, and adds that of x to `dx`. */
  ratioGradient(x: Numbers, z: Numbers, slope: Numbers, dx: Numbers): void;
}

type RowExports = Record<
  `rows${'Combine' | 'Project' | 'AddOuter' | 'Loss' | 'StabilizeVariance' | 'Ratio' | 'RatioGradient'}`,
  (...pointersAndSizes: number[]) => number
>;

export function simdStride(length: number): number {
  return 16 * Math.ceil(length / 16);
}

/** Float32 SIMD with room for `capacity` rows, or float64 where WebAssembly cannot run. */
export function createRowMath(length: number, capacity: number): RowMath {
  const stride = simdStride(length);
  const bytes = 4 * stride;
  const heap = createSimdHeap<RowExports>(ROWS_MODULE, capacity * bytes);
  if (!heap) return float64RowMath(length);
  const { rowsCombine, rowsProject, rowsAddOuter, rowsLoss } = heap.exports;
  const { rowsStabilizeVariance, rowsRatio, rowsRatioGradient } = heap.exports;
  return {
    stride,
    usesSimd: true,
    allocate: (size) => heap.float32(size),
    combine: (u, matrix, out) =>
      rowsCombine(u.byteOffset, matrix.byteOffset, out.byteOffset, u.length, bytes),
    project: (row, matrix, out) =>
      rowsProject(row.byteOffset, matrix.byteOffset, out.byteOffset, out.length, bytes),
    addOuter: (u, row, matrix) =>
      rowsAddOuter(u.byteOffset, row.byteOffset, matrix.byteOffset, u.length, bytes),
    loss: (x, y, slope, kl) =>
      rowsLoss(x.byteOffset, y.byteOffset, slope.byteOffset, Number(kl), bytes),
    stabilizeVariance: (x, origin, pseudocount) =>
      rowsStabilizeVariance(x.byteOffset, origin, pseudocount, bytes),
    ratio: (x, z, out) => rowsRatio(x.byteOffset, z.byteOffset, out.byteOffset, bytes),
    ratioGradient: (x, z, slope, dx) =>
      rowsRatioGradient(x.byteOffset, z.byteOffset, slope.byteOffset, dx.byteOffset, bytes),
  };
}

export function entryLoss(x: number, y: number, kl: boolean, tiny = TINY): number {
  if (!kl) return (y - x) ** 2;
  return x === 0 ? y : x * Math.log(x / (y + tiny)) - x + y;
}

/** The derivative of `entryLoss` in y. */
export function entrySlope(x: number, y: number, kl: boolean, tiny = TINY): number {
  return kl ? 1 - x / (y + tiny) : 2 * (y - x);
}

export function float64RowMath(n: number): RowMath {
  return {
    stride: n,
    usesSimd: false,
    allocate: (size) => new Float64Array(size),
    combine(u, matrix, out) {
      out.fill(0);
      for (let k = 0; k < u.length; k++) {
        for (let i = 0; i < n; i++) out[i] += u[k] * matrix[k * n + i];
      }
    },
    project(row, matrix, out) {
      out.fill(0);
      for (let k = 0; k < out.length; k++) {
        for (let i = 0; i < n; i++) out[k] += row[i] * matrix[k * n + i];
      }
    },
    addOuter(u, row, matrix) {
      for (let k = 0; k < u.length; k++) {
        for (let i = 0; i < n; i++) matrix[k * n + i] += u[k] * row[i];
      }
    },
    loss(x, y, slope, kl) {
      let total = 0;
      slope.fill(0);
      for (let i = 0; i < n; i++) {
        if (Number.isNaN(x[i])) continue;
        total += entryLoss(x[i], y[i], kl);
        slope[i] = entrySlope(x[i], y[i], kl);
      }
      return total;
    },
    stabilizeVariance(x, origin, pseudocount) {
      for (let i = 0; i < n; i++)
        x[i] = Math.sqrt(x[i] - origin + pseudocount) - Math.sqrt(pseudocount);
    },
    ratio(x, z, out) {
      for (let i = 0; i < n; i++) out[i] = Number.isNaN(x[i]) ? 1 : x[i] / (z[i] + TINY);
    },
    ratioGradient(x, z, slope, dx) {
      for (let i = 0; i < n; i++) {
        const throughX = Number.isNaN(x[i]) ? 0 : slope[i] / (z[i] + TINY);
        dx[i] += throughX;
        slope[i] = throughX === 0 ? 0 : (-throughX * x[i]) / (z[i] + TINY);
      }
    },
  };
}
