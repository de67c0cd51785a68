import * as tf from '@tensorflow/tfjs';
import type { Architecture } from '../settings.js';
import { frozenMapLayout } from './frozen-maps.js';

/**
 * The weights of a network, which are also the saved format. All but `logV` have a row for each
 * feature. With m quantiles:
 * - `logU`, `logV`: the logarithms of the factors;
 * - `inflating` (QMF, QMFQ): F, then R. The quantiles' weights are softmax F (m entries), and
 *   their values are low + (high − low) · [0, cumsum softmax R];
 * - `range` (QMF, QMFQ): low, high;
 * - `deflating` (QMFQ): F′, then Q′. The weights are softmax F′, and the values cumsum exp Q′;
 * - `deflatingMap` (QMFQ): the map that each feature last went through. See ./frozen-maps.ts.
 */
export type WeightName = 'logU' | 'logV' | 'inflating' | 'range' | 'deflating' | 'deflatingMap';

/** Holds only the names that the model's definition lists. */
export type Weights<Value> = Record<WeightName, Value>;

export interface WeightSpec {
  name: WeightName;
  shape: [rows: number, width: number];
  trainable: boolean;
  /** Whether the option `penalty` holds it near its start. */
  penalized?: boolean;
  /** How many of its columns, from the first, are in the data's unit. */
  columnsInDataUnit?: number;
  /** Whether it is the logarithm of something in the data's unit. */
  isLogOfDataUnit?: boolean;
}

export function factorSpecs(
  { features, samples, rank }: Architecture,
  { trainable, isLogOfDataUnit }: Pick<WeightSpec, 'trainable' | 'isLogOfDataUnit'>,
): WeightSpec[] {
  return [
    { name: 'logU', shape: [features, rank], trainable, isLogOfDataUnit },
    { name: 'logV', shape: [rank, samples], trainable },
  ];
}

export function inflatingSpecs({ features, numQuantiles: m }: Architecture): WeightSpec[] {
  return [
    { name: 'inflating', shape: [features, 2 * m - 1], trainable: true, penalized: true },
    { name: 'range', shape: [features, 2], trainable: false, columnsInDataUnit: 2 },
  ];
}

export function deflatingSpecs({ features, numQuantiles: m }: Architecture): WeightSpec[] {
  // The mean and the deviation come before the potential.
  const { width, potential: columnsInDataUnit } = frozenMapLayout(m);
  return [
    { name: 'deflating', shape: [features, 2 * m], trainable: true, penalized: true },
    { name: 'deflatingMap', shape: [features, width], trainable: false, columnsInDataUnit },
  ];
}

export function mapWeights<Value>(
  specs: WeightSpec[],
  make: (spec: WeightSpec) => Value,
): Weights<Value> {
  return Object.fromEntries(specs.map((spec) => [spec.name, make(spec)])) as Weights<Value>;
}

export function zeroWeights(specs: WeightSpec[]): Weights<Float32Array> {
  return mapWeights(specs, ({ shape: [rows, width] }) => new Float32Array(rows * width));
}

/** Copies, since the cpu backend would keep the very array that a trainer goes on changing. */
export function toTensors(specs: WeightSpec[], arrays: Weights<Float32Array>): Weights<tf.Tensor> {
  return mapWeights(specs, ({ name, shape }) => tf.tensor(arrays[name].slice(), shape));
}

/** The marginal error to which the maps are solved. */
export const TOLERANCE = 1e-4;
/** Added to V by each multiplicative update, since an entry that reached zero would stay there. */
export const V_FLOOR = 1e-12;
