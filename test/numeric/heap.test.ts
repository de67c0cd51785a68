import { ROWS_MODULE } from '../../src/numeric/wasm/rows.generated.js';

const { Memory } = WebAssembly;
afterEach(() => {
  WebAssembly.Memory = Memory;
});

/** The heaps on a machine with room for `room` memories of at most `maximum` pages. */
function machine(room, maximum) {
  const asked = jest.fn(function ({ initial }) {
    if (room-- <= 0) throw new RangeError('could not allocate memory');
    return new Memory({ initial, maximum });
  });
  WebAssembly.Memory = asked;
  jest.resetModules();
  return { ...jest.requireActual('../../src/numeric/wasm/heap.js'), asked };
}

test('lasting heaps share one memory, and neither overlap nor detach each other', () => {
  const { createSimdHeap, asked } = machine(2);
  const arrays = [1, 2, 3, 4].map((k) => {
    const array = createSimdHeap(ROWS_MODULE, 4e5).float32(1e5);
    expect(array.every((value) => value === 0)).toBe(true);
    return array.fill(k);
  });
  expect(arrays.map((array) => array[0] + array[1e5 - 1])).toEqual([2, 4, 6, 8]);
  // The other is the memory that is lent.
  expect(asked).toHaveBeenCalledTimes(2);
});

test('a refused memory is not asked for again at once', () => {
  const { createSimdHeap, borrowSimdHeap, asked } = machine(0);
  for (const source of [borrowSimdHeap, createSimdHeap, borrowSimdHeap]) {
    expect(source(ROWS_MODULE, 100)).toBeUndefined();
  }
  expect(asked).toHaveBeenCalledTimes(1);
});

test('a large job takes the shared memory if there is no other', () => {
  expect(machine(1).borrowSimdHeap(ROWS_MODULE, 4e7).float32(1e7)).toHaveLength(1e7);
});

test('a memory that cannot grow still serves small jobs', () => {
  const { borrowSimdHeap, createSimdHeap } = machine(2, 8);
  expect(borrowSimdHeap(ROWS_MODULE, 1e6)).toBeUndefined();
  expect(createSimdHeap(ROWS_MODULE, 1e6)).toBeUndefined();
  expect(borrowSimdHeap(ROWS_MODULE, 400).float32(100)).toHaveLength(100);
});
