// Any file that describes a shape, a graph or a set of points, for those who do not know which.
import { checkChoice } from '../checks/options.js';
import { checkFiles, checkParseOptions } from './arguments.js';
import { FormatError } from './errors.js';
import { findMember, TU } from './folder.js';
import { GraphBuilder } from './graphs/builder.js';
import { findEdgeLayout } from './graphs/edge-layout.js';
import { parseEdgeList } from './graphs/edge-list.js';
import { parseTu } from './graphs/tu.js';
import { GRAPH_PARSERS, isTu, MESH_PARSERS, tableParserOf } from './parse.js';
import { baseName, note, openSource, type Source } from './source.js';
import { isEdgeList, kindOfTable, sharesNames, type TableKind } from './table-kind.js';
import { SCAN_EXTENSIONS } from './tables/coordinates.js';
import { parseDelimited, parsePoints } from './tables/delimited.js';
import { refuseEntries } from './tables/places.js';
import { forEachEntry } from './tables/shape.js';
import { TABLE_KINDS } from './types.js';
import type { Graph, InputFile, Mesh, ParseOptions, Table } from './types.js';

export type Shape = { name: string } & (
  | { kind: 'mesh'; mesh: Mesh }
  | { kind: 'graph'; graph: Graph }
  | { kind: 'points'; points: Table }
  | { kind: 'distances'; distances: Table }
);

export interface ShapeOptions extends ParseOptions {
  /** What a table holds, where its name and content leave that open. */
  kind?: (typeof TABLE_KINDS)[number];
}

/** Each entry that is not zero is an edge of that length. */
function adjacencyToGraph(file: string, table: Table): Graph {
  const graph = new GraphBuilder(file);
  for (const name of table.rowNames) graph.addNode(name);
  const isWeighted = table.values.some((value) => value !== 0 && value !== 1);
  const isNamedAlike = sharesNames(table);
  const nodes = table.columnNames.map((name, j) => (isNamedAlike ? graph.addNode(name) : j));
  forEachEntry(table, (from, column, value) => {
    if (value !== 0) graph.addEdge(from, nodes[column], isWeighted ? value : undefined);
  });
  return graph.finish();
}

/** A text file as an edge list, or else as a table whose data are coordinates or a matrix. */
function parseText(source: Source, stated?: TableKind): Graph | Table {
  if (!SCAN_EXTENSIONS.test(source.extension)) {
    const layout = findEdgeLayout(source);
    if (isEdgeList(source, layout, stated)) return parseEdgeList(source, layout);
  }
  return parsePoints(source);
}

export function tableToShape(source: Source, table: Table, stated?: TableKind): Shape {
  const { name } = source;
  refuseEntries(
    name,
    table,
    (value) => !Number.isFinite(value),
    'Fill it in, or remove the point.',
  );
  const kind = kindOfTable(source, table, stated);
  if (kind === 'points') return { name, kind, points: table };
  if (table.shape[0] !== table.shape[1]) {
    throw new FormatError(
      name,
      `a table of ${kind} must be square, not ${table.shape.join(' × ')}. If a column is not data, name it in the option \`dropColumns\`; otherwise leave out the option \`kind\`.`,
    );
  }
  if (kind === 'distances') return { name, kind, distances: table };
  return { name, kind: 'graph', graph: adjacencyToGraph(name, table) };
}

/** A file's graphs, which are numbered if there are several. */
export function graphsToShapes(file: string, graphs: Graph[]): Shape[] {
  const nameOf = (i: number): string => (graphs.length > 1 ? `${file}:${i + 1}` : file);
  return graphs.map((graph, i) => ({ name: nameOf(i), kind: 'graph', graph }));
}

export function checkShapeOptions(caller: string, options: ShapeOptions): void {
  checkParseOptions(caller, options, ['kind']);
  if (options.kind !== undefined) checkChoice(caller, 'kind', options.kind, TABLE_KINDS);
}

function parseShape(source: Source, stated: ShapeOptions['kind']): Shape {
  const { name, extension } = source;
  const parseMesh = MESH_PARSERS.get(extension);
  if (parseMesh) return { name, kind: 'mesh', mesh: parseMesh(source) };
  const parse = tableParserOf(source);
  const content = parse === parseDelimited ? parseText(source, stated) : parse(source);
  const shape: Shape =
    'edges' in content
      ? { name, kind: 'graph', graph: content }
      : tableToShape(source, content, stated);
  const isAsStated =
    shape.kind === (stated === 'edges' || stated === 'adjacency' ? 'graph' : stated);
  if (stated && !isAsStated) {
    note(
      source,
      `it can only be ${shape.kind === 'graph' ? 'a graph' : shape.kind}, so the option \`kind\` does not apply to it.`,
    );
  }
  return shape;
}

/**
 * Parses meshes, edge lists and tables of coordinates, distances or adjacency.
 *
 * @param input One file or several, or the files of a TU folder.
 * @param options As for `parseTable`. `kind` says what a table holds, where that cannot be told.
 * @returns A shape from each file, or from each graph of a TU folder.
 * @throws A `FormatError` if a file cannot be read, or is past the `limits`.
 * @example
 * ```js
 * import { parseShapes } from 'tfjs-ot/formats';
 *
 * const bytes = new TextEncoder().encode('x,y,z\n0,0,0\n1,2,2\n');
 * const [shape] = parseShapes({ name: 'scan.csv', bytes });
 * console.log(shape.kind, shape.points.shape); // points [2, 3]
 * ```
 */
export function parseShapes(
  input: InputFile | readonly InputFile[],
  options: ShapeOptions = {},
): Shape[] {
  checkShapeOptions('parseShapes', options);
  const files = checkFiles('parseShapes', input);
  if (!isTu(files)) {
    return files.flatMap((file) => {
      const source = openSource(file, options);
      const graphs = GRAPH_PARSERS.get(source.extension)?.(source);
      return graphs ? graphsToShapes(source.name, graphs) : parseShape(source, options.kind);
    });
  }
  const collection = baseName(findMember(files, TU.indicator)!.name).replace(TU.indicator, '');
  return parseTu(files, options).map((graph, i) => ({
    name: `${collection}:${i + 1}`,
    kind: 'graph',
    graph,
  }));
}
