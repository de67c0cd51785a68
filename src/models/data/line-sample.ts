// A weighted sample of a table's columns or rows, which stands for all of them in sums over zeros.
import { seededRandom } from '../../numeric/random.js';
import { sum } from '../../numeric/vectors.js';

export interface LineSample {
  /** In increasing order. */
  lines: Int32Array;
  /** How many lines each stands for. */
  weights: Float32Array;
}

/** The columns that stand for a sparse row's zeros. */
const SAMPLED_COLUMNS = 512;
/** A table with fewer than so many times that number gains too little from a sample. */
const MIN_REDUCTION = 4;

/** In proportion to `importance`, but at most 1, and summing to `size`. */
function chancesOf(importance: Float64Array, size: number): Float64Array {
  const rising = importance.slice().sort();
  let rest = sum(rising);
  let left = size;
  for (let at = rising.length - 1; left > 1 && rising[at] * left > rest; at--, left--) {
    rest -= rising[at];
  }
  return importance.map((value) => Math.min((value * left) / rest, 1));
}

/**
 * Takes about `size` lines, each with a chance in proportion to its positive `importance`. They are
 * evenly spaced along `kinds`, so that every kind of line gets its due.
 */
export function sampleLines(
  importance: Float64Array,
  kinds: Float64Array,
  size: number,
  seed: number,
): LineSample {
  const chances = chancesOf(importance, size);
  const taken: number[] = [];
  let due = seededRandom(seed)();
  for (const line of Int32Array.from(kinds.keys()).sort((a, b) => kinds[a] - kinds[b] || a - b)) {
    due += chances[line];
    if (due < 1) continue;
    due -= 1;
    taken.push(line);
  }
  const lines = Int32Array.from(taken).sort();
  return { lines, weights: Float32Array.from(lines, (line) => 1 / chances[line]) };
}

/**
 * Columns that give a row of U V its distribution, unless the table is too narrow to need them. One
 * that stands out in a factor makes the tails, and so is taken more often. Their weights sum to `samples`.
 */
export function sampleColumns(
  { samples, rank, seed }: { samples: number; rank: number; seed: number },
  logV: ArrayLike<number>,
): LineSample | undefined {
  if (samples < MIN_REDUCTION * SAMPLED_COLUMNS) return undefined;
  const importance = new Float64Array(samples).fill(1);
  const kinds = new Float64Array(samples);
  for (let k = 0; k < rank; k++) {
    const v = kinds.map((_, i) => Math.exp(logV[k * samples + i]));
    const mean = sum(v) / samples;
    const deviation = Math.sqrt(sum(v.map((value) => (value - mean) ** 2)) / samples);
    for (let i = 0; i < samples; i++) {
      const candidate = 1 + Math.max((v[i] - mean) / deviation, 0) ** 2;
      if (!(candidate > importance[i])) continue;
      importance[i] = candidate;
      kinds[i] = k + 1 - 1 / candidate;
    }
  }
  const { lines, weights } = sampleLines(importance, kinds, SAMPLED_COLUMNS, seed);
  const factor = samples / sum(weights);
  return { lines, weights: weights.map((weight) => weight * factor) };
}
