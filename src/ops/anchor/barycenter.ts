import * as tf from '@tensorflow/tfjs-core';
import { checkChoice, checkNumber, checkOptions } from '../../checks/options.js';
import { download } from '../../checks/read-array.js';
import { entropicSettings } from '../../numeric/dense/settings.js';
import { Pacer } from '../../numeric/pacer.js';
import { descend } from '../../sweep/transport/barycenter.js';
import type { BarycenterState } from '../../sweep/transport/barycenter.js';
import {
  checkPower,
  isPrepared,
  MAX_POINTS,
  partsOf,
  readSpaces,
} from '../../sweep/space/input.js';
import type { PowerOptions, SpaceInput } from '../../sweep/space/input.js';
import { nameEntries, readWeights } from '../../sweep/space/read-arrays.js';
import type { Vector } from '../../sweep/space/read-arrays.js';
import { toFloat32 } from './tensors.js';

export interface AnchorBarycenterOptions extends PowerOptions {
  /** The number of points: by default, the mean of the spaces' sizes, without what has no weight. */
  size?: number;
  /** 2 by default. */
  dimensions?: number;
  /** Anchor energy, the default, or anchor Wasserstein. */
  distance?: 'ae' | 'aw';
  /** For 'aw'. */
  epsilon?: number;
  /** One for each space. */
  weights?: Vector;
  /** 100 by default. */
  iterations?: number;
  seed?: number;
  onProgress?: (doneIterations: number, totalIterations: number) => void;
  signal?: AbortSignal;
}

export type AnchorBarycenterResult = {
  /** `[size, dimensions]` */
  points: tf.Tensor;
  /** The distances between the points. With it, the result is itself a space. */
  cost: tf.Tensor;
  /** The mean distance from the spaces. */
  loss: tf.Tensor;
};

/**
 * The cloud X, with Euclidean costs, that minimises Σ w_s distance(X, space s): a local minimum,
 * by Adam from a layout of one of the spaces, which `seed` picks. It works on every backend.
 *
 * @param spaces The spaces to average, of any sizes.
 * @param options The `distance`, the cloud's `size` and `dimensions`, and a weight for each space.
 * @returns The cloud's points, their distances, and the loss that they reach.
 * @throws If a space or an option is not valid, or `signal` aborts.
 * @example
 * ```js
 * import { anchorBarycenter } from 'tfjs-ot';
 *
 * const pair = (gap) => [[0, gap], [gap, 0]];
 * const { cost } = await anchorBarycenter([pair(1), pair(3)], { distance: 'aw', p: 2 });
 * cost.print(); // about [[0, 2], [2, 0]]
 * ```
 */
export async function anchorBarycenter(
  spaces: readonly SpaceInput[],
  options: AnchorBarycenterOptions = {},
): Promise<AnchorBarycenterResult> {
  const caller = 'anchorBarycenter';
  checkOptions(caller, options, [
    'size',
    'dimensions',
    'distance',
    'p',
    'epsilon',
    'weights',
    'iterations',
    'seed',
    'onProgress',
    'signal',
  ]);
  const { dimensions = 2, distance = 'ae', epsilon, iterations = 100, seed = 0, signal } = options;
  checkNumber(caller, 'dimensions', dimensions, { integer: true, min: 1, max: MAX_POINTS });
  checkChoice(caller, 'distance', distance, ['ae', 'aw']);
  if (distance === 'ae' && epsilon !== undefined) {
    throw new TypeError(`${caller}: the distance 'ae' has no option 'epsilon'`);
  }
  entropicSettings(caller, { epsilon });
  checkNumber(caller, 'iterations', iterations, { integer: true, min: 0 });
  checkNumber(caller, 'seed', seed, { integer: true });
  const p = checkPower(caller, options.p);

  const inputs = nameEntries(caller, 'spaces', spaces);
  for (const name in inputs) inputs[name] = await downloadSpace(caller, name, inputs[name]);
  const targets = readSpaces(caller, inputs, undefined);
  if (targets.length === 0) throw new RangeError(`${caller}: spaces is empty`);
  const weights = readWeights(
    caller,
    'weights',
    await download(caller, 'weights', options.weights),
    targets.length,
  );
  const sizes = targets
    .filter((_, s) => weights[s] > 0)
    .map((target) => target.weights.filter((weight) => weight > 0).length);
  const meanSize = sizes.reduce((sum, count) => sum + count) / sizes.length;
  const { size = Math.round(meanSize) } = options;
  checkNumber(caller, 'size', size, { integer: true, min: 1, max: MAX_POINTS });

  const settings = { size, dimensions, distance, p, epsilon, weights, iterations, seed };
  let state!: BarycenterState;
  let done = 0;
  const pacer = new Pacer();
  for (state of descend(caller, targets, settings)) {
    options.onProgress?.(done++, iterations);
    if (pacer.isDue()) await pacer.pause();
    signal?.throwIfAborted();
  }
  return tf.tidy(() => ({
    points: toFloat32(caller, state.points, [size, dimensions]),
    cost: toFloat32(caller, state.cost, [size, size]),
    loss: toFloat32(caller, [state.loss], []),
  }));
}

async function downloadSpace(caller: string, name: string, input: unknown): Promise<unknown> {
  const { cost, weights } = partsOf(input);
  if (cost === input || isPrepared(input)) return download(caller, name, input);
  return {
    ...(input as object),
    cost: await download(caller, `${name}.cost`, cost),
    weights: await download(caller, `${name}.weights`, weights),
  };
}
