import * as tf from '@tensorflow/tfjs';
import { losses, setKernels } from 'tfjs-ot';
import '../support/backends.js';
import { everyLayerModel, INPUT_SHAPE } from './every-layer.js';

test('layers and losses read no tensor with the kernels that keep data on a device', async () => {
  await tf.setBackend('cpu');
  setKernels('portable');
  const model = everyLayerModel();
  const x = tf.randomNormal([3, ...INPUT_SHAPE], 0, 1, 'float32', 1);
  const y = tf.randomUniform([3, model.outputs[0].shape[1]], 0, 1, 'float32', 2);

  const read = jest.spyOn(tf.Tensor.prototype, 'dataSync');
  const { grads } = tf.variableGrads(
    () => {
      const output = model.apply(x, { training: true });
      const ranking = losses.spearman(y, output, { numTargets: 3, epsilon: 0.1 });
      return ranking.add(losses.generalizedKL(y, output.sigmoid())).sum();
    },
    model.trainableWeights.map((weight) => weight.read()),
  );
  model.predict(x);
  expect(read).not.toHaveBeenCalled();

  expect(Object.keys(grads)).toHaveLength(model.trainableWeights.length);
  for (const gradient of Object.values(grads))
    expect(gradient.norm().arraySync()).toBeGreaterThan(0);
});
