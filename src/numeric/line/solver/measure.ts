// The solver for transport on the line. This folder is compiled twice: to WebAssembly, with the SIMD
// twins of ./passes.ts and ../../integers.ts, and to JavaScript for where WebAssembly is missing.
// So it keeps to what TypeScript and AssemblyScript share: no closures, unions or destructuring, and
// `let total: number = 0` for a float, since AssemblyScript takes a bare 0 for an integer.
//
// Symbols, for one slice of n sources and m targets:
//   w_i = z_i − ½      the squashed values, centred     a_i, b_j   weights that sum to 1
//   y_j ∈ [0, 1]       the targets' positions           τ_j = h_j + y_j (1 − y_j) / ε
//   Π_ij = softmax over j of (τ_j + 2 w_i y_j / ε)      c = Πᵀ a
//   M = Πᵀ diag(a) Π                                    S = diag(c) − M, the Schur complement
//   k_ij = Π_ij / b_j = exp(φ(w_i) + ψ(y_j) + 2 w_i y_j / ε), the plan's density
// φ, ψ and so k are smooth functions, whatever the weights are.
import { maxInt } from '../../integers.js';
import type { Int } from '../../integers.js';

/** The passes may read and write this many entries past the end of a vector. */
export const SLACK: Int = 8;

/** `array` if it has room for `count` entries, or else a new one. The contents are not kept. */
export function reserve(array: Float64Array, count: Int): Float64Array {
  if (array.length >= count + SLACK) return array;
  return new Float64Array(maxInt(count + SLACK, 2 * array.length));
}

export function reserveIntegers(array: Int32Array, count: Int): Int32Array {
  if (array.length >= count + SLACK) return array;
  return new Int32Array(maxInt(count + SLACK, 2 * array.length));
}

/** Weighted positions on the line. Its arrays are reused from one slice to the next. */
export class Measure {
  count: Int = 0;
  position: Float64Array = new Float64Array(0);
  weight: Float64Array = new Float64Array(0);
  /** The panel or the atom that each position belongs to. */
  group: Int32Array = new Int32Array(0);

  resize(count: Int): void {
    this.count = count;
    this.position = reserve(this.position, count);
    this.weight = reserve(this.weight, count);
    this.group = reserveIntegers(this.group, count);
  }
}
