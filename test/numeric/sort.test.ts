import fc from 'fast-check';
import { argsort } from '../../src/numeric/sort';

const byComparison = (values) =>
  Array.from(values, (_, i) => i).sort((i, j) => values[i] - values[j] || i - j);

test.each([
  ['any doubles', fc.double({ noNaN: true })],
  ['finite doubles of every scale', fc.double({ min: -1e300, max: 1e300, noNaN: true })],
  ['ties and signed zeros', fc.constantFrom(-2, -0, 0, 1, 1 + 2 ** -52)],
  ['subnormal numbers', fc.integer({ min: -9, max: 9 }).map((k) => k * Number.MIN_VALUE)],
  ['evenly spread numbers', fc.integer({ min: -1000, max: 1000 }).map((k) => k / 7)],
])('argsort is the stable order of %s', (_, value) => {
  fc.assert(
    fc.property(fc.array(value, { maxLength: 400, size: 'max' }), (values) => {
      expect(Array.from(argsort(Float64Array.from(values)))).toEqual(byComparison(values));
    }),
    { seed: 1, numRuns: 40 },
  );
});
