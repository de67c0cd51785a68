// A start on one table from the weights that were fitted to another, of the same features.
import { sum } from '../../../numeric/vectors.js';
import { featureMagnitudes } from '../../network/units.js';
import type { Weights, WeightSpec } from '../../network/weights.js';
import type { Architecture } from '../../settings.js';

/** Adam moves a logarithm slowly, so a feature that has changed by more than this is rescaled. */
const MAX_SCALE_CHANGE = 2;
/** The share of the mean that is added to new samples' V, since Adam cannot revive a zero. */
const V_FLOOR_SHARE = 0.01;

export interface Inheritance {
  /** The earlier weights, with a `logV` for the new table's samples. */
  weights: Weights<Float32Array>;
  unseenFeatures: readonly number[];
}

/** The `logV` from which to train samples that `transform` has placed at `v`. */
export function toStartingLogV(v: Float32Array): Float32Array {
  const floor = (V_FLOOR_SHARE * sum(Float64Array.from(v))) / v.length || 1;
  return v.map((value) => Math.log(value + floor));
}

/**
 * Writes the earlier weights over `fresh`, a start on the new table. That keeps the ranges, which
 * are not trained, and the rows of features that the earlier fit learned nothing of.
 */
export function inherit(
  architecture: Architecture,
  specs: WeightSpec[],
  fresh: Weights<Float32Array>,
  { weights, unseenFeatures }: Inheritance,
): void {
  const unseen = new Set(unseenFeatures);
  const wanted = featureMagnitudes(architecture, fresh);
  const found = featureMagnitudes(architecture, weights);
  fresh.logV.set(weights.logV);
  for (const { name, shape, isLogOfDataUnit } of specs) {
    if (name === 'logV' || name === 'range') continue;
    const [rows, width] = shape;
    for (let row = 0; row < rows; row++) {
      if (unseen.has(row)) continue;
      const change = isLogOfDataUnit ? Math.log(wanted[row] / found[row]) : 0;
      const shift = Math.abs(change) > Math.log(MAX_SCALE_CHANGE) ? change : 0;
      for (let at = row * width; at < (row + 1) * width; at++) {
        fresh[name][at] = weights[name][at] + shift;
      }
    }
  }
}
