// This is compiled to WebAssembly too, so it keeps the rules of line/solver/measure.ts.
import type { Int } from './integers.js';

/**
 * Solves L x = rhs, where L is the Laplacian of a graph on `size` nodes, with the last x pinned
 * to 0. The Schur complement diag(c) − M of a plan is such a Laplacian, with conductances M_jk.
 *
 * Each pivot is a sum of conductances and never a difference (Grassmann, Taksar and Heyman), so
 * the solve stays accurate when they span many orders of magnitude.
 *
 * Only the strict upper triangle of the row-major `conductance` is read, and it is overwritten.
 * `x` holds the right-hand side on entry.
 */
export function solveLaplacian(conductance: Float64Array, size: Int, x: Float64Array): void {
  for (let j = 0; j < size - 1; j++) {
    const row = j * size;
    let pivot: number = 0;
    for (let k = j + 1; k < size; k++) pivot += conductance[row + k];
    // A node cut off from all later ones pins its own component.
    const inverse: number = pivot > 1e-300 ? 1 / pivot : 0;
    for (let k = j + 1; k < size; k++) {
      const share = conductance[row + k] * inverse;
      conductance[row + k] = share;
      if (share === 0) continue;
      x[k] += share * x[j];
      const other = k * size;
      for (let l = k + 1; l < size; l++) conductance[other + l] += share * conductance[row + l];
    }
    x[j] *= inverse;
  }
  x[size - 1] = 0;
  for (let j = size - 2; j >= 0; j--) {
    let value = x[j];
    for (let k = j + 1; k < size; k++) value += conductance[j * size + k] * x[k];
    x[j] = value;
  }
}
