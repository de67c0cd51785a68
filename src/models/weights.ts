import * as tf from '@tensorflow/tfjs';
import type { Architecture } from './settings.js';

/**
 * The weights of a network, which are also the saved format. All but `logV` have a row for each
 * feature. With m quantiles:
 * - `logU`, `logV`: the logarithms of the factors;
 * - `inflating` (QMF, QMFQ): F, then R. The quantiles' weights are softmax F (m entries), and
 *   their values are low + (high − low) · [0, cumsum softmax R];
 * - `range` (QMF, QMFQ): low, high;
 * - `deflating` (QMFQ): F′, then Q′. The weights are softmax F′, and the values cumsum exp Q′;
 * - `deflatingMap` (QMFQ): the frozen map that each feature last went through.
 *
 * A frozen map is a mean, a deviation, the potential h (m entries), and the m quantiles.
 */
export type WeightName = 'logU' | 'logV' | 'inflating' | 'range' | 'deflating' | 'deflatingMap';

/** Holds only the names that the model's kind has. */
export type Weights<Value> = Record<WeightName, Value>;

export interface WeightSpec {
  name: WeightName;
  shape: [number, number];
  trainable: boolean;
}

export function weightSpecs(architecture: Architecture): WeightSpec[] {
  const { kind, features, samples, rank, numQuantiles: m } = architecture;
  const specs: WeightSpec[] = [
    { name: 'logU', shape: [features, rank], trainable: kind !== 'qmfq' },
    { name: 'logV', shape: [rank, samples], trainable: kind !== 'qmfq' },
    { name: 'inflating', shape: [features, 2 * m - 1], trainable: true },
    { name: 'range', shape: [features, 2], trainable: false },
    { name: 'deflating', shape: [features, 2 * m], trainable: true },
    { name: 'deflatingMap', shape: [features, 2 * m + 2], trainable: false },
  ];
  return specs.slice(0, { nmf: 2, qmf: 4, qmfq: 6 }[kind]);
}

export function mapWeights<Value>(
  architecture: Architecture,
  make: (spec: WeightSpec) => Value,
): Weights<Value> {
  const entries = weightSpecs(architecture).map((spec) => [spec.name, make(spec)]);
  return Object.fromEntries(entries);
}

/** Copies, since the cpu backend would keep the very array that a trainer goes on changing. */
export function toTensors(
  architecture: Architecture,
  arrays: Weights<Float32Array>,
): Weights<tf.Tensor> {
  return mapWeights(architecture, ({ name, shape }) => tf.tensor(arrays[name].slice(), shape));
}

/** The marginal error to which the maps are solved. */
export const TOLERANCE = 1e-4;
/** Added to V by each multiplicative update, since an entry that reached zero would stay there. */
export const V_FLOOR = 1e-12;
