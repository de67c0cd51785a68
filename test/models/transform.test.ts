import * as tf from '@tensorflow/tfjs';
import { QMF, QMFQ } from 'tfjs-ot';
import { unpackFrozenMaps } from '../../src/models/network/tensors.js';
import { FrozenMaps } from '../../src/models/network/frozen-maps.js';
import { layerOf } from '../../src/models/network/layer.js';
import { applyFrozenMap } from '../../src/ops/line/frozen-map.js';
import { finiteDifferences } from '../support/finite-differences.js';
import { fitted, smallTable, toRows } from './support.js';

beforeAll(() => tf.setBackend('cpu'));

const table = smallTable({ noise: 5 });

describe('a frozen map on the host', () => {
  const settings = { numQuantiles: 3, epsilon: 0.1 };
  // A mean, a deviation, the potential and the quantiles, as they are saved.
  const rows = [
    [1, 2, 0.3, 0, -0.5, 0, 1, 7],
    [-2, 3, -1, 0.5, 0.2, -4, 2, 3],
  ];
  const packed = Float32Array.from(rows.flat());
  const points = [-3, -0.5, 1, 4];

  test('has the values of the one in tensors', () => {
    const maps = new FrozenMaps(packed, settings);
    const map = unpackFrozenMaps(tf.tensor(rows), settings);
    const found = [0, 1].map((row) => points.map((x) => maps.apply(row, x)));
    expect(found).toBeAllClose(applyFrozenMap(tf.tensor([points, points]), map), 1e-5);
  });

  test.each([1, 0.25])('has the derivative of finite differences at sharpness %d', (sharpness) => {
    const maps = new FrozenMaps(packed, settings, sharpness);
    for (const row of [0, 1]) {
      for (const x of points) {
        const [expected] = finiteDifferences(([at]) => maps.apply(row, at), [x]);
        maps.apply(row, x);
        expect(maps.derivative).toBeAllClose(expected, 1e-6, 1e-4);
      }
    }
  });
});

/** The largest gradient of a loss in log v, as a share of the loss. It is zero at a minimum. */
function stationarity(lossOf, v) {
  const { value, grad } = tf.valueAndGrad(lossOf)(v);
  return grad.mul(v).abs().max().div(value).arraySync();
}

test("unregularised, QMF's transform minimises the loss through its maps", async () => {
  const model = await fitted(QMF, table, { loss: 'frobenius', penalty: 0 });
  const x = tf.tensor(toRows(table));
  const v = await model.transform(table);
  // This freezes the maps, which is best done outside the gradient tape.
  model.inverseTransform(v);
  const lossOf = (at) => model.inverseTransform(at).sub(x).square().sum();
  // The solver stops at a gain of 1e-5 of the loss, which leaves a gradient of about 1e-2.
  expect(stationarity(lossOf, v)).toBeLessThan(0.03);
});

test("QMFQ's transform minimises KL from the deflated data, even under squared error", async () => {
  const model = await fitted(QMFQ, table, { loss: 'frobenius' });
  const map = unpackFrozenMaps(layerOf(model.network).read().deflatingMap, model.settings);
  const deflated = applyFrozenMap(tf.tensor(toRows(table)), map);
  const { u } = model.factors();
  const lossOf = (v) => {
    const y = u.matMul(v);
    return deflated.div(y).log().mul(deflated).sub(deflated).add(y).sum();
  };
  expect(stationarity(lossOf, await model.transform(table))).toBeLessThan(1e-3);
});
