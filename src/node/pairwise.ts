import { availableParallelism } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { Piscina } from 'piscina';
import { describeValue } from '../checks/describe.js';
import { checkChoice, checkNumber, checkOptions } from '../checks/options.js';
import { ENTROPIC_OPTIONS, entropicSettings } from '../numeric/dense/settings.js';
import { checkPower, readSpaces } from '../sweep/space/input.js';
import type { SpaceInput } from '../sweep/space/input.js';
import { symmetricMatrix } from '../sweep/energy/pairwise.js';
import { nameEntries } from '../sweep/space/read-arrays.js';
import { levelTable, sortedRows, quantileFunctions } from '../sweep/space/space.js';
import type { Space } from '../sweep/space/space.js';
import { WASSERSTEIN_OPTIONS } from '../sweep/transport/wasserstein.js';
import type { AnchorWassersteinOptions } from '../sweep/transport/wasserstein.js';
import { CALLER, measurePairs } from './pairwise-job.js';
import type { Job, PairRange } from './pairwise-job.js';
import { affordableThreads, findWorker, WORKER_LIMITS } from './threads.js';

export interface PairwiseOptions extends AnchorWassersteinOptions {
  /** Anchor energy, the default, or the `transportCost` of anchor or Gromov–Wasserstein. */
  distance?: 'ae' | 'aw' | 'gw';
  /** By default, every core that the amount of work can keep busy. */
  threads?: number;
  onProgress?: (donePairs: number, totalPairs: number) => void;
  signal?: AbortSignal;
}

/** Rough times for each cost entry of a pair. They only size the tasks and the pool. */
const NANOSECONDS_PER_ENTRY = { ae: 2, aw: 100, gw: 2000 };
const TASK_NANOSECONDS = 2e7;
/** Starting a worker takes about as long as this many tasks. */
const TASKS_PER_THREAD = 10;

/**
 * The symmetric matrix of the distances between all pairs of spaces, with zeros on its diagonal.
 * Each space is sorted once, and the result does not depend on the number of threads.
 *
 * @param spaces Cost matrices, `{ cost, weights }`, or prepared spaces.
 * @param options The `distance` with its options, `threads`, `onProgress` and an abort `signal`.
 * @returns A row for each space.
 * @throws If a space or an option is not valid, the costs overflow, or `signal` aborts.
 * @example
 * ```js
 * import { pairwiseDistances } from 'tfjs-ot/node';
 *
 * const pair = (gap) => [[0, gap], [gap, 0]];
 * console.log(await pairwiseDistances([1, 2, 4].map(pair), { distance: 'aw' }));
 * ```
 */
export async function pairwiseDistances(
  spaces: readonly SpaceInput[],
  options: PairwiseOptions = {},
): Promise<number[][]> {
  const job = readJob(spaces, options);
  const { onProgress, signal } = options;
  const count = job.spaces.length;
  const total = (count * (count - 1)) / 2;
  const tasks = splitPairs(job, total);
  const { threads = Math.min(availableParallelism(), Math.ceil(tasks.length / TASKS_PER_THREAD)) } =
    options;
  signal?.throwIfAborted();
  sortSpaces(job);

  const pool = startPool(job, affordableThreads(Math.min(threads, tasks.length)));
  const distances = new Float64Array(total);
  let done = 0;
  let isOver = false;
  const work = async (): Promise<void> => {
    while (tasks.length > 0) {
      const range = tasks.pop()!;
      // Without a pool, the pause lets progress bars draw and signals arrive.
      const measured = await (pool?.run(range) ?? setImmediate(measurePairs(job, range)));
      if (isOver) return;
      distances.set(measured, range.start);
      done += measured.length;
      onProgress?.(done, total);
    }
  };
  let stop!: (error: unknown) => void;
  const stopped = new Promise<never>((_, reject) => {
    stop = reject;
  });
  const abort = (): void => stop(signal?.reason);
  signal?.addEventListener('abort', abort);
  // This listener outlives the pool: a result that arrives as it is destroyed counts as an error.
  pool?.on('error', stop);
  try {
    // Two tasks for each thread, so that none waits for its next.
    const lanes = Array.from({ length: pool ? 2 * pool.maxThreads : 1 }, work);
    await Promise.race([stopped, Promise.all(lanes)]);
  } finally {
    isOver = true;
    signal?.removeEventListener('abort', abort);
    await pool?.destroy();
  }
  return symmetricMatrix(count, (i, j) => distances[(j * (j - 1)) / 2 + i]);
}

