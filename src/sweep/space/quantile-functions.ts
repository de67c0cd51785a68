// Distributions on the line, held as their quantile functions.
import { Sorter } from '../../numeric/sort.js';

/**
 * A weighted collection of quantile functions. Function i has the steps from `offsets[i]` to
 * `offsets[i + 1]`; step s takes `values[s]` up to the level `levels[s]`, and the last level is 1.
 * Equal values make one step, so that nothing built on this depends on the order of ties.
 */
export interface QuantileFunctions {
  weights: Float64Array;
  offsets: Int32Array;
  values: Float64Array;
  levels: Float64Array;
}

/** @inline */
export interface Distribution {
  values: ArrayLike<number>;
  /** Uniform if absent. */
  weights?: ArrayLike<number>;
}

export function buildQuantileFunctions(
  distributions: readonly Distribution[],
  weights: Float64Array,
): QuantileFunctions {
  const lengths = distributions.map(({ values }) => values.length);
  const capacity = lengths.reduce((sum, length) => sum + length);
  const sorter = new Sorter(lengths.reduce((longest, length) => Math.max(longest, length)));
  const { keys, order } = sorter;
  const offsets = new Int32Array(distributions.length + 1);
  const values = new Float64Array(capacity);
  const levels = new Float64Array(capacity);
  distributions.forEach((distribution, i) => {
    const masses = distribution.weights;
    const length = lengths[i];
    const first = offsets[i];
    keys.set(distribution.values);
    sorter.sort(length);
    let end = first;
    let total = 0;
    for (let k = 0; k < length; k++) {
      const mass = masses ? masses[order[k]] : 1;
      if (mass === 0) continue;
      if (end === first || keys[k] !== values[end - 1]) values[end++] = keys[k];
      total += mass;
      levels[end - 1] = total;
    }
    for (let step = first; step < end; step++) levels[step] /= total;
    offsets[i + 1] = end;
  });
  const size = offsets[distributions.length];
  const trim = (array: Float64Array): Float64Array =>
    size < capacity / 2 ? array.slice(0, size) : array.subarray(0, size);
  return { weights, offsets, values: trim(values), levels: trim(levels) };
}

/** The last index in [first, end) whose entry is at most `value`, or `first` if there is none. */
export function findLast(sorted: Float64Array, first: number, end: number, value: number): number {
  for (let span = end - first; span > 1;) {
    const half = span >> 1;
    // Arithmetic, because a branch here is mispredicted half the time.
    first += half & -Number(sorted[first + half] <= value);
    span -= half;
  }
  return first;
}

/** The level at which a step of function i begins. */
export function stepStart({ offsets, levels }: QuantileFunctions, i: number, step: number): number {
  return step === offsets[i] ? 0 : levels[step - 1];
}
