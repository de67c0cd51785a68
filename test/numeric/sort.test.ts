import fc from 'fast-check';
import { argsort } from '../../src/numeric/argsort';
import { RadixSorter } from '../../src/numeric/radix-sort';
import { sortRows } from '../../src/numeric/sort-rows';
import { borrowSimdHeap } from '../../src/numeric/wasm/heap';
import { SWEEP_MODULE } from '../../src/numeric/wasm/sweep.generated';

const byComparison = (values) =>
  Array.from(values, (_, i) => i).sort((i, j) => values[i] - values[j] || i - j);

function byRadix(values) {
  const { length } = values;
  const heap = borrowSimdHeap(SWEEP_MODULE, 20 * length + RadixSorter.bytes(length));
  const keys = heap.float64(length);
  const order = heap.int32(length);
  const sorted = heap.float64(length);
  keys.set(values);
  order.set(values.map((_, i) => i));
  new RadixSorter(heap, length).sort(keys, order, sorted);
  expect(Array.from(sorted)).toEqual(Array.from(order, (i) => values[i]));
  return Array.from(order);
}

test.each([
  ['any doubles', fc.double({ noNaN: true })],
  ['finite doubles of every scale', fc.double({ min: -1e300, max: 1e300, noNaN: true })],
  ['ties and signed zeros', fc.constantFrom(-2, -0, 0, 1, 1 + 2 ** -52)],
  ['subnormal numbers', fc.integer({ min: -9, max: 9 }).map((k) => k * Number.MIN_VALUE)],
  ['evenly spread numbers', fc.integer({ min: -1000, max: 1000 }).map((k) => k / 7)],
])('argsort and the radix sort give the stable order of %s', (_, value) => {
  fc.assert(
    fc.property(fc.array(value, { maxLength: 400, size: 'max' }), (values) => {
      expect(Array.from(argsort(Float64Array.from(values)))).toEqual(byComparison(values));
      expect(byRadix(values)).toEqual(byComparison(values));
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
