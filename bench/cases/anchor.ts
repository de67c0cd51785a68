// The anchor distances on the Euclidean costs of random clouds: speed, memory and growth.
import { randomLcg } from 'd3-random';
import { pairwiseDistances } from 'tfjs-ot/node';
import {
  anchorEnergy,
  anchorWasserstein,
  gromovWasserstein,
  pairwiseAnchorEnergy,
  prepare,
} from 'tfjs-ot/sweep';
import { agreement, isolatedUsage, medianTime, pythonPeer } from '../harness.js';
import type { Row } from '../harness.js';

/** Points in a box of random proportions. */
function cloud(
  size: number,
  seed: number,
  Values: Float32ArrayConstructor | Float64ArrayConstructor = Float32Array,
) {
  const random = randomLcg(seed);
  const [x, y, z] = [1, 0.6, 0.3].map((side) => {
    const length = side * (1 + random());
    return Float64Array.from({ length: size }, () => length * random());
  });
  const values = new Values(size * size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j < size; j++) {
      values[i * size + j] = Math.sqrt(
        (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 + (z[i] - z[j]) ** 2,
      );
    }
  }
  return { values, shape: [size, size] };
}
type Cloud = ReturnType<typeof cloud>;

function weighted(cost: Cloud, seed: number) {
  return { cost, weights: Array.from({ length: cost.shape[0] }, randomLcg(seed)) };
}

const comparisons = {
  'uniform anchor energy': (x: Cloud, y: Cloud) => anchorEnergy(x, y),
  'robust anchor energy': (x: Cloud, y: Cloud) => anchorEnergy(x, y, { robust: true }),
  'weighted anchor energy': (x: Cloud, y: Cloud) => anchorEnergy(weighted(x, 3), weighted(y, 4)),
  'anchor Wasserstein': (x: Cloud, y: Cloud) => anchorWasserstein(x, y),
  'Gromov–Wasserstein': (x: Cloud, y: Cloud) => gromovWasserstein(x, y),
};
type Name = keyof typeof comparisons;

export function comparing(name: Name, size: number, bits = 32): () => unknown {
  const [x, y] = [1, 2].map((seed) => cloud(size, seed, bits === 32 ? Float32Array : Float64Array));
  return () => comparisons[name](x, y);
}

async function* besideTheSort(): AsyncIterable<Row> {
  for (const [name, size] of [
    ['uniform anchor energy', 1024],
    ['uniform anchor energy', 2048],
    ['weighted anchor energy', 2048],
  ] as const) {
    const costs = [cloud(size, 1), cloud(size, 2)];
    yield {
      work: `${name}, n = ${size}`,
      beside: 'Float32Array.sort of both matrices',
      ours: await medianTime(comparing(name, size)),
      peer: await medianTime(() => costs.map(({ values }) => values.slice().sort())),
      note: 'one thread each',
    };
  }
}

async function* besideTheValue(): AsyncIterable<Row> {
  const size = 1024;
  // Loaded here, or tf.js would count in the rows that measure a whole process.
  const tf = await import('@tensorflow/tfjs');
  const { anchorEnergy: anchorEnergyOfTensors } = await import('tfjs-ot');
  await tf.setBackend('cpu');
  const costs = [1, 2].map((seed) => tf.tensor(cloud(size, seed).values, [size, size]));
  const gradients = tf.grads((x, y) => anchorEnergyOfTensors(x, y));
  yield {
    work: `uniform anchor energy and its gradient for both costs, n = ${size}`,
    beside: 'the value alone',
    ours: await medianTime(() => tf.dispose(gradients(costs))),
    peer: await medianTime(() => anchorEnergyOfTensors(costs[0], costs[1]).dispose()),
    note: 'tensors on the cpu backend',
  };
  tf.dispose(costs);
  yield {
    work: `robust anchor energy, n = ${size}`,
    beside: 'the plain value',
    ours: await medianTime(comparing('robust anchor energy', size)),
    peer: await medianTime(comparing('uniform anchor energy', size)),
  };
}

