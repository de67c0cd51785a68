export type FloatArray = Float32Array | Float64Array;

/** A row-major matrix as nested arrays. */
export function toRows(values: Float64Array, columns: number): number[][] {
  return Array.from({ length: values.length / columns }, (_, i) => {
    const row = new Array<number>(columns);
    for (let j = 0; j < columns; j++) row[j] = values[i * columns + j];
    return row;
  });
}

/** Columns are walked for this many rows at a time, to stay in the cache. */
const TILE = 8;

/** In place. */
export function transposeSquare(matrix: FloatArray, size: number): void {
  for (let top = 0; top < size; top += TILE) {
    const bottom = Math.min(top + TILE, size);
    for (let j = top + 1; j < size; j++) {
      for (let i = top, end = Math.min(bottom, j); i < end; i++) {
        const upper = matrix[i * size + j];
        matrix[i * size + j] = matrix[j * size + i];
        matrix[j * size + i] = upper;
      }
    }
  }
}

export function isSymmetric(matrix: FloatArray, size: number): boolean {
  for (let top = 0; top < size; top += TILE) {
    const bottom = Math.min(top + TILE, size);
    for (let j = top + 1; j < size; j++) {
      for (let i = top, end = Math.min(bottom, j); i < end; i++) {
        if (matrix[i * size + j] !== matrix[j * size + i]) return false;
      }
    }
  }
  return true;
}
