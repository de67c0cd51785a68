import fc from 'fast-check';
import { argsort } from '../../src/numeric/argsort';
import { sortRows } from '../../src/numeric/sort-rows';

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

test.each([Float32Array, Float64Array])('sortRows sorts every row of a %p', (Values) => {
  for (const length of [1, 2, 3, 7, 8, 33, 100, 1025]) {
    const values = Values.from({ length: 7 * length }, (_, at) => Math.tan(at % 501) + 2 ** -30);
    const expected = values.slice();
    for (let at = 0; at < values.length; at += length) expected.subarray(at, at + length).sort();
    sortRows(values, length);
    expect(values).toEqual(expected);
  }
});
