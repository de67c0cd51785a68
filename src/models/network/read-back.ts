import * as tf from '@tensorflow/tfjs';

/** How often a read that is waiting for WebGL looks whether the context is still there. */
const POLL_MILLISECONDS = 250;

/** After WebGL loses its context, tf.js reads zeros at once, or waits for ever. */
export function checkContext(): void {
  const { gpgpu } = tf.backend() as { gpgpu?: { gl: { isContextLost(): boolean } } };
  if (!gpgpu?.gl.isContextLost()) return;
  throw new Error(
    'tfjs-ot: WebGL has lost its context, and with it every tensor on the GPU. Reload the page, ' +
      "or call await tf.setBackend('wasm') and make the model again",
  );
}

export async function readBack(tensor: tf.Tensor): Promise<Float32Array> {
  if (tf.getBackend() !== 'webgl') return tensor.data<'float32'>();
  checkContext();
  // tf.js waits for WebGL on timers, which a hidden tab slows. Blocking there holds up no one.
  const isHidden = typeof document === 'object' && document.hidden;
  const values = isHidden
    ? tensor.dataSync<'float32'>()
    : await unlessLost(tensor.data<'float32'>());
  checkContext();
  return values;
}

function unlessLost<Result>(read: Promise<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    const watch = setInterval(() => {
      try {
        checkContext();
      } catch (error) {
        clearInterval(watch);
        reject(error);
      }
    }, POLL_MILLISECONDS);
    read.then(resolve, reject).finally(() => clearInterval(watch));
  });
}
