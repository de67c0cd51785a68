// Matrix products that keep float32's digits under tfjs-node-gpu. On recent NVIDIA cards
// TensorFlow's matMul rounds each input to TF32, which has 11 significant bits.
import * as tf from '@tensorflow/tfjs-core';

/** x (1 + 2¹³) − (x (1 + 2¹³) − x) is x rounded to 11 bits, by Veltkamp's splitting. */
const SPLITTER = 2 ** 13 + 1;
/** Past this the splitter would overflow. The excess stays in the low part, and is rounded. */
const MAX_SPLIT = 2 ** 114;

/** A part that TF32 holds exactly, and the rest. */
function split(x: tf.Tensor): { high: tf.Tensor; low: tf.Tensor } {
  const bounded = tf.clipByValue(x, -MAX_SPLIT, MAX_SPLIT);
  const scaled = tf.mul(bounded, SPLITTER);
  const high = tf.sub(scaled, tf.sub(scaled, bounded));
  return { high, low: tf.sub(x, high) };
}

function inParts(a: tf.Tensor, b: tf.Tensor, transposeA: boolean, transposeB: boolean): tf.Tensor {
  return tf.tidy(() => {
    const left = split(a);
    const right = split(b);
    const product = (x: tf.Tensor, y: tf.Tensor): tf.Tensor =>
      tf.matMul(x, y, transposeA, transposeB);
    const corrections = tf.add(product(left.high, right.low), product(left.low, b));
    return tf.add(product(left.high, right.high), corrections);
  });
}

/** `tf.matMul` of two tensors with the same batch axes, with its gradient as precise. */
export function preciseMatMul(a: tf.Tensor, b: tf.Tensor, transposeA = false): tf.Tensor {
  if (!(tf.backend() as { isGPUPackage?: boolean }).isGPUPackage)
    return tf.matMul(a, b, transposeA);
  return tf.customGrad((...args) => {
    (args.at(-1) as tf.GradSaveFunc)([a, b]);
    return {
      value: inParts(a, b, transposeA, false),
      gradFunc: (upstream: tf.Tensor, [left, right]: tf.Tensor[]) => [
        transposeA ? inParts(right, upstream, false, true) : inParts(upstream, right, false, true),
        inParts(left, upstream, !transposeA, false),
      ],
    };
  })(a, b);
}
