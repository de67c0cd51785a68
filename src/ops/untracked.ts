import * as tf from '@tensorflow/tfjs';

/** Runs `compute` with the gradient tape off, so that what it returns is constant. */
export function untracked<Result>(compute: () => Result): Result {
  // tf.js has no stopGradient. This is how it hides a kernel's work from the tape; customGrad
  // does the same, but lets only one tensor out.
  const { state } = tf.engine();
  state.kernelDepth++;
  try {
    return compute();
  } finally {
    state.kernelDepth--;
  }
}

/** Gives a constant `value` the gradient that `backward` finds from `saved`, one for each input. */
export function withGradient(
  value: tf.Tensor,
  inputs: tf.Tensor[],
  saved: tf.Tensor[],
  backward: (upstream: tf.Tensor, saved: tf.Tensor[]) => tf.Tensor[],
): tf.Tensor {
  return tf.customGrad((...args) => {
    (args.at(-1) as tf.GradSaveFunc)(saved);
    return { value: value.clone(), gradFunc: backward };
  })(...inputs);
}
