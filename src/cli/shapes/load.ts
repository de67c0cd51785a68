// Builds the spaces of many files on all cores.
import { availableParallelism } from 'node:os';
import { basename } from 'node:path';
import { Piscina } from 'piscina';
import { affordableThreads, WORKER_LIMITS } from '../../node/threads.js';
import { UsageError, UserError } from '../errors.js';
import { counted, examples } from '../format.js';
import { terminal } from '../terminal.js';
import { buildSpaces, type Built, type NamedSpace, type SpaceFlags } from './space.js';

/** How many shapes a command takes, and what to do with more. */
interface ShapeLimit {
  most: number;
  advice: string;
}

export const ALL_PAIRS_LIMIT: ShapeLimit = {
  most: 10_000,
  advice: 'To find the neighbours of more, use compare --nearest-only.',
};
export const SEARCH_LIMIT: ShapeLimit = {
  most: 250_000,
  advice: 'For more, run embed on parts of them, with --grid.',
};
/** Of all the cost matrices together. Comparing them takes about 32 bytes for each. */
const MOST_COSTS = 600_000_000;
/** Fewer files do not repay the start of a thread. */
const FILES_PER_THREAD = 4;

export const DISTANCE_NAMES = {
  ae: 'anchor energy',
  aw: 'anchor Wasserstein',
  gw: 'Gromov–Wasserstein',
};

function checkSize(shapes: number, costs: number, { most, advice }: ShapeLimit): void {
  if (shapes > most)
    throw new UserError(`at most ${counted(most, 'shape')} can be compared at once. ${advice}`);
  if (costs > MOST_COSTS)
    throw new UserError(
      `these shapes hold over ${counted(MOST_COSTS, 'distance')}. Lower --points.`,
    );
}

export function checkEpsilonFlag(flags: Pick<SpaceFlags, 'distance' | 'epsilon'>): void {
  if (flags.distance === 'ae' && flags.epsilon !== undefined)
    throw new UsageError('--epsilon is for --distance aw or gw.');
}

export function noteWhatWasLeftOut(spaces: NamedSpace[], flags: SpaceFlags): void {
  const noteOf = (test: (space: NamedSpace) => boolean, fact: string): void => {
    const names = spaces.filter(test).map(({ name }) => name);
    if (names.length > 0)
      terminal.note(`${fact}: ${counted(names.length, 'shape')} (${examples(names)}).`);
  };
  noteOf(({ dropped }) => dropped > 0, 'disconnected, so only the largest component is used');
  noteOf(
    ({ points, total }) => points.length === flags.points && total > flags.points,
    `sampled down to --points ${flags.points}`,
  );
  noteOf(
    ({ kind }) => kind !== 'points' && !!(flags.log || flags.transpose),
    'not coordinates, so --log and --transpose do not apply',
  );
}

/** Shapes go by their file names, or by their paths if those would repeat. */
export async function loadSpaces(
  groups: string[][],
  flags: SpaceFlags,
  limit = ALL_PAIRS_LIMIT,
): Promise<NamedSpace[]> {
  checkEpsilonFlag(flags);
  checkSize(groups.length, 0, limit);
  const threads = affordableThreads(
    Math.min(flags.threads ?? availableParallelism(), Math.floor(groups.length / FILES_PER_THREAD)),
  );
  // The build puts this code in a folder beside cli/.
  const filename = new URL('../cli/shapes-worker.js', import.meta.url).href;
  const pool =
    threads > 1
      ? new Piscina({
          filename,
          name: 'buildSpaces',
          minThreads: threads,
          maxThreads: threads,
          resourceLimits: WORKER_LIMITS,
        })
      : undefined;
  const built: Built[] = [];
  let next = 0;
  let done = 0;
  let shapes = 0;
  let costs = 0;
  const work = async (): Promise<void> => {
    while (next < groups.length) {
      const index = next++;
      terminal.progress(done / groups.length, 'reading shapes');
      const task = { group: groups[index], flags };
      const result: Built = await (pool?.run(task) ?? buildSpaces(task));
      built[index] = result;
      // After a failure, no more files are started.
      if (result.failure) next = groups.length;
      for (const { cost } of result.spaces) {
        shapes++;
        costs += cost.values.length;
        checkSize(shapes, costs, limit);
      }
      done++;
    }
  };
  try {
    await Promise.all(Array.from({ length: pool ? threads : 1 }, work));
  } finally {
    // A result that arrives as the pool is destroyed counts as an error, and would end the process.
    await pool?.on('error', () => {}).destroy();
  }
  for (const { notes, failure } of built) {
    notes.forEach((note) => terminal.note(note));
    if (failure) throw new UserError(failure);
  }

  const spaces = built.flatMap((result) => result.spaces);
  if (new Set(spaces.map(({ name }) => basename(name))).size === spaces.length) {
    for (const space of spaces) space.name = basename(space.name);
  }
  noteWhatWasLeftOut(spaces, flags);
  return spaces;
}