function readJob(inputs: unknown, options: PairwiseOptions): Job {
  checkOptions(CALLER, options, [
    ...WASSERSTEIN_OPTIONS,
    'distance',
    'threads',
    'onProgress',
    'signal',
  ]);
  const { threads, onProgress } = options;
  const distance = checkChoice(CALLER, 'distance', options.distance ?? 'ae', [
    'ae',
    'aw',
    'gw',
  ] as const);
  const inapplicable = { ae: ENTROPIC_OPTIONS, aw: [], gw: ['p'] as const }[distance].find(
    (key) => options[key] !== undefined,
  );
  if (inapplicable)
    throw new TypeError(`${CALLER}: the distance '${distance}' has no option '${inapplicable}'`);
  if (threads !== undefined) checkNumber(CALLER, 'threads', threads, { integer: true, min: 1 });
  if (onProgress !== undefined && typeof onProgress !== 'function') {
    throw new TypeError(
      `${CALLER}: onProgress must be a function, not ${describeValue(onProgress)}`,
    );
  }
  const p = checkPower(CALLER, options.p);
  const settings = entropicSettings(CALLER, options);
  const spaces = readSpaces(CALLER, nameEntries(CALLER, 'spaces', inputs), options.robust);
  return { spaces, distance, p, settings };
}

/** Whether all rows step at evenly spaced levels, so that the quick methods for p ≤ 2 apply. */
const isOnGrid = ({ spaces, p }: Job): boolean => p <= 2 && spaces.every(({ uniform }) => uniform);

function splitPairs(job: Job, total: number): PairRange[] {
  const { spaces, distance } = job;
  const entries = (2 * spaces.reduce((sum, { cost }) => sum + cost.length, 0)) / spaces.length;
  const perEntry = Math.max(NANOSECONDS_PER_ENTRY[distance], isOnGrid(job) ? 0 : 200);
  const size = Math.ceil(Math.min(TASK_NANOSECONDS / (entries * perEntry), total / 16));
  return Array.from({ length: Math.ceil(total / size) || 0 }, (_, task) => ({
    start: task * size,
    end: Math.min((task + 1) * size, total),
  }));
}

/** Sorts here what every thread would otherwise sort for itself. */
function sortSpaces(job: Job): void {
  if (job.distance === 'gw') return;
  const onGrid = job.distance === 'ae' ? levelTable : sortedRows;
  job.spaces.forEach(isOnGrid(job) ? onGrid : quantileFunctions);
}

function startPool(job: Job, threads: number): Piscina<PairRange, Float64Array> | undefined {
  if (threads <= 1) return undefined;
  const worker = findWorker(CALLER, 'pairwise-worker');
  if (!worker) return undefined;
  const spaces = job.spaces.map((space) =>
    share<Space>({ ...space, ranked: undefined, tied: undefined }),
  );
  return new Piscina({
    filename: worker.href,
    name: 'measure',
    minThreads: threads,
    maxThreads: threads,
    resourceLimits: WORKER_LIMITS,
    concurrentTasksPerWorker: 2,
    workerData: { ...job, spaces },
  });
}

/** A copy whose typed arrays are in shared memory, so that the workers need no copies of theirs. */
function share<Data>(data: Data): Data {
  if (ArrayBuffer.isView(data)) {
    const Type = data.constructor as new (buffer: SharedArrayBuffer) => Data & Float64Array;
    const copy = new Type(new SharedArrayBuffer(data.byteLength));
    copy.set(data as Data & Float64Array);
    return copy;
  }
  if (typeof data !== 'object' || data === null) return data;
  return Object.fromEntries(
    Object.entries(data).map(([key, value]) => [key, share(value)]),
  ) as Data;
}
