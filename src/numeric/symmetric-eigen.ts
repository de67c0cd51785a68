const MAX_SWEEPS = 30;

export interface Eigenpair {
  value: number;
  vector: Float64Array;
}

/** The eigenpairs of a small symmetric matrix, largest first, by Jacobi's rotations. It overwrites `rows`. */
export function symmetricEigen(rows: Float64Array[]): Eigenpair[] {
  const vectors = rows.map((row, k) => row.map((_, l) => Number(k === l)));
  for (let sweep = 0, isDiagonal = false; sweep < MAX_SWEEPS && !isDiagonal; sweep++) {
    isDiagonal = true;
    for (let p = 0; p < rows.length; p++) {
      for (let q = 0; q < p; q++) {
        if (rows[p][q] ** 2 <= 1e-28 * Math.abs(rows[p][p] * rows[q][q])) continue;
        isDiagonal = false;
        const angle = Math.atan((2 * rows[p][q]) / (rows[p][p] - rows[q][q])) / 2;
        const cos = Math.cos(angle);
        const sin = Math.sin(angle);
        rotate(rows[p], rows[q], cos, sin);
        rotate(vectors[p], vectors[q], cos, sin);
        for (const row of rows) {
          const first = row[p];
          row[p] = cos * first + sin * row[q];
          row[q] = cos * row[q] - sin * first;
        }
        rows[p][q] = rows[q][p] = 0;
      }
    }
  }
  return vectors
    .map((vector, k) => ({ value: rows[k][k], vector }))
    .sort((a, b) => b.value - a.value);
}

function rotate(a: Float64Array, b: Float64Array, cos: number, sin: number): void {
  for (let k = 0; k < a.length; k++) {
    const first = a[k];
    a[k] = cos * first + sin * b[k];
    b[k] = cos * b[k] - sin * first;
  }
}
