// Weighted sums of chosen rows of a matrix, in float64. A sparse product is one of them for each
// row of the sparse matrix, and a Gram matrix is a sum of outer products.
import { GATHER_MODULE } from './wasm/gather.generated.js';
import { createSimdHeap } from './wasm/heap.js';

/** Matrices and results must come from `allocate`. Their rows are padded to `stride` entries. */
export interface GatherMath {
  stride: number;
  usesSimd: boolean;
  /** The rows to sum, and their weights. Each sum takes the first `count` of them. */
  indices: Int32Array;
  weights: Float64Array;
  allocate(rows: number): Float64Array;
  /** out += Σ weight · row */
  addRows(matrix: Float64Array, count: number, out: Float64Array): void;
  /** out += Σ weight · row rowᵀ, for a symmetric `out`. */
  addOuters(matrix: Float64Array, count: number, out: Float64Array): void;
  /** out += weight · matrix[row] */
  addRow(matrix: Float64Array, row: number, weight: number, out: Float64Array): void;
}

type GatherExports = Record<
  `gather${'Sum' | 'Outer' | 'AddRow'}`,
  (...pointersAndSizes: number[]) => void
>;

export function gatherStride(columns: number): number {
  return 8 * Math.ceil(columns / 8);
}

/** Has room for `capacity` rows of `columns` entries, and for sums of up to `maxCount` of them. */
export function createGatherMath(columns: number, capacity: number, maxCount: number): GatherMath {
  const stride = gatherStride(columns);
  const bytes = 8 * stride;
  const heap = createSimdHeap<GatherExports>(GATHER_MODULE, capacity * bytes + 20 * maxCount);
  if (!heap) return scalarGatherMath(stride, maxCount);
  const { gatherSum, gatherOuter, gatherAddRow } = heap.exports;
  const indices = heap.int32(maxCount);
  const weights = heap.float64(maxCount);
  const scratchAt = heap.float64(maxCount).byteOffset;
  const indicesAt = indices.byteOffset;
  const weightsAt = weights.byteOffset;
  return {
    stride,
    usesSimd: true,
    indices,
    weights,
    allocate: (rows) => heap.float64(rows * stride),
    addRows: ({ byteOffset }, count, out) =>
      gatherSum(byteOffset, indicesAt, weightsAt, count, out.byteOffset, bytes, bytes),
    addOuters: ({ byteOffset }, count, out) =>
      gatherOuter(
        byteOffset,
        indicesAt,
        weightsAt,
        count,
        out.byteOffset,
        bytes,
        columns,
        scratchAt,
      ),
    addRow: ({ byteOffset }, row, weight, out) =>
      gatherAddRow(byteOffset, row, weight, out.byteOffset, bytes),
  };
}

export function scalarGatherMath(stride: number, maxCount: number): GatherMath {
  const indices = new Int32Array(maxCount);
  const weights = new Float64Array(maxCount);
  const addRow: GatherMath['addRow'] = (matrix, row, weight, out) => {
    for (let k = 0; k < stride; k++) out[k] += weight * matrix[row * stride + k];
  };
  return {
    stride,
    usesSimd: false,
    indices,
    weights,
    allocate: (rows) => new Float64Array(rows * stride),
    addRow,
    addRows(matrix, count, out) {
      for (let e = 0; e < count; e++) addRow(matrix, indices[e], weights[e], out);
    },
    addOuters(matrix, count, out) {
      for (let k = 0; k < stride; k++) {
        const row = out.subarray(k * stride);
        for (let e = 0; e < count; e++) {
          addRow(matrix, indices[e], weights[e] * matrix[indices[e] * stride + k], row);
        }
      }
    },
  };
}
