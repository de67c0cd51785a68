// No CUDA device is needed: the cpu backend is marked as tfjs-node-gpu, and its matMul rounds to TF32.
import * as tf from '@tensorflow/tfjs';
import { NMF, softQuantile, softSortBy } from 'tfjs-ot';
import { preciseMatMul } from '../../src/kernels/portable/product.js';

tf.env().set('IS_TEST', true);

function toTf32(tensor) {
  const bits = new Uint32Array(Float32Array.from(tf.backend().readSync(tensor.dataId)).buffer);
  const rounded = new Float32Array(bits.map((word) => (word + 0x1000) & 0xffffe000).buffer);
  return tf.backend().makeTensorInfo(tensor.shape, 'float32', rounded);
}

function withTf32(run) {
  const config = tf.getKernel('BatchMatMul', 'cpu');
  const { kernelFunc } = config;
  config.kernelFunc = ({ inputs, ...rest }) => {
    const [a, b] = [inputs.a, inputs.b].map(toTf32);
    const product = kernelFunc({ inputs: { a, b }, ...rest });
    for (const { dataId } of [a, b]) tf.backend().disposeData(dataId);
    return product;
  };
  tf.backend().isGPUPackage = true;
  try {
    return run();
  } finally {
    config.kernelFunc = kernelFunc;
    delete tf.backend().isGPUPackage;
  }
}

beforeAll(() => tf.setBackend('cpu'));

test.each([false, true])(
  'a product and its gradients keep their digits (transposed: %s)',
  (flag) => {
    const draw = (shape, seed) => tf.randomUniform(shape, 1, 2, 'float32', seed);
    const inputs = [draw(flag ? [2, 4, 3] : [2, 3, 4], 1), draw([2, 4, 5], 2)];
    const through = (multiply) => {
      const product = tf.valueAndGrads((a, b) => multiply(a, b, flag));
      const { value, grads } = product(inputs, draw([2, 3, 5], 3));
      return tf.concat([value, ...grads].map((part) => part.flatten()));
    };
    const expected = through(tf.matMul);
    const errorOf = (multiply) =>
      withTf32(() => through(multiply))
        .div(expected)
        .sub(1)
        .abs()
        .max()
        .arraySync();
    expect(errorOf(tf.matMul)).toBeGreaterThan(1e-4);
    expect(errorOf(preciseMatMul)).toBeLessThan(1e-6);
  },
);

test('quantiles out of order and sorted items keep theirs', () => {
  const x = [1001.3, 1000.1, 1002.7];
  const quantiles = withTf32(() => softQuantile(x, [1, 0], { epsilon: 0 }));
  expect(quantiles).toBeAllClose([1002.7, 1000.1], 1e-3);
  const items = x.map((value) => [value, -value]);
  const sorted = withTf32(() => softSortBy(items, x, { epsilon: 1e-3 }));
  expect(sorted.flatten()).toBeAllClose([1000.1, -1000.1, 1001.3, -1001.3, 1002.7, -1002.7], 1e-2);
});

test("a model's reconstruction keeps its digits", async () => {
  const model = new NMF({ rank: 1 });
  await model.fit([
    [1.0007, 2.0013],
    [3.0021, 6.0039],
  ]);
  expect(withTf32(() => model.reconstruct())).toBeAllClose(model.reconstruct().arraySync(), 1e-5);
});
