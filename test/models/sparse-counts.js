import { randomLcg } from 'd3-random';

/** Counts of three kinds of sample, of which about a twentieth are not zero, dense and sparse. */
export function counts(features, samples) {
  const random = randomLcg(0.5);
  const dense = { values: new Float32Array(features * samples), shape: [features, samples] };
  const sparse = { values: [], columnIndices: [], rowPointers: [0], shape: dense.shape };
  for (let row = 0; row < features; row++) {
    for (let i = 0; i < samples; i++) {
      if (row === 5 || random() > (row % 3 === i % 3 ? 0.12 : 0.015)) continue;
      const value = random() < 0.01 ? NaN : Math.ceil(4 * random() ** 2);
      dense.values[row * samples + i] = value;
      sparse.values.push(value);
      sparse.columnIndices.push(i);
    }
    sparse.rowPointers.push(sparse.values.length);
  }
  return { dense, sparse };
}
