// The inner loops of the dense solver. Each works on a block: `rows` rows of a matrix, a stride apart.

export type Floats = Float32Array | Float64Array;

/** In the order of the SIMD kernel's constants. */
const PAIR_TERMS = ['product', 'sqeuclidean', 'euclidean'] as const;
export type PairTerm = (typeof PAIR_TERMS)[number];

/** Every array must come from the workspace that gave the passes. */
export interface Passes {
  /** block_ij = term(x_i, y_j). x has a point of `length` in each row, and y one in each column. */
  pairs(block: Floats, rows: number, x: Floats, y: Floats, length: number, term: PairTerm): void;
  /** block_ij = h_j − factor · block_ij, and tops_i is the largest of row i. */
  scores(block: Floats, rows: number, h: Floats, factor: number, tops: Float64Array): void;
  /** block_ij = exp(block_ij − tops_i), or 0 where the exponent is under the floor. */
  exponentiate(block: Floats, rows: number, tops: Float64Array, floor: number): void;
  /** dots_i = Σ_j block_ij x_j */
  rowDots(block: Floats, rows: number, x: Floats, dots: Float64Array): void;
  /** out_j += Σ_i w_i block_ij, or the same with the squares of the block. */
  addRows(block: Floats, rows: number, w: Floats, out: Float64Array, squared?: boolean): void;
  /** Multiplies entry by entry, or divides, with 0 where the divisor is 0. */
  combine(block: Floats, rows: number, other: Floats, divide: boolean): void;
  /** Puts P = diag(w) K diag(v) in place of a block of the cost, and returns <P, cost>. */
  planRows(block: Floats, rows: number, K: Floats, w: Floats, v: Floats): number;
  /** Lists the columns j where block_ij − top > limits_j, and returns their count. */
  findAbove(block: Floats, i: number, top: number, limits: Floats, found: Int32Array): number;
  /** Writes the least of the values, or NaN if one is, and the greatest. Their count is a multiple of 8. */
  extremes(values: Floats, out: Float64Array): void;
}

export type SimdExports = Record<keyof Passes, (...numbers: number[]) => number>;

export function simdPasses(simd: SimdExports, isSingle: boolean, stride: number): Passes {
  const single = Number(isSingle);
  const rowBytes = stride * (isSingle ? 4 : 8);
  const at = (array: Floats | Int32Array): number => array.byteOffset;
  return {
    pairs: (block, rows, x, y, length, term) =>
      simd.pairs(single, at(block), rows, rowBytes, at(x), at(y), length, PAIR_TERMS.indexOf(term)),
    scores: (block, rows, h, factor, tops) =>
      simd.scores(single, at(block), rows, rowBytes, at(h), factor, at(tops)),
    exponentiate: (block, rows, tops, floor) =>
      simd.exponentiate(single, at(block), rows, rowBytes, at(tops), floor),
    rowDots: (block, rows, x, dots) =>
      simd.rowDots(single, at(block), rows, rowBytes, at(x), at(dots)),
    addRows: (block, rows, w, out, squared = false) =>
      simd.addRows(single, at(block), rows, rowBytes, at(w), at(out), Number(squared)),
    combine: (block, rows, other, divide) =>
      simd.combine(single, at(block), rows, rowBytes, at(other), Number(divide)),
    planRows: (block, rows, K, w, v) =>
      simd.planRows(single, at(block), rows, rowBytes, at(K), at(w), at(v)),
    findAbove: (block, i, top, limits, found) =>
      simd.findAbove(single, at(block) + i * rowBytes, rowBytes, top, at(limits), at(found)),
    extremes: (values, out) => simd.extremes(single, at(values), values.byteLength, at(out)),
  };
}

/** For where there is no WebAssembly. */
export function plainPasses(stride: number): Passes {
  return {
    pairs(block, rows, x, y, length, term) {
      for (let i = 0, at = 0; i < rows; i++) {
        for (let j = 0; j < stride; j++) {
          let sum = 0;
          for (let k = 0; k < length; k++) {
            const left = x[i * length + k];
            const right = y[k * stride + j];
            sum += term === 'product' ? left * right : (left - right) * (left - right);
          }
          block[at++] = term === 'euclidean' ? Math.sqrt(sum) : sum;
        }
      }
    },
    scores(block, rows, h, factor, tops) {
      for (let i = 0, at = 0; i < rows; i++) {
        let top = -Infinity;
        for (let j = 0; j < stride; j++, at++) {
          block[at] = h[j] - factor * block[at];
          if (block[at] > top) top = block[at];
        }
        tops[i] = top;
      }
    },
    exponentiate(block, rows, tops, floor) {
      for (let i = 0, at = 0; i < rows; i++) {
        for (let j = 0; j < stride; j++, at++) {
          const exponent = block[at] - tops[i];
          block[at] = exponent >= floor ? Math.exp(exponent) : 0;
        }
      }
    },
    rowDots(block, rows, x, dots) {
      for (let i = 0, at = 0; i < rows; i++) {
        let sum = 0;
        for (let j = 0; j < stride; j++) sum += block[at++] * x[j];
        dots[i] = sum;
      }
    },
    addRows(block, rows, w, out, squared = false) {
      for (let i = 0, at = 0; i < rows; i++) {
        for (let j = 0; j < stride; j++, at++)
          out[j] += w[i] * block[at] * (squared ? block[at] : 1);
      }
    },
    combine(block, rows, other, divide) {
      for (let at = 0; at < rows * stride; at++) {
        if (divide) block[at] = other[at] > 0 ? block[at] / other[at] : 0;
        else block[at] *= other[at];
      }
    },
    planRows(block, rows, K, w, v) {
      let cost = 0;
      for (let i = 0, at = 0; i < rows; i++) {
        for (let j = 0; j < stride; j++, at++) {
          const mass = w[i] * v[j] * K[at];
          if (mass > 0) cost += mass * block[at];
          block[at] = mass;
        }
      }
      return cost;
    },
    findAbove(block, i, top, limits, found) {
      let count = 0;
      for (let j = 0; j < stride; j++) {
        if (block[i * stride + j] - top > limits[j]) found[count++] = j;
      }
      return count;
    },
    extremes(values, out) {
      out[0] = Infinity;
      out[1] = -Infinity;
      for (const value of values) {
        out[0] = Math.min(out[0], value);
        if (value > out[1]) out[1] = value;
      }
    },
  };
}
