import { borrowSimdHeap } from './wasm/heap.js';
import { DENSE_MODULE } from './wasm/dense.generated.js';

interface Kernels {
  sumRowPairs(
    x: number,
    n: number,
    y: number,
    m: number,
    k: number,
    term: number,
    out: number,
  ): void;
}

type Values = Float32Array | Float64Array;

/** In the order of the SIMD kernel's constants. */
const TERMS = ['product', 'minimum', 'squaredGap'] as const;
export type Term = (typeof TERMS)[number];

/** Rows of each matrix that go through the heap at a time. */
const BLOCK_ROWS = 128;

/**
 * out[i, j] = Σ_k term(x[i, k], y[j, k]) for row-major matrices with rows of `length` entries.
 * With 'product' this is x yᵀ. Sums are in float64.
 */
export function sumRowPairs(x: Values, y: Values, length: number, term: Term): Float64Array {
  const n = x.length / length;
  const m = y.length / length;
  const out = new Float64Array(n * m);
  // Two spare zeros keep rows of a power-of-two length from sharing cache sets.
  const stride = length + (length % 2 || 2);
  const heap = borrowSimdHeap<Kernels>(DENSE_MODULE, 8 * BLOCK_ROWS * (2 * stride + BLOCK_ROWS));
  if (!heap) return sumInTypeScript(x, y, length, term, out);

  const left = heap.float64(BLOCK_ROWS * stride);
  const right = heap.float64(BLOCK_ROWS * stride);
  const sums = heap.float64(BLOCK_ROWS * BLOCK_ROWS);
  const load = (block: Float64Array, matrix: Values, first: number): number => {
    const count = Math.min(BLOCK_ROWS, matrix.length / length - first);
    for (let i = 0, at = first * length; i < count; i++, at += length) {
      block.set(matrix.subarray(at, at + length), i * stride);
      block[i * stride + length] = block[(i + 1) * stride - 1] = 0;
    }
    // The kernel rounds the count up, and leftovers there could be slow subnormal numbers.
    block.fill(0, count * stride, (count + 3) * stride);
    return count;
  };
  for (let top = 0; top < n; top += BLOCK_ROWS) {
    const rows = load(left, x, top);
    for (let side = 0; side < m; side += BLOCK_ROWS) {
      const columns = load(right, y, side);
      const width = 4 * Math.ceil(columns / 4);
      heap.exports.sumRowPairs(
        left.byteOffset,
        rows,
        right.byteOffset,
        width,
        stride,
        TERMS.indexOf(term),
        sums.byteOffset,
      );
      for (let i = 0; i < rows; i++) {
        out.set(sums.subarray(i * width, i * width + columns), (top + i) * m + side);
      }
    }
  }
  return out;
}

function sumInTypeScript(
  x: Values,
  y: Values,
  length: number,
  term: Term,
  out: Float64Array,
): Float64Array {
  for (let i = 0, at = 0; i < x.length; i += length) {
    for (let j = 0; j < y.length; j += length) {
      let sum = 0;
      for (let k = 0; k < length; k++) {
        const u = x[i + k];
        const v = y[j + k];
        if (term === 'product') sum += u * v;
        else sum += term === 'minimum' ? Math.min(u, v) : (u - v) * (u - v);
      }
      out[at++] = sum;
    }
  }
  return out;
}
