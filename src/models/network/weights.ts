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

/**
 * What a regularised fit keeps of its posterior. It is saved after the weights, and never trained.
 * - `scoreMaps`: each feature's knots, in the data's unit, then their scores;
 * - `uMeans`, `uVariances`: the posterior of U;
 * - `noise`: each feature's offset and precision;
 * - `priors`: each factor's prior mean in a sample, and the total by which its row of V was divided;
 * - `startV`: V before any training.
 */
export type Encoder = Record<EncoderName, Float32Array>;
export type EncoderName = 'scoreMaps' | 'uMeans' | 'uVariances' | 'noise' | 'priors' | 'startV';

export interface WeightSpec<Name = WeightName> {
  name: Name;
  shape: [rows: number, width: number];
  trainable: boolean;
  /** The axis that runs over the factors, if one does. */
  factorAxis?: 0 | 1;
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
    { name: 'logU', shape: [features, rank], trainable, factorAxis: 1, isLogOfDataUnit },
    { name: 'logV', shape: [rank, samples], trainable, factorAxis: 0 },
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

export function encoderSpecs(architecture: Architecture): WeightSpec<EncoderName>[] {
  const { features, samples, rank, hasEncoder } = architecture;
  if (!hasEncoder) return [];
  const trainable = false;
  return [
    { name: 'scoreMaps', shape: [features, 2 * KNOTS], trainable },
    { name: 'uMeans', shape: [features, rank], trainable, factorAxis: 1 },
    { name: 'uVariances', shape: [features, rank], trainable, factorAxis: 1 },
    { name: 'noise', shape: [features, 2], trainable },
    { name: 'priors', shape: [rank, 2], trainable, factorAxis: 0 },
    { name: 'startV', shape: [rank, samples], trainable, factorAxis: 0 },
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

/** The knots of a feature's map to its scores. */
export const KNOTS = 16;
/** The marginal error to which the maps are solved. */
export const TOLERANCE = 1e-4;
/** Added to V by each multiplicative update, since an entry that reached zero would stay there. */
export const V_FLOOR = 1e-12;
