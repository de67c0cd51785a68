import * as tf from '@tensorflow/tfjs';
import * as ot from 'tfjs-ot';
import * as sweep from 'tfjs-ot/sweep';
import { describeOnBackends, expectNoLeak } from '../../support/backends';
import { finiteDifferences } from '../../support/finite-differences';
import { randomSpace, withCosts } from '../../sweep/naive';

describeOnBackends('anchor and Gromov–Wasserstein', () => {
  const y = randomSpace(2, 4);

  test.each([
    ['anchorWasserstein', 'value', { epsilon: 0.2 }, false],
    ['anchorWasserstein', 'transportCost', { epsilon: 0.5, p: 2 }, true],
    ['anchorWasserstein', 'plan', { epsilon: 1, p: 3 }, true],
    ['gromovWasserstein', 'value', { epsilon: 2 }, true],
    ['anchorWasserstein', 'transportCost', { epsilon: 0, p: 2 }, true],
    ['gromovWasserstein', 'value', { epsilon: 2, landmarks: [[0, 1]] }, false],
    ['gromovWasserstein', 'value', { epsilon: 0 }, true],
    ['gromovWasserstein', 'transportCost', { epsilon: 0 }, false],
  ])('the %s %s has the gradient of its float64 form', (name, output, options, weighted) => {
    const x = randomSpace(1, 5, { weighted });
    const exact = (first, second) =>
      [sweep[name](first, second, { ...options, tolerance: 1e-11 })[output]].flat(2)[0];
    const { value, grads } = tf.valueAndGrads((c, d) => {
      const result = ot[name]({ ...x, cost: c }, d, { ...options, tolerance: 1e-6 });
      return result[output].flatten().slice(0, 1).sum();
    })([tf.tensor(x.cost), tf.tensor(y.cost)]);
    expect(value).toBeAllClose(exact(x, y), 1e-4);
    const byFirst = (flat) => exact(withCosts(x, flat), y);
    const bySecond = (flat) => exact(x, withCosts(y, flat));
    expect(grads[0]).toBeAllClose(finiteDifferences(byFirst, x.cost.flat(), 1e-4), 5e-5, 1e-3);
    expect(grads[1]).toBeAllClose(finiteDifferences(bySecond, y.cost.flat(), 1e-4), 5e-5, 1e-3);
  });

  test.each(['anchorWasserstein', 'gromovWasserstein'])('%s leaks nothing', (name) => {
    const cost = tf.tensor(y.cost);
    expectNoLeak(() => ot[name](cost, y, { robust: true }));
    expectNoLeak(() => tf.grad((c) => ot[name](c, y).value)(cost));
    expectNoLeak(() => expect(() => ot[name](cost, [[1e30]], { p: 2 })).toThrow(name));
  });

  test('where a tensor cannot be read at once, the error says what to do', () => {
    const cost = tf.tensor(y.cost);
    jest.spyOn(cost, 'dataSync').mockImplementation(() => {
      throw new Error('OffscreenCanvas is not defined');
    });
    expect(() => ot.anchorWasserstein(y, cost)).toThrow(
      /reads second .* synchronously.*await tensor.array/,
    );
  });
});
