// The parsers of src/formats, on paths.
import { readdir, readFile, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describeValue } from '../checks/describe.js';
import { checkParseOptions } from '../formats/arguments.js';
import { checkLimit, FormatError } from '../formats/errors.js';
import { hasRole, TEN_X, TU } from '../formats/folder.js';
import { GltfDocument } from '../formats/meshes/gltf/document.js';
import { parseGraphsAsync, parseTableAsync } from '../formats/parse-async.js';
import { parseMesh } from '../formats/parse.js';
import { ZARR } from '../formats/signatures.js';
import { baseName, extensionOf, openSource } from '../formats/source.js';
import type { Graph, InputFile, Mesh, ParseOptions, Table } from '../formats/types.js';

const byName = new Intl.Collator('en', { numeric: true }).compare;

function checkArguments(caller: string, path: string | URL, options: ParseOptions): string {
  checkParseOptions(caller, options);
  if (typeof path === 'string') return path;
  if (path?.protocol === 'file:') return fileURLToPath(path);
  throw new TypeError(`${caller}: path must be a string or a file URL, not ${describeValue(path)}`);
}

/** A Zarr store is a folder, and one of these files says so. */
export async function refuseZarr(folder: string): Promise<void> {
  const isMarker = (name: string): boolean => /^(\.zgroup|\.zarray|zarr\.json)$/.test(name);
  if ((await readdir(folder)).some(isMarker)) throw new FormatError(folder, ZARR);
}

async function readBytes(name: string): Promise<Uint8Array> {
  const status = await stat(name);
  if (status.isDirectory()) {
    await refuseZarr(name);
    throw new FormatError(name, 'this is a folder. Name a file in it.');
  }
  checkLimit(name, 'bytes', status.size);
  return readFile(name);
}

/** The buffers of a glTF file that are in its folder. The parser reports one that is missing. */
async function loadGltfBuffers(file: InputFile): Promise<InputFile[]> {
  const gltf = new GltfDocument(openSource(file, {}));
  const folder = await realpath(dirname(file.name));
  const buffers: InputFile[] = [];
  let size = 0;
  for (const name of gltf.listBufferFiles()) {
    const path = await realpath(join(folder, name)).catch(() => undefined);
    if (path === undefined) continue;
    // A symbolic link could lead anywhere.
    if (!path.startsWith(join(folder, sep))) gltf.refuseOutside(name);
    const status = await stat(path);
    if (!status.isFile()) continue;
    checkLimit(file.name, 'bytes', (size += status.size));
    buffers.push({ name, bytes: await readFile(path) });
  }
  return buffers;
}

export async function loadFile(name: string): Promise<InputFile> {
  const file = { name, bytes: await readBytes(name) };
  const isGltf = ['gltf', 'glb'].includes(extensionOf(name));
  return isGltf ? { ...file, beside: await loadGltfBuffers(file) } : file;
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
 * Reads CSV, TSV, GCT, `.xlsx`, Matrix Market, NumPy, `.h5ad` or Cell Ranger's `.h5`, gzipped or
 * not, or a 10x folder.
 *
 * @param path The file or the folder.
 * @param options What to do where the file leaves a doubt, and which columns, sheet or layer to read.
 * @returns The table, which is sparse if the file's matrix is.
 * @throws A `FormatError` if the file cannot be parsed or is past the `limits`, and Node's own error
 *   if it cannot be opened.
 * @example
 * ```js
 * import { readTable } from 'tfjs-ot/node';
 *
 * const table = await readTable('data/tcga-acc/expression.tsv', { onNote: console.warn });
 * console.log(table.shape); // [198, 79]
 * ```
 */
export async function readTable(path: string | URL, options: ParseOptions = {}): Promise<Table> {
  const name = checkArguments('readTable', path, options);
  const members = await findDataSet(name, TEN_X);
  return parseTableAsync(await loadFiles(members.length > 0 ? members : [name]), options);
}

/**
 * Reads OBJ, OFF, PLY, STL, glTF or GLB, gzipped or not.
 *
 * @param path The file. A glTF's buffers must be in its folder.
 * @param options Of these, a mesh uses `encoding` and `onNote`.
 * @returns The vertices, and the faces split into triangles.
 * @throws A `FormatError` if the file cannot be parsed or is past the `limits`, and Node's own error
 *   if it cannot be opened.
 * @example
 * ```js
 * import { writeFileSync } from 'node:fs';
 * import { readMesh } from 'tfjs-ot/node';
 *
 * writeFileSync('triangle.obj', 'v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n');
 * console.log((await readMesh('triangle.obj')).triangles); // [0, 1, 2]
 * ```
 */
export async function readMesh(path: string | URL, options: ParseOptions = {}): Promise<Mesh> {
  return parseMesh(await loadFile(checkArguments('readMesh', path, options)), options);
}

/**
 * Reads the graphs of a TU folder, or of an edge list, GraphML, GEXF, GML or SIF file.
 *
 * @param path The file or the folder.
 * @param options What to do where an edge list leaves a doubt, and which column is the length.
 * @returns Its graphs, in order.
 * @throws A `FormatError` if the file cannot be parsed or is past the `limits`, and Node's own error
 *   if it cannot be opened.
 * @example
 * ```js
 * import { writeFileSync } from 'node:fs';
 * import { readGraphs } from 'tfjs-ot/node';
 *
 * writeFileSync('roads.csv', 'source,target,length\nAyr,Troon,12\n');
 * const [graph] = await readGraphs('roads.csv');
 * console.log(graph.nodes, graph.weights); // ['Ayr', 'Troon'] and [12]
 * ```
 */
export async function readGraphs(path: string | URL, options: ParseOptions = {}): Promise<Graph[]> {
  const name = checkArguments('readGraphs', path, options);
  const members = await findDataSet(name, TU);
  return parseGraphsAsync(await loadFiles(members.length > 0 ? members : [name]), options);
}
