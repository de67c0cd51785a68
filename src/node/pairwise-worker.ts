import { Piscina } from 'piscina';
import { measurePairs } from './pairwise-job.js';
import type { PairRange } from './pairwise-job.js';

export function measure(range: PairRange): Float64Array {
  return measurePairs(Piscina.workerData, range);
}
