// A batch is a set of features: some rows of the table, with all their samples.
import { usesHostKernels } from '../../kernels/backend.js';
import { seededRandom, shuffle } from '../../numeric/random.js';
import type { Architecture } from '../settings.js';

const MIN_FEATURES = 64;
/** A step may hold a few matrices of this many entries. */
const MAX_ENTRIES = 2 ** 21;
const BATCHES_PER_EPOCH = 32;

/** As many features as the memory for a step allows. */
export function largestBatchSize({ samples }: Architecture): number {
  return Math.max(MIN_FEATURES, MAX_ENTRIES / samples);
}

/** Few enough features that V moves many times in an epoch. */
export function minibatchSize(architecture: Architecture): number {
  const size = Math.max(MIN_FEATURES, architecture.features / BATCHES_PER_EPOCH);
  // The host's step holds a few rows at a time, however large the batch.
  return usesHostKernels() ? size : Math.min(size, largestBatchSize(architecture));
}

/** Deals the features at random into batches of nearly equal size. The first is the largest. */
export function dealBatches({ features, seed }: Architecture, maxSize: number): Int32Array[] {
  const count = Math.ceil(features / maxSize);
  const rows = shuffle(Int32Array.from(Array(features).keys()), seededRandom(seed));
  const startOf = (batch: number): number => Math.ceil((batch * features) / count);
  return Array.from({ length: count }, (_, batch) =>
    rows.slice(startOf(batch), startOf(batch + 1)).sort(),
  );
}

/** The order in which an epoch takes the batches. */
export function batchOrder(batches: Int32Array[], seed: number): number[] {
  return shuffle([...batches.keys()], seededRandom(seed));
}
