import { pairwiseDistances } from '../../node/pairwise.js';
import { UserError } from '../errors.js';
import { counted, type Cell } from '../format.js';
import { csv, optionalFolder, type OutputFlags } from '../output.js';
import { findShapeFiles } from '../shapes/find.js';
import { DISTANCE_NAMES, loadSpaces } from '../shapes/load.js';
import { nearestNeighbours } from '../shapes/neighbours.js';
import type { SpaceFlags } from '../shapes/space.js';
import { terminal } from '../terminal.js';

function* matrixRows(distances: number[][], names: string[]): Generator<Cell[]> {
  yield ['name', ...names];
  for (const [i, row] of distances.entries()) yield [names[i], ...row];
}

export async function compare(
  paths: string[],
  flags: SpaceFlags & OutputFlags & { neighbours: number },
): Promise<void> {
  const groups = await findShapeFiles(paths);
  const output = optionalFolder(
    flags,
    ['distances.csv', 'neighbours.csv', 'report.html'],
    groups.flat(),
  );
  const spaces = await loadSpaces(groups, flags);
  if (spaces.length < 2)
    throw new UserError('there is only one shape. Name two or more files, or a folder of them.');

  const { distance, robust = false, epsilon, threads } = flags;
  const onProgress = (done: number, total: number): void =>
    terminal.progress(done / total, `comparing ${counted(total, 'pair')}`);
  const distances = await pairwiseDistances(spaces, {
    distance,
    robust,
    epsilon,
    threads,
    onProgress,
  });
  const names = spaces.map(({ name }) => name);
  const neighbours = nearestNeighbours(distances, names, flags.neighbours);

  const title = `${counted(names.length, 'shape')} compared by ${robust ? 'robust ' : ''}${DISTANCE_NAMES[distance]}`;
  const lines = csv(matrixRows(distances, names));
  if (output) {
    const { compareReport } = await import('../report/compare.js');
    output.write({
      'distances.csv': lines,
      'neighbours.csv': csv([
        ['name', 'rank', 'neighbour', 'distance'],
        ...neighbours.flatMap((list, i) =>
          list.map((other, k) => [names[i], k + 1, other.name, other.distance]),
        ),
      ]),
      'report.html': compareReport(title, spaces, distances, neighbours),
    });
  }
  terminal.finish(
    flags,
    { distance, robust, names, distances, neighbours, files: output?.paths },
    output ? `${title}.\nReport: ${output.paths['report.html']}` : lines,
  );
}
