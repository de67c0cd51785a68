// Any file that describes a shape, a graph or a set of points, for those who do not know which.
import { checkChoice } from '../checks/options.js';
import { checkFiles, checkParseOptions } from './arguments.js';
import { FormatError } from './errors.js';
import { findMember, TU } from './folder.js';
import { GraphBuilder } from './graphs/builder.js';
import { findEdgeLayout, widthOf, type EdgeLayout } from './graphs/edge-layout.js';
import { parseEdgeList } from './graphs/edge-list.js';
import { parseTu } from './graphs/tu.js';
import { isTu, MESH_PARSERS, tableParserOf } from './parse.js';
import { baseName, leadingText, openSource, type Source } from './source.js';
import { parseDelimited } from './tables/delimited.js';
import { refuseEntries } from './tables/places.js';
import { forEachEntry, isSparse } from './tables/shape.js';
import { isText } from './text/numbers.js';
import { TABLE_KINDS } from './types.js';
import type { Graph, InputFile, Mesh, ParseOptions, Table } from './types.js';

export type Shape = { name: string } & (
  | { kind: 'mesh'; mesh: Mesh }
  | { kind: 'graph'; graph: Graph }
  | { kind: 'points'; points: Table }
  | { kind: 'distances'; distances: Table }
);

export interface ShapeOptions extends ParseOptions {
  /** What a file that is not a mesh holds. By default this is told from its name and content. */
  kind?: (typeof TABLE_KINDS)[number];
}

const EDGE_EXTENSIONS = /^(edges|edgelist|el|ncol)$/;
const POINT_EXTENSIONS = /^(xyz|pts)$/;

function isEdgeList(source: Source, { header, body, ends }: EdgeLayout): boolean {
  if (ends || /^#\s*FromNodeId/m.test(leadingText(source.bytes))) return true;
  if (body.length === 0 || body.some((row) => widthOf(row) > 3)) return false;
  if (body.every(({ cells }) => isText(cells[0]) && isText(cells[1] ?? ''))) return true;
  const isNumbered = body.every(({ cells }) => /^\d+ \d+$/.test(`${cells[0]} ${cells[1]}`));
  const isSmallSquare = body.every((row, i) => widthOf(row) === body.length && +row.cells[i] === 0);
  if (!isNumbered || isSmallSquare || header?.cells.some((cell) => /^x$/i.test(cell))) return false;
  throw new FormatError(
    source.name,
    'these whole numbers could be edges or coordinates. Set the option `kind` to edges or points.',
  );
}

function guessKind(table: Table): ShapeOptions['kind'] {
  const { values } = table;
  const [rows, columns] = table.shape;
  if (rows !== columns) return 'points';
  if (isSparse(table)) return 'adjacency';
  for (let i = 0; i < rows; i++) if (values[i * rows + i] !== 0) return 'points';
  return values.every((value) => value === 0 || value === 1) ? 'adjacency' : 'distances';
}

/** Each entry that is not zero is an edge of that length. */
function adjacencyToGraph(file: string, table: Table): Graph {
  const graph = new GraphBuilder(file);
  for (const name of table.rowNames) graph.addNode(name);
  const isWeighted = table.values.some((value) => value !== 0 && value !== 1);
  forEachEntry(table, (from, to, value) => {
    if (value !== 0) graph.addEdge(from, to, isWeighted ? value : undefined);
  });
  return graph.finish();
}

function parseShape(source: Source, stated: ShapeOptions['kind']): Shape {
  const { name, extension } = source;
  const parseMesh = MESH_PARSERS.get(extension);
  if (parseMesh) return { name, kind: 'mesh', mesh: parseMesh(source) };
  const parse = tableParserOf(source);
  const named = EDGE_EXTENSIONS.test(extension)
    ? 'edges'
    : POINT_EXTENSIONS.test(extension)
      ? 'points'
      : undefined;
  let kind = stated ?? named;
  if (parse === parseDelimited && (kind ?? 'edges') === 'edges') {
    const layout = findEdgeLayout(source);
    if (kind || isEdgeList(source, layout)) {
      return { name, kind: 'graph', graph: parseEdgeList(source, layout) };
    }
  }

  const table = parse(source);
  refuseEntries(
    name,
    table,
    (value) => !Number.isFinite(value),
    'Fill it in, or remove the point.',
  );
  kind ??= guessKind(table);
  if (kind === 'points') return { name, kind, points: table };
  if (kind === 'edges') throw new FormatError(name, 'an edge list must be text. Save it as CSV.');
  if (table.shape[0] !== table.shape[1]) {
    throw new FormatError(
      name,
      `a table of ${kind} must be square, not ${table.shape.join(' × ')}. For coordinates, set the option \`kind\` to points.`,
    );
  }
  if (kind === 'distances') return { name, kind, distances: table };
  return { name, kind: 'graph', graph: adjacencyToGraph(name, table) };
}

/**
 * Parses meshes, edge lists and tables of coordinates, distances or adjacency, one shape from each
 * file; or the files of a TU folder, one shape from each graph.
 *
 * ```ts
 * const [shape] = parseShapes({ name: file.name, bytes: await file.arrayBuffer() });
 * if (shape.kind === 'mesh') draw(shape.mesh);
 * ```
 */
export function parseShapes(
  input: InputFile | readonly InputFile[],
  options: ShapeOptions = {},
): Shape[] {
  checkParseOptions('parseShapes', options, ['kind']);
  if (options.kind !== undefined) checkChoice('parseShapes', 'kind', options.kind, TABLE_KINDS);
  const files = checkFiles('parseShapes', input);
  if (!isTu(files)) return files.map((file) => parseShape(openSource(file, options), options.kind));
  const collection = baseName(findMember(files, TU.indicator)!.name).replace(TU.indicator, '');
  return parseTu(files, options).map((graph, i) => ({
    name: `${collection}:${i + 1}`,
    kind: 'graph',
    graph,
  }));
}
