import { Alternation } from '../../../numeric/nmf/alternation.js';
import { strideOf } from '../../../numeric/nmf/math.js';
import type { Passes } from '../../../numeric/nmf/passes.js';
import { NonNegativeSvd } from '../../../numeric/nmf/start.js';
import type { StartSetup } from '../../definitions/definition.js';
import { FACTOR_FLOOR } from '../start/factors.js';
import { lossUnitOf } from '../trainer.js';
import { openPasses, writeFactors } from './factors.js';

/** The SVD knows neither the loss nor the missing entries, and Adam would be slow to mend that. */
const START_EPOCHS = 2;
const NOISE_SHARE = 0.5;
/** A tiny table's local minima can be far worse than its best, so it tries noisier starts as well. */
const TINY_TABLE = {
  entries: 1000,
  noiseShares: [NOISE_SHARE, 1, 1, 2, 2, 4, 4, 8],
  trialEpochs: 30,
};
/** A later start must reach this share of the best loss so far, so that rounding does not pick it. */
const CLEAR_WIN = 0.5;
/** A summed loss under this share of a typical entry's cannot be bettered. */
const EXACT = 1e-8;

/** NMF's start, for either trainer: an SVD, and a few epochs of the alternating solver. */
export async function startNmf({
  architecture,
  split,
  weights,
  signal,
  threads = 1,
}: StartSetup): Promise<void> {
  const { features, samples, seed } = architecture;
  const passes = openPasses(architecture, split, threads);
  const lossUnit = lossUnitOf(architecture, split);
  const iterate = async (epochs: number): Promise<Alternation> => {
    const alternation = new Alternation(passes, split.unit, lossUnit * split.trainingCount);
    alternation.makePositive();
    for (let t = 0; t < epochs && !signal?.aborted; t++) await alternation.epoch();
    return alternation;
  };
  const isTiny = features * samples <= TINY_TABLE.entries;
  try {
    const svd = await NonNegativeSvd.of(passes.problem, { seed, threads, signal });
    let lossToBeat = Infinity;
    for (const noiseShare of isTiny ? TINY_TABLE.noiseShares : [NOISE_SHARE]) {
      svd.writeTo(passes, noiseShare);
      await iterate(START_EPOCHS);
      liftSmallEntries(passes, samples);
      const start = { u: passes.u.slice(), v: passes.v.slice() };
      const loss = isTiny ? await (await iterate(TINY_TABLE.trialEpochs)).measure() : 0;
      if (loss >= lossToBeat) continue;
      writeFactors(architecture, start, weights);
      lossToBeat = CLEAR_WIN * loss;
      if (loss <= EXACT * lossUnit) break;
    }
  } finally {
    await passes.close();
  }
}

function liftSmallEntries({ u, v, problem: { rank } }: Passes, samples: number): void {
  const stride = strideOf(rank);
  for (let row = 0; row < u.length; row += stride) {
    let total = 0;
    for (let k = 0; k < rank; k++) total += u[row + k];
    for (let k = 0; k < rank; k++) u[row + k] += (FACTOR_FLOOR * total) / rank;
  }
  for (let row = 0; row < v.length; row += stride) {
    for (let k = 0; k < rank; k++) v[row + k] += FACTOR_FLOOR / samples;
  }
}
