// The posterior of Y ≈ offset + U V with U, V ≥ 0, by mean-field variational Bayes. Each feature has
// an offset and a noise precision, and each factor an exponential prior on either side. An entry of
// U or V then has a truncated normal posterior.
import { gatherStride } from '../../numeric/gather.js';
import { teamArray } from '../../numeric/team.js';

/** The features' side or the samples'. */
export interface Side {
  count: number;
  /** A row of `stride` for each line: its factors, then a feature's offset or a sample's 1. */
  means: Float64Array;
  variances: Float64Array;
  /** Of a feature's noise, or 0 if the feature is constant. A sample's is 1. */
  precisions: Float64Array;
  /** The mean of each factor's prior. */
  priors: Float64Array;
}

export interface Posterior {
  rank: number;
  stride: number;
  features: Side;
  samples: Side;
}

/** One that so many `threads` can update together. */
export function createPosterior(
  features: number,
  samples: number,
  rank: number,
  threads = 1,
): Posterior {
  const stride = gatherStride(rank + 1);
  const createSide = (count: number): Side => ({
    count,
    means: teamArray(Float64Array, count * stride, threads),
    variances: teamArray(Float64Array, count * stride, threads),
    precisions: teamArray(Float64Array, count, threads).fill(1),
    priors: new Float64Array(rank).fill(1),
  });
  const posterior = { rank, stride, features: createSide(features), samples: createSide(samples) };
  for (let i = 0; i < samples; i++) posterior.samples.means[i * stride + rank] = 1;
  return posterior;
}
