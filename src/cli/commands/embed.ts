import { anchorEmbedding } from '../../sweep/energy/search/embedding.js';
import { dimensionsOf, type EmbeddingGrid } from '../../sweep/energy/search/grid.js';
import { counted, examples } from '../format.js';
import { csv, OutputFolder, type OutputFlags } from '../output.js';
import { findShapeFiles } from '../shapes/find.js';
import { gridFileText, readGridFile, repeatFlags } from '../shapes/grid-file.js';
import { loadSpaces, SEARCH_LIMIT } from '../shapes/load.js';
import type { NamedSpace, SpaceFlags } from '../shapes/space.js';
import { terminal } from '../terminal.js';

type EmbedFlags = SpaceFlags & OutputFlags & { out: string; grid?: string };

/** Nine digits give back any float32. */
const toText = (value: number): string => (value === 0 ? '0' : value.toPrecision(9));

function* vectorLines(names: string[], vectors: Float32Array[]): Generator<string> {
  yield* csv([['name', ...Array.from(vectors[0], (_, d) => `v${d + 1}`)]]);
  for (const [i, vector] of vectors.entries()) {
    terminal.progress(i / vectors.length, 'writing vectors');
    // Numbers need no quoting, and checking each would take most of the time.
    const [nameLine] = csv([[names[i]]]);
    yield `${nameLine.slice(0, -1)},${Array.from(vector, toText).join(',')}\n`;
  }
}

function noteShapesBeyond({ edges, robust }: EmbeddingGrid, spaces: NamedSpace[]): void {
  if (robust) return;
  const isBeyond = (cost: number): boolean => cost < edges[0] || cost > edges[edges.length - 1];
  const names = spaces.filter(({ cost }) => cost.values.some(isBeyond)).map(({ name }) => name);
  if (names.length === 0) return;
  terminal.note(
    'some distances lie beyond the grid, so the vectors give a looser bound: ' +
      `${counted(names.length, 'shape')} (${examples(names)}).`,
  );
}

/** `isTyped` tells a flag that was given from one that has its default. */
export async function embed(
  paths: string[],
  typedFlags: EmbedFlags,
  isTyped: (flag: string) => boolean,
): Promise<void> {
  const saved = typedFlags.grid === undefined ? undefined : readGridFile(typedFlags.grid);
  const flags = saved ? repeatFlags(saved, typedFlags, isTyped) : typedFlags;
  const groups = await findShapeFiles(paths);
  const inputs = [...groups.flat(), ...(saved ? [saved.path] : [])];
  const output = new OutputFolder(flags.out, ['vectors.csv', 'grid.json'], flags.force, inputs);
  const spaces = await loadSpaces(groups, flags, SEARCH_LIMIT);

  terminal.progress(0, `embedding ${counted(spaces.length, 'shape')}`);
  const { vectors, grid } = anchorEmbedding(spaces, { grid: saved?.grid, robust: flags.robust });
  if (saved) noteShapesBeyond(grid, spaces);
  const names = spaces.map(({ name }) => name);
  output.write({
    'vectors.csv': vectorLines(names, vectors),
    'grid.json': gridFileText(grid, flags),
  });
  const dimensions = dimensionsOf(grid);
  terminal.finish(
    flags,
    { robust: grid.robust, names, dimensions, files: output.paths },
    `${counted(names.length, 'shape')} embedded in ${counted(dimensions, 'dimension')}: ${output.paths['vectors.csv']}`,
  );
}
