// What Adam's steps on the host and on a device must agree on.
import type { WeightSpec } from '../network/weights.js';
import type { Architecture } from '../settings.js';

export const ADAM_EPSILON = 1e-12;

/**
 * A feature's gradient gains this, times its mean loss, times its distance from the start. That is
 * a Gaussian prior under unknown noise: the noisier a feature, the nearer it stays to its start.
 */
export function penaltyOn({ penalized }: WeightSpec, { penalty }: Architecture): number {
  return penalized ? penalty : 0;
}
