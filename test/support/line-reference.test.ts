import potCases from '../fixtures/line-pot.json';
import { finiteDifferences } from './finite-differences';
import { DATA_KINDS, draw } from './line-data';
import { referenceTransport } from './line-reference';

test.each(potCases)('the reference agrees with POT: $name', (pot) => {
  expect(referenceTransport(pot).toSources(pot.quantiles).output).toBeAllClose(pot.normalized);
  const sorting = referenceTransport({ ...pot, targetWeights: pot.x.map(() => 1) });
  expect(sorting.toTargets(pot.x).output).toBeAllClose(pot.sorted);
});

test.each([
  ['toSources', 5, 9],
  ['toTargets', 9, 5],
])('the gradients of %s agree with finite differences', (readout, carriedLength, outputLength) => {
  const inputs = {
    x: draw('Gaussian', 9),
    weights: draw('weights', 9, 2),
    targetWeights: draw('weights', 5, 3),
    carried: draw('Gaussian', carriedLength, 4),
  };
  const cotangent = draw('Gaussian', outputLength, 5);
  const read = (given) => referenceTransport({ ...given, epsilon: 0.03 })[readout](given.carried);
  const gradients = read(inputs).gradients(cotangent);
  for (const [name, point] of Object.entries(inputs)) {
    const loss = (moved) =>
      read({ ...inputs, [name]: moved }).output.reduce((sum, v, i) => sum + v * cotangent[i], 0);
    expect(gradients[name]).toBeAllClose(finiteDifferences(loss, point, 1e-4), 1e-6, 1e-5);
  }
});

test.each(DATA_KINDS)('the reference converges on %s data', (kind) => {
  for (const epsilon of [1, 0.03, 0.001]) {
    for (const m of [2, 8, 100]) {
      const problem = { x: draw(kind, 200), targetWeights: Array(m).fill(1), epsilon };
      expect(referenceTransport(problem).marginalError).toBeLessThan(1e-11);
    }
  }
});
