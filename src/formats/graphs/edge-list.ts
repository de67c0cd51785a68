// One edge a line: two node names and perhaps a weight.
import { describeValue } from '../../checks/describe.js';
import { FormatError } from '../errors.js';
import { cleanName } from '../names.js';
import { note, type Source } from '../source.js';
import { CellReader } from '../text/cell-reader.js';
import { checkGuessedEncoding } from '../text/encoding.js';
import { isNumber, isText } from '../text/numbers.js';
import { commonest, readRows } from '../text/records.js';
import type { Graph } from '../types.js';
import { GraphBuilder } from './builder.js';
import { findEdgeLayout, widthOf, withoutAttributes, type EdgeLayout } from './edge-layout.js';

const WEIGHT_HEADING = /weight|length|dist|cost/i;

/** The column that the header names so, or else the only other column, if it holds numbers. */
function findWeightColumn(
  source: Source,
  { header, body, ends = [0, 1] }: EdgeLayout,
): number | undefined {
  const width = Math.max(...(header ? [header] : body).map(widthOf));
  const others = Array.from({ length: width }, (_, j) => j).filter((j) => !ends.includes(j));
  const named = others.find((j) => WEIGHT_HEADING.test(header?.cells[j] ?? ''));
  if (named !== undefined || others.length === 0) return named;
  const [only] = others;
  if (others.length === 1 && body.some(({ cells }) => isNumber(cells[only] ?? ''))) return only;
  note(source, "only two columns were read. To use another, head it 'weight'.");
  return undefined;
}

export function parseEdgeList(source: Source, layout = findEdgeLayout(source)): Graph {
  const { delimiter, title, header, body, ends = [0, 1] } = layout;
  if (body.length === 0) {
    throw new FormatError(source.name, 'no edges were found. Put two node names on each line.');
  }
  checkGuessedEncoding(source);
  if (title) note(source, `line ${title.line} was taken for a title, and passed over.`);
  const weightColumn = findWeightColumn(source, layout);
  const width = header?.cells.length ?? commonest(body.map(({ cells }) => cells.length));
  const reader = new CellReader(
    source,
    delimiter,
    weightColumn === undefined ? [] : [weightColumn],
  );
  const graph = new GraphBuilder(source.name);
  // The first line that starts like a comment, but has as many cells as an edge.
  let doubtfulLine: number | undefined;
  for (const raw of readRows(source, delimiter)) {
    if (raw.line < body[0].line) continue;
    if (raw.commented) {
      if (widthOf(raw) === width) doubtfulLine ??= raw.line;
      continue;
    }
    const row = withoutAttributes(raw);
    const [from = '', to = ''] = ends.map((j) => row.cells[j]);
    const refuse = (problem: string): never => {
      throw new FormatError(
        source.name,
        `the edge of ${describeValue(from || to)} ${problem}`,
        row.line,
      );
    };
    if (!from || !to) refuse('lacks an end. Put two node names on each line.');
    if (widthOf(row) > width) {
      refuse(
        `has ${widthOf(row)} cells where the list has ${width}. Give every edge the same cells, and quote names that hold the delimiter.`,
      );
    }
    let weight: number | undefined;
    if (weightColumn !== undefined) {
      const cell = row.cells[weightColumn];
      weight = cell ? reader.read(row, weightColumn) : undefined;
      if (!Number.isFinite(weight)) {
        refuse(
          `has ${cell ? describeValue(cell) : 'nothing'} for a weight. Give every edge a number.`,
        );
      }
    }
    graph.addEdge(graph.addNode(cleanName(from)), graph.addNode(cleanName(to)), weight);
  }
  if (doubtfulLine)
    note(
      source,
      `line ${doubtfulLine} was taken for a comment. If it is an edge, quote its first name.`,
    );
  if (graph.conflicts > 0) {
    note(source, `edges listed with two weights keep the smaller (${graph.conflicts} in all).`);
  }
  const result = graph.finish();
  // A first edge between two words that never come again may have been a header.
  const isFirstApart =
    result.edges.length > 2 && result.edges.slice(1).every(([a, b]) => a > 1 && b > 1);
  if (
    isFirstApart &&
    !header &&
    source.options.header === undefined &&
    result.nodes.slice(0, 2).every(isText)
  ) {
    note(
      source,
      `line ${body[0].line} was read as an edge. If it is a header, set the option \`header\`.`,
    );
  }
  return result;
}
