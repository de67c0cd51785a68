// Adam (Kingma and Ba, 2015) on typed arrays.
import type { Numbers } from './line/transport.js';

/** The decay rates of the running means of the gradient and of its square. */
export const BETA1 = 0.9;
export const BETA2 = 0.99;

/** The running means of the gradient and of its square, shaped like the parameters. */
export interface AdamState<Values> {
  first: Values;
  second: Values;
}

/** The factor on the learning rate that makes up for means that start at zero. `step` is from 1. */
export function biasCorrection(step: number): number {
  return Math.sqrt(1 - BETA2 ** step) / (1 - BETA1 ** step);
}

/**
 * Moves the parameters from `offset` on, one for each entry of `gradient`. `rate` includes the
 * bias correction. With an `epsilon` of 0, the step does not depend on the gradient's scale.
 */
export function adamStep(
  parameters: Numbers,
  { first, second }: AdamState<Numbers>,
  gradient: Float64Array,
  rate: number,
  epsilon = 0,
  offset = 0,
): void {
  for (let j = 0; j < gradient.length; j++) {
    const at = offset + j;
    const mean = BETA1 * first[at] + (1 - BETA1) * gradient[j];
    const meanSquare = BETA2 * second[at] + (1 - BETA2) * gradient[j] * gradient[j];
    first[at] = mean;
    second[at] = meanSquare;
    const divisor = Math.sqrt(meanSquare) + epsilon;
    if (divisor !== 0) parameters[at] -= (rate * mean) / divisor;
  }
}
