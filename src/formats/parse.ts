// The public parsers, which choose a format by a file's name and first bytes.
import { checkFiles, checkParseOptions } from './arguments.js';
import { FormatError } from './errors.js';
import { hasRole, TU } from './folder.js';
import { parseEdgeList } from './graphs/edge-list.js';
import { parseGml } from './graphs/gml.js';
import { parseSif } from './graphs/sif.js';
import { parseTu } from './graphs/tu.js';
import { parseGltf } from './meshes/gltf/scene.js';
import { parseObj } from './meshes/obj.js';
import { parseOff } from './meshes/off.js';
import { parsePly } from './meshes/ply.js';
import { parseStl } from './meshes/stl.js';
import { ON_DEMAND, onDemandFormatOf } from './signatures.js';
import { leadingText, openSource, unpackSource, type Source } from './source.js';
import { parseDelimited } from './tables/delimited.js';
import { withoutDroppedColumns } from './tables/drop-columns.js';
import { GCT_VERSION, parseGct } from './tables/gct.js';
import { MATRIX_MARKET_BANNER, parseMatrixMarket } from './tables/matrix-market.js';
import { NPY_MAGIC, parseNpy } from './tables/npy.js';
import { parseTenX } from './tables/ten-x.js';
import { Lines } from './text/lines.js';
import type { Graph, InputFile, Mesh, ParseOptions, Table } from './types.js';

export const MESH_PARSERS = new Map([
  ['glb', parseGltf],
  ['gltf', parseGltf],
  ['obj', parseObj],
  ['off', parseOff],
  ['ply', parsePly],
  ['stl', parseStl],
]);

export const GRAPH_PARSERS = new Map([
  ['gml', parseGml],
  ['sif', parseSif],
]);

function droppingColumns(parse: (source: Source) => Table): (source: Source) => Table {
  return (source) => withoutDroppedColumns(source, parse(source));
}

export function tableParserOf(source: Source): (source: Source) => Table {
  const { name, extension, bytes } = source;
  if (extension === 'npy' || leadingText(bytes, 6) === NPY_MAGIC) return droppingColumns(parseNpy);
  if (MESH_PARSERS.has(extension) || GRAPH_PARSERS.has(extension)) {
    const what = MESH_PARSERS.has(extension) ? 'mesh' : 'graph';
    throw new FormatError(name, `this is a ${what}, where a table is needed.`);
  }
  const first = new Lines(source).next() ?? '';
  if (extension === 'mtx' || MATRIX_MARKET_BANNER.test(first))
    return droppingColumns(parseMatrixMarket);
  return extension === 'gct' || GCT_VERSION.test(first) ? parseGct : parseDelimited;
}

export function isTu(files: readonly InputFile[]): boolean {
  return files.some(({ name }) => hasRole(name, TU.indicator));
}

/**
 * Parses CSV, TSV, GCT, Matrix Market or NumPy, gzipped or not, or the files of a 10x folder.
 * For HDF5 and `.xlsx`, use `parseTableAsync`.
 *
 * @param input One file, or the files of a 10x folder.
 * @param options What to do where the file leaves a doubt, and which columns to read.
 * @returns The table. Matrix Market's coordinate form gives a sparse one.
 * @throws A `FormatError` if the file cannot be read, or is past the `limits`.
 * @example
 * ```js
 * import { parseTable } from 'tfjs-ot/formats';
 *
 * const bytes = new TextEncoder().encode('gene,S1,S2\nTP53,1,2\nMYC,3,NA\n');
 * const { values, rowNames } = parseTable({ name: 'counts.csv', bytes });
 * console.log(rowNames, values); // ['TP53', 'MYC'] and [1, 2, 3, NaN]
 * ```
 */
export function parseTable(
  input: InputFile | readonly InputFile[],
  options: ParseOptions = {},
): Table {
  checkParseOptions('parseTable', options);
  const files = checkFiles('parseTable', input);
  if (files.length > 1)
    return withoutDroppedColumns({ name: files[0].name, options }, parseTenX(files, options));
  const source = openSource(files[0], options);
  return tableParserOf(source)(source);
}

/**
 * Parses OBJ, OFF, PLY, STL, glTF or GLB, gzipped or not.
 *
 * @param file Its extension chooses the format.
 * @param options Of these, a mesh uses `encoding` and `onNote`.
 * @returns The vertices, and the faces split into triangles.
 * @throws A `FormatError` if the file cannot be read, or is past the `limits`.
 * @example
 * ```js
 * import { parseMesh } from 'tfjs-ot/formats';
 *
 * const bytes = new TextEncoder().encode('v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4\n');
 * console.log(parseMesh({ name: 'square.obj', bytes }).triangles.length / 3); // 2
 * ```
 */
export function parseMesh(file: InputFile, options: ParseOptions = {}): Mesh {
  checkParseOptions('parseMesh', options);
  const unpacked = unpackSource(checkFiles('parseMesh', file)[0], options);
  const other = onDemandFormatOf(unpacked.extension, leadingText(unpacked.bytes));
  if (other)
    throw new FormatError(unpacked.name, `this is ${ON_DEMAND[other]}, where a mesh is needed.`);
  const source = openSource(unpacked, options);
  const parse = MESH_PARSERS.get(source.extension);
  if (parse) return parse(source);
  throw new FormatError(
    source.name,
    "a mesh's name must end in .obj, .off, .ply, .stl, .gltf or .glb.",
  );
}

/**
 * Parses the files of a TU folder, or else edge lists, GML and SIF. For GraphML and GEXF, use
 * `parseGraphsAsync`.
 *
 * @param input One file or several, or the files of a TU folder.
 * @param options What to do where an edge list leaves a doubt, and which column is the length.
 * @returns The graphs of each file, in order.
 * @throws A `FormatError` if a file cannot be read, or is past the `limits`.
 * @example
 * ```js
 * import { parseGraphs } from 'tfjs-ot/formats';
 *
 * const [graph] = parseGraphs({ name: 'path.edges', bytes: new TextEncoder().encode('a b\nb c\n') });
 * console.log(graph.nodes, graph.edges); // ['a', 'b', 'c'] and [[0, 1], [1, 2]]
 * ```
 */
export function parseGraphs(
  input: InputFile | readonly InputFile[],
  options: ParseOptions = {},
): Graph[] {
  checkParseOptions('parseGraphs', options);
  const files = checkFiles('parseGraphs', input);
  if (isTu(files)) return parseTu(files, options);
  return files.flatMap((file) => {
    const source = openSource(file, options);
    if (MESH_PARSERS.has(source.extension)) {
      throw new FormatError(source.name, 'this is a mesh, where a graph is needed.');
    }
    return GRAPH_PARSERS.get(source.extension)?.(source) ?? parseEdgeList(source);
  });
}
