// New samples: each column of the data is turned into a column of V, on its own.
import { Pacer } from '../../numeric/pacer.js';
import type { DataMatrix } from '../data/data-matrix.js';
import type { Architecture } from '../settings.js';

/** From one sample, with NaN for a missing feature, to its column of V. */
export type SampleTransform = (x: Float64Array) => Float64Array;

/** Gives what `transformSamples` would, without making the samples dense. */
export interface TableTransform {
  placeAll(matrix: DataMatrix, ignored: readonly number[]): Promise<Float32Array>;
}

/** The mean column of V, from which the solve for a new sample starts. */
export function meanSample({ rank, samples }: Architecture, logV: Float32Array): Float64Array {
  const mean = new Float64Array(rank);
  for (let k = 0; k < rank; k++) {
    for (let i = 0; i < samples; i++) mean[k] += Math.exp(logV[k * samples + i]) / samples;
  }
  return mean;
}

/** V for the columns of `matrix`, row-major. The features in `ignored` count as missing. */
export async function transformSamples(
  matrix: DataMatrix,
  rank: number,
  ignored: readonly number[],
  transform: SampleTransform,
): Promise<Float32Array> {
  const pacer = new Pacer();
  const v = new Float32Array(rank * matrix.columns);
  let column = 0;
  for (const x of matrix.eachColumn()) {
    for (const row of ignored) x[row] = NaN;
    const factors = transform(x);
    for (let k = 0; k < rank; k++) v[k * matrix.columns + column] = factors[k];
    column++;
    if (pacer.isDue()) await pacer.pause();
  }
  return v;
}
