import { nearestOthers } from '../../node/nearest.js';
import { pairwiseDistances } from '../../node/pairwise.js';
import { UsageError, UserError } from '../errors.js';
import { counted, type Cell } from '../format.js';
import { describeAccuracy, measureAccuracy } from '../labels/accuracy.js';
import type { LabelFlags } from '../labels/file.js';
import { allPairs, nearestLists, type Proximity } from '../labels/proximity.js';
import { shapeClasses } from '../labels/shapes.js';
import { csv, optionalFolder, type OutputFlags } from '../output.js';
import { findShapeFiles } from '../shapes/find.js';
import { ALL_PAIRS_LIMIT, DISTANCE_NAMES, loadSpaces, SEARCH_LIMIT } from '../shapes/load.js';
import { nearestNeighbours, neighbourRows, type Neighbour } from '../shapes/neighbours.js';
import type { NamedSpace, SpaceFlags } from '../shapes/space.js';
import { terminal } from '../terminal.js';

type CompareFlags = SpaceFlags &
  LabelFlags &
  OutputFlags & { neighbours: number; nearestOnly?: boolean };

interface Comparison {
  /** Absent under --nearest-only. */
  distances?: number[][];
  neighbours: Neighbour[][];
  proximity: Proximity;
}

/** Of all the shapes together. More might not fit in one string of JSON. */
const MOST_NEIGHBOURS = 5_000_000;
/** With classes, a search finds at least this many neighbours: fewer would not hold a map together. */
const LEAST_FOR_MAP = 10;

async function measureAllPairs(
  spaces: NamedSpace[],
  names: string[],
  { distance, robust = false, epsilon, threads, neighbours }: CompareFlags,
): Promise<Comparison> {
  const onProgress = (done: number, total: number): void =>
    terminal.progress(done / total, `comparing ${counted(total, 'pair')}`);
  const options = { distance, robust, epsilon, threads, onProgress };
  const distances = await pairwiseDistances(spaces, options);
  const proximity = allPairs(names.length, (item) => distances[item]);
  return { distances, neighbours: nearestNeighbours(distances, names, neighbours), proximity };
}

/** Empties `spaces` as it goes, so that the memory of each can be freed. */
function* handOver(spaces: NamedSpace[]): Generator<NamedSpace> {
  const total = spaces.length;
  spaces.reverse();
  while (spaces.length > 0) {
    terminal.progress(1 - spaces.length / total, 'sorting distances');
    yield spaces.pop()!;
  }
}

/** It leaves `spaces` empty. */
async function searchNeighbours(
  spaces: NamedSpace[],
  names: string[],
  { robust = false, threads, neighbours: listed }: CompareFlags,
  hasClasses: boolean,
): Promise<Comparison> {
  if (names.length * Math.min(listed, names.length - 1) > MOST_NEIGHBOURS) {
    throw new UserError(
      `at most ${counted(MOST_NEIGHBOURS, 'neighbour')} can be listed in all. Lower --neighbours.`,
    );
  }
  const onProgress = (share: number): void =>
    terminal.progress(share, `searching ${counted(names.length, 'shape')}`);
  const k = hasClasses ? Math.max(listed, LEAST_FOR_MAP) : listed;
  const found = await nearestOthers(handOver(spaces), { k, robust, threads, onProgress });
  const neighbours = found.map((list) =>
    list.slice(0, listed).map(({ index, distance }) => ({ name: names[index], distance })),
  );
  return { neighbours, proximity: nearestLists(found) };
}

function* matrixRows(distances: number[][], names: string[]): Generator<Cell[]> {
  yield ['name', ...names];
  for (const [i, row] of distances.entries()) yield [names[i], ...row];
}

export async function compare(paths: string[], flags: CompareFlags): Promise<void> {
  const { distance, robust = false, nearestOnly } = flags;
  if (nearestOnly && distance !== 'ae')
    throw new UsageError('--nearest-only is for --distance ae.');
  const groups = await findShapeFiles(paths);
  const files = [...(nearestOnly ? [] : ['distances.csv']), 'neighbours.csv', 'report.html'];
  const output = optionalFolder(flags, files, groups.flat().concat(flags.labels ?? []));
  const classes = await shapeClasses(groups, flags);
  const spaces = await loadSpaces(groups, flags, nearestOnly ? SEARCH_LIMIT : ALL_PAIRS_LIMIT);
  if (spaces.length < 2)
    throw new UserError('there is only one shape. Name two or more files, or a folder of them.');

  const names = spaces.map(({ name }) => name);
  const shapes = spaces.map(({ name, points, total }) => ({ name, used: points.length, total }));
  const measure = nearestOnly ? searchNeighbours : measureAllPairs;
  const { distances, neighbours, proximity } = await measure(spaces, names, flags, !!classes);
  const labelled = classes && { classes, accuracy: measureAccuracy(proximity, classes) };
  const finding = labelled && describeAccuracy(labelled.accuracy, 'shape');
  // Here stdout holds CSV.
  if (finding && !output && !flags.json) terminal.note(finding);

  const title = `${counted(names.length, 'shape')} compared by ${robust ? 'robust ' : ''}${DISTANCE_NAMES[distance]}`;
  const matrixLines = distances && csv(matrixRows(distances, names));
  const neighbourLines = csv(neighbourRows(neighbours, names));
  if (output) {
    const { compareReport } = await import('../report/compare.js');
    output.write({
      ...(matrixLines && { 'distances.csv': matrixLines }),
      'neighbours.csv': neighbourLines,
      'report.html': compareReport(title, {
        shapes,
        distances,
        neighbours,
        proximity,
        isSquared: distance !== 'aw',
        labelled,
      }),
    });
  }
  terminal.finish(
    flags,
    {
      distance,
      robust,
      names,
      distances,
      neighbours,
      labels: labelled?.accuracy,
      files: output?.paths,
    },
    output
      ? [`${title}.`, finding ?? [], `Report: ${output.paths['report.html']}`].flat().join('\n')
      : (matrixLines ?? neighbourLines),
  );
}
