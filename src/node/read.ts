// The parsers of src/formats, on paths.
import { readdir, readFile, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describeValue } from '../checks/describe.js';
import { checkParseOptions } from '../formats/arguments.js';
import { checkLimit, FormatError } from '../formats/errors.js';
import { hasRole, TEN_X, TU } from '../formats/folder.js';
import { parseGraphs, parseMesh, parseTable } from '../formats/parse.js';
import { baseName } from '../formats/source.js';
import type { Graph, InputFile, Mesh, ParseOptions, Table } from '../formats/types.js';

const byName = new Intl.Collator('en', { numeric: true }).compare;

function checkArguments(caller: string, path: string | URL, options: ParseOptions): string {
  checkParseOptions(caller, options);
  if (typeof path === 'string') return path;
  if (path?.protocol === 'file:') return fileURLToPath(path);
  throw new TypeError(`${caller}: path must be a string or a file URL, not ${describeValue(path)}`);
}

export async function loadFile(name: string): Promise<InputFile> {
  const status = await stat(name);
  if (status.isDirectory()) throw new FormatError(name, 'this is a folder. Name a file in it.');
  checkLimit(name, 'bytes', status.size);
  return { name, bytes: await readFile(name) };
}

/** The paths of a folder's files, without hidden ones, in the order that people sort them. */
export async function listFiles(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true });
  return entries
    .filter((entry) => !entry.isDirectory() && !entry.name.startsWith('.'))
    .map(({ name }) => name)
    .sort(byName)
    .map((name) => join(folder, name));
}

/**
 * The files of the data set that `path` is the folder of, or the main file of (the first of `roles`).
 * Empty if it is neither.
 */
export async function findDataSet(path: string, roles: Record<string, RegExp>): Promise<string[]> {
  const [main, ...others] = Object.values(roles);
  if ((await stat(path)).isDirectory()) {
    const paths = await listFiles(path);
    if (!paths.some((name) => hasRole(name, main))) return [];
    return paths.filter((name) => [main, ...others].some((role) => hasRole(name, role)));
  }
  if (!hasRole(path, main)) return [];
  const prefix = baseName(basename(path)).replace(main, '');
  const isSibling = (name: string): boolean =>
    others.some((role) => hasRole(name, role) && baseName(name).replace(role, '') === prefix);
  const siblings = (await listFiles(dirname(path))).filter(isSibling);
  return siblings.length > 0 ? [path, ...siblings] : [];
}

export async function loadFiles(paths: string[]): Promise<InputFile[]> {
  const files: InputFile[] = [];
  for (const path of paths) files.push(await loadFile(path));
  return files;
}

/**
 * Reads CSV, TSV, GCT, Matrix Market or NumPy, gzipped or not, or a 10x folder.
 *
 * ```ts
 * const { values, shape, rowNames, columnNames } = await readTable('expression.tsv.gz');
 * ```
 */
export async function readTable(path: string | URL, options: ParseOptions = {}): Promise<Table> {
  const name = checkArguments('readTable', path, options);
  const members = await findDataSet(name, TEN_X);
  return parseTable(await loadFiles(members.length > 0 ? members : [name]), options);
}

/**
 * Reads OBJ, OFF, PLY or STL, gzipped or not.
 *
 * ```ts
 * const { vertices, triangles } = await readMesh('cat.off');
 * ```
 */
export async function readMesh(path: string | URL, options: ParseOptions = {}): Promise<Mesh> {
  return parseMesh(await loadFile(checkArguments('readMesh', path, options)), options);
}

/**
 * Reads the graphs of a TU folder, or the one graph of an edge list.
 *
 * ```ts
 * const graphs = await readGraphs('ENZYMES');
 * ```
 */
export async function readGraphs(path: string | URL, options: ParseOptions = {}): Promise<Graph[]> {
  const name = checkArguments('readGraphs', path, options);
  const members = await findDataSet(name, TU);
  return parseGraphs(await loadFiles(members.length > 0 ? members : [name]), options);
}