async function* besidePython(): AsyncIterable<Row> {
  // POT's Gromov–Wasserstein fixes its inner tolerance at 1e-9, so ours is tightened to match.
  for (const [distance, size, tolerance] of [
    ['anchor', 512, 1e-5],
    ['gromov', 100, 1e-8],
    ['gromov', 512, 1e-8],
  ] as const) {
    const isAnchor = distance === 'anchor';
    const [first, second] = [cloud(size, 1), cloud(size, 2)];
    // From POT's start, so that both descend to one minimum. bench/cases/exact.ts times the search.
    const initialPlan = { values: new Float64Array(size * size).fill(1), shape: [size, size] };
    const solve: typeof gromovWasserstein = isAnchor
      ? anchorWasserstein
      : (x, y, options) => gromovWasserstein(x, y, { ...options, initialPlan });
    const { epsilon, transportCost } = solve(first, second, { tolerance });
    const peer = pythonPeer('anchor', { first, second }, { distance, epsilon, tolerance });
    yield {
      work: `${isAnchor ? 'anchor Wasserstein' : 'Gromov–Wasserstein'}, n = ${size}`,
      beside: isAnchor ? "SciPy's cdist on sorted rows, then POT" : 'POT, from the same start',
      ours: await medianTime(() => solve(first, second, { epsilon, tolerance })),
      peer: peer.ms,
      note: `threads: 1 against ${peer.threads}; ${agreement([transportCost], peer.output, 1e-3)}`,
    };
  }
}

async function* allPairs(): AsyncIterable<Row> {
  const shapes = Array.from({ length: 1000 }, (_, seed) => prepare(cloud(100, seed, Float64Array)));
  yield {
    work: 'all pairs of 145 prepared shapes of 100 points',
    ours: await medianTime(() => pairwiseAnchorEnergy(shapes.slice(0, 145))),
    note: 'one thread',
  };
  const timed = async (threads: number) => {
    const start = performance.now();
    const distances = await pairwiseDistances(shapes, { threads });
    return { ms: performance.now() - start, distances: distances.flat() };
  };
  const runs: { threads: number; ms: number; distances: number[] }[] = [];
  for (const threads of [1, 2, 1, 2, 1, 2]) runs.push({ threads, ...(await timed(threads)) });
  const [one, two] = [1, 2].map(
    (count) => runs.filter(({ threads }) => threads === count).sort((a, b) => a.ms - b.ms)[1],
  );
  yield {
    work: 'all pairs of 1,000 shapes, on two threads',
    beside: 'one thread',
    ours: two.ms,
    peer: one.ms,
    note: `three runs each, in turn; ${agreement(two.distances, one.distances, 0)}`,
  };
}

function* memory(): Iterable<Row> {
  for (const [name, size, bits] of [
    ['weighted anchor energy', 2048, 64],
    ['uniform anchor energy', 8192, 32],
    ['uniform anchor energy', 8192, 64],
  ] as const) {
    const { ms, megabytes, totalMegabytes } = isolatedUsage(
      import.meta.url,
      'comparing',
      name,
      size,
      bits,
    );
    yield {
      work: `${name}, n = ${size}, float${bits} costs: the whole process`,
      ours: totalMegabytes,
      unit: 'MB',
      note: `${Math.round(megabytes)} MB beyond the inputs and Node; ${Math.round(ms)} ms`,
    };
  }
}

async function* growth(): AsyncIterable<Row> {
  for (const [name, size] of [
    ['uniform anchor energy', 400],
    ['weighted anchor energy', 200],
    ['anchor Wasserstein', 200],
    ['Gromov–Wasserstein', 100],
  ] as const) {
    const [small, large] = [size, 10 * size].map((n) =>
      isolatedUsage(import.meta.url, 'comparing', name, n),
    );
    yield {
      work: `${name}, n = ${size}`,
      beside: `itself at n = ${10 * size}`,
      ours: await medianTime(comparing(name, size)),
      peer: await medianTime(comparing(name, 10 * size)),
      note: `working memory grows from ${Math.round(small.megabytes)} to ${Math.round(large.megabytes)} MB`,
    };
  }
}

export default async function* (): AsyncIterable<Row> {
  for (const rows of [besideTheSort, besideTheValue, besidePython, allPairs, memory, growth])
    yield* rows();
}
