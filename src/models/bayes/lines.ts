// A table as the Bayesian fit reads it: line by line, where a line is a row or a column.

/** Compressed lines. They list the entries that are not zero, with NaN for a missing one. */
export interface Lines {
  pointers: Uint32Array;
  indices: Int32Array;
  values: Float32Array;
}

/** The same table by its `count` other lines. */
export function transposeLines({ pointers, indices, values }: Lines, count: number): Lines {
  const stored = pointers[pointers.length - 1];
  const result = {
    pointers: new Uint32Array(count + 1),
    indices: new Int32Array(stored),
    values: new Float32Array(stored),
  };
  for (let at = 0; at < stored; at++) result.pointers[indices[at] + 1]++;
  for (let line = 0; line < count; line++) result.pointers[line + 1] += result.pointers[line];
  const next = result.pointers.slice();
  for (let line = 0; line + 1 < pointers.length; line++) {
    for (let at = pointers[line]; at < pointers[line + 1]; at++) {
      const place = next[indices[at]]++;
      result.indices[place] = line;
      result.values[place] = values[at];
    }
  }
  return result;
}
