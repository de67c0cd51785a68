import * as tf from '@tensorflow/tfjs-core';

/**
 * Runs `compute` in a tidy scope with the gradient tape off, so its results are constants.
 *
 * tf.js has no stopGradient. customGrad turns the tape off too, but returns only one tensor. The
 * engine records nothing while a kernel runs, so this raises its count of running kernels.
 */
export function untracked<Result extends object>(compute: () => Result): Result {
  const { state } = tf.engine();
  state.kernelDepth++;
  try {
    return tf.tidy(compute as () => tf.TensorContainerObject) as Result;
  } finally {
    state.kernelDepth--;
  }
}

/** Whether a gradient may be asked of what is computed now. */
export function isTracked(): boolean {
  const { gradientDepth, kernelDepth } = tf.engine().state;
  return gradientDepth > 0 && kernelDepth === 0;
}

/** Gives a constant `value` the gradients that `backward` finds from `saved`, one for each input. */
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
