import * as tf from '@tensorflow/tfjs-core';
import { describeShape } from '../../checks/describe.js';
import { repeatRows } from './options.js';
/** Both clouds as [batch, points, dimensions]. */
export function toClouds(
  caller: string,
  x: tf.Tensor,
  y: tf.Tensor,
): { x: tf.Tensor; y: tf.Tensor; batchShape: number[] } {
  const [xShape, yShape] = [x, y].map(({ shape }) => (shape.length === 1 ? [...shape, 1] : shape));
  const batchShape = (x.rank > y.rank ? xShape : yShape).slice(0, -2);
  const fits = (shape: number[]): boolean =>
    shape.length === 2 || (shape.length > 2 && tf.util.arraysEqual(shape.slice(0, -2), batchShape));
  if (!fits(xShape) || !fits(yShape) || xShape.at(-1) !== yShape.at(-1)) {
    throw new RangeError(
      `${caller}: x and y must have shapes [..., n, d] and [..., m, d], not ` +
        `${describeShape(x.shape)} and ${describeShape(y.shape)}`,
    );
  }
  const toBatch = (cloud: tf.Tensor, shape: number[]): tf.Tensor =>
    repeatRows(tf.reshape(cloud, [-1, ...shape.slice(-2)]), tf.util.sizeFromShape(batchShape));
  return { x: toBatch(x, xShape), y: toBatch(y, yShape), batchShape };
}
