import type * as tf from '@tensorflow/tfjs-core';
import { checkChoice, checkNumber, checkOptions } from '../../checks/options.js';
import { checkStoppingRule, STOPPING_OPTIONS } from '../../checks/stopping-rule.js';
import type { StoppingOptions } from '../../checks/stopping-rule.js';
import type { LineSettings } from '../../numeric/line/settings.js';
import type { TensorInput } from '../input.js';
import type { MaskInput } from '../mask.js';

/**
 * Takes the slices as `[slices, n]`, and must keep their order. Under a mask it also gets that, as
 * zeros and ones of the same shape, and the masked values are 0.
 *
 * @inline
 */
export type Squash = (slices: tf.Tensor, mask?: tf.Tensor) => tf.Tensor;

/** The options of every operator on the line. */
export interface LineOptions extends StoppingOptions {
  /** The axis along which values are compared. Default: the last. */
  axis?: number;
  /** The entropic smoothing. 0 gives the exact operator. Default: 0.01. */
  epsilon?: number;
  /** Non-negative weights of the values: `[n]` for all slices, or shaped like them. */
  weights?: TensorInput;
  /** `[n]`, or shaped like the values. False leaves an entry out, whatever it holds. */
  mask?: MaskInput;
  /**
   * How values are brought near the targets in [0, 1]. The default, `'logistic'`, standardises
   * each slice first.
   */
  squash?: 'logistic' | 'none' | Squash;
}

export interface MultiAxisOptions extends Omit<LineOptions, 'axis'> {
  /** The axis along which values are compared, or several that make one slice. Default: the last. */
  axis?: number | readonly number[];
}

export interface TargetCountOptions extends LineOptions {
  /** The number of equally weighted targets. Default: as many as there are values. */
  numTargets?: number;
}

export interface OrderOptions extends TargetCountOptions {
  /** Whether the largest value comes first. Default: false. */
  descending?: boolean;
}

const LINE_KEYS = ['axis', 'epsilon', 'weights', 'mask', 'squash', ...STOPPING_OPTIONS] as const;

/** Checks the keys of `options`, and the values that the solver takes. */
export function lineSettings<Options extends MultiAxisOptions>(
  caller: string,
  options: Options,
  ownKeys: readonly (keyof Options & string)[],
): LineSettings {
  checkOptions(caller, options, [...LINE_KEYS, ...ownKeys]);
  const { epsilon = 0.01, squash = 'logistic' } = options;
  checkNumber(caller, 'epsilon', epsilon, { min: 0 });
  if (epsilon > 0 && epsilon < 1e-12) {
    throw new RangeError(`${caller}: epsilon is ${epsilon}, under 1e-12. Use 0, which is exact`);
  }
  if (typeof squash !== 'function') checkChoice(caller, 'squash', squash, ['logistic', 'none']);
  return { epsilon, squash: squash === 'logistic', ...checkStoppingRule(caller, options) };
}
