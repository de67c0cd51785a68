import { Alternation } from '../../../numeric/nmf/alternation.js';
import { strideOf } from '../../../numeric/nmf/math.js';
import { startFromSvd } from '../../../numeric/nmf/start.js';
import type { StartSetup } from '../../definitions/definition.js';
import { FACTOR_FLOOR } from '../start/factors.js';
import { openPasses, writeFactors } from './factors.js';

/** The SVD knows neither the loss nor the missing entries, and Adam would be slow to mend that. */
const START_EPOCHS = 2;

/** NMF's start, for either trainer: an SVD, and a few epochs of the alternating solver. */
export async function startNmf({
  architecture,
  split,
  weights,
  signal,
  threads = 1,
}: StartSetup): Promise<void> {
  const { samples, rank, seed } = architecture;
  const passes = openPasses(architecture, split, threads);
  const alternation = new Alternation(passes, split.unit);
  try {
    await startFromSvd(passes, { seed, threads, signal });
    alternation.makePositive();
    for (let t = 0; t < START_EPOCHS && !signal?.aborted; t++) await alternation.epoch();
  } finally {
    await passes.close();
  }
  const { u, v } = passes;
  const stride = strideOf(rank);
  for (let row = 0; row < u.length; row += stride) {
    let total = 0;
    for (let k = 0; k < rank; k++) total += u[row + k];
    for (let k = 0; k < rank; k++) u[row + k] += (FACTOR_FLOOR * total) / rank;
  }
  for (let at = 0; at < v.length; at++) v[at] += FACTOR_FLOOR / samples;
  writeFactors(architecture, passes, weights);
}
