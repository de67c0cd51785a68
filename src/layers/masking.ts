// The masks that tf.js passes from layer to layer. One covers the leading axes of its tensor, as
// [batch, steps] does for [batch, steps, features].
import * as tf from '@tensorflow/tfjs';
import { describeShape } from '../checks/describe.js';

/** The mask with a side of 1 for each axis that it does not cover. */
export function alignMask(caller: string, mask: tf.Tensor, shape: number[]): tf.Tensor {
  if (!tf.util.arraysEqual(mask.shape, shape.slice(0, mask.rank))) {
    throw new RangeError(
      `${caller}: the mask has shape ${describeShape(mask.shape)}, but must have the first sides ` +
        `of the input, ${describeShape(shape)}`,
    );
  }
  return mask.reshape(shape.map((side, axis) => (axis < mask.rank ? side : 1)));
}

const masked = new WeakMap<tf.SymbolicTensor, boolean>();

/**
 * Whether a model gives this tensor a mask. A layer cannot trust the one that it is called with:
 * tf.js goes on handing out the last mask that it saw, even past an LSTM that has used it up.
 */
export function hasMask(tensor: tf.SymbolicTensor): boolean {
  if (!masked.has(tensor)) tf.tidy(() => void trialMask(tensor, new Map()));
  return masked.get(tensor)!;
}

/** The mask that the model would compute for one example of zeros. */
function trialMask(
  tensor: tf.SymbolicTensor,
  found: Map<tf.SymbolicTensor, tf.Tensor | null>,
): tf.Tensor | null {
  const { sourceLayer, inputs } = tensor;
  if (!found.has(tensor)) {
    let mask: tf.Tensor | null = null;
    // Like any layer that does not support masking, an input layer gives none.
    if (sourceLayer.supportsMasking && inputs.length > 0) {
      const values = inputs.map(({ shape }) => tf.zeros(shape.map((side) => side ?? 1)));
      const masks = inputs.map((input) => trialMask(input, found)) as tf.Tensor[];
      mask = [sourceLayer.computeMask(values, masks)].flat()[0] ?? null;
    }
    found.set(tensor, mask);
    masked.set(tensor, mask !== null);
  }
  return found.get(tensor)!;
}
