// From the paths that were typed to the files of each shape.
import { stat } from 'node:fs/promises';
import { TU } from '../../formats/folder.js';
import { parseShapesAsync } from '../../formats/parse-async.js';
import type { Shape, ShapeOptions } from '../../formats/shapes.js';
import { extensionOf } from '../../formats/source.js';
import { findDataSet, listFiles, loadFiles, refuseZarr } from '../../node/read.js';
import { readWithKnownColumns } from '../columns.js';
import { UserError } from '../errors.js';
import { parseOptionsOf } from '../flags.js';

/** A folder's tables count only if it has none of these: beside meshes, they are indexes or notes. */
const SHAPE_EXTENSIONS =
  /^(obj|off|ply|stl|gltf|glb|graphml|gexf|gml|sif|edges|edgelist|adjlist|el|ncol|xyz|xyzi|xyzn|xyzrgb|pts)$/;
const TABLE_EXTENSIONS = /^(csv|tsv|txt|tab|dat|gct|mtx|npy)$/;
/** Beside other tables, these are likelier to be their metadata or their source. */
const CONTAINER_EXTENSIONS = /^(xlsx|xlsm|h5ad|h5)$/;
/** Excel leaves a ~$ twin beside a workbook that is open. */
const NOT_DATA = /(^|[\\/])(readme|licen[cs]e|~\$)[^\\/]*$/i;

async function findIn(path: string): Promise<string[][]> {
  const collection = await findDataSet(path, TU);
  if (collection.length > 0) return [collection];
  if (!(await stat(path)).isDirectory()) return [[path]];
  await refuseZarr(path);
  const paths = await listFiles(path);
  for (const extensions of [SHAPE_EXTENSIONS, TABLE_EXTENSIONS, CONTAINER_EXTENSIONS]) {
    const found = paths.filter(
      (name) => extensions.test(extensionOf(name)) && !NOT_DATA.test(name),
    );
    if (found.length > 0) return found.map((name) => [name]);
  }
  throw new UserError(
    `${path} holds no meshes, edge lists or tables. Name the folder that does, or the files.`,
  );
}

/** Each group is one file, or the files of one TU collection. */
export async function findShapeFiles(paths: string[]): Promise<string[][]> {
  const groups: string[][][] = [];
  for (const path of paths) groups.push(await findIn(path));
  return groups.flat();
}

export async function readShapes(
  group: string[],
  flags: ShapeOptions,
  onNote: (note: string) => void,
): Promise<Shape[]> {
  const files = await loadFiles(group);
  const { result, unknown } = await readWithKnownColumns(parseOptionsOf(flags), (options) =>
    parseShapesAsync(files, { ...options, kind: flags.kind, onNote }),
  );
  for (const { message } of unknown) onNote(message);
  return result;
}
