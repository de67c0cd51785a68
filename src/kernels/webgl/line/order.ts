import type * as tf from '@tensorflow/tfjs-core';
import type { Grids, Launcher } from '../launcher.js';
import { sizesOf } from './inputs.js';

/** How many entries a pass looks back over. Each pass spaces them that many times further apart. */
const REACH = 32;

/**
 * The targets' grid `values` as its largest entry so far. A target k where `hasMass` fails has no
 * place in the order, so it is passed over.
 */
export function withoutDecreases(gl: Launcher, grids: Grids, hasMass: string): tf.Tensor {
  const { m } = sizesOf(gl);
  const functions = {
    soFar: `float soFar(int k) { return stride > 1 ? largest(k).x : ${hasMass} ? values(k) : -3.4e38; }`,
  };
  const pass = `
    float value = -3.4e38;
    for (int j = k; j >= 0 && j > k - ${REACH} * stride; j -= stride) value = max(value, soFar(j));
    return vec4(${REACH} * stride < m ? value : max(value, values(k)));`;
  let largest = grids.values!;
  let stride = 1;
  do {
    largest = gl.with({ integers: { stride }, functions }).grid(m, { ...grids, largest }, pass);
    stride *= REACH;
  } while (stride < m);
  return largest;
}
