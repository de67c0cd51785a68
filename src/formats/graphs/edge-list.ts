// One edge a line: two node names and perhaps a weight.
import { describeValue } from '../../checks/describe.js';
import { FormatError } from '../errors.js';
import { cleanName } from '../names.js';
import { note, type Source } from '../source.js';
import { CellReader } from '../text/cell-reader.js';
import { isNumber, isText } from '../text/numbers.js';
import { commonest, findDelimiter, readRows, sampleRows, type Row } from '../text/records.js';
import type { Graph } from '../types.js';
import { GraphBuilder } from './builder.js';

const END_HEADING = /^(source|target|from|to|src|dst|dest|start|end|head|tail)([\W_]?(node|id))*$/i;
const WEIGHT_HEADING = /weight|length|dist|cost/i;

export interface EdgeLayout {
  delimiter: string;
  header?: Row;
  /** The first edges. */
  body: Row[];
  /** Whether the header has the usual words, such as source and target. */
  headed: boolean;
}

/** networkx writes attributes as a Python dictionary, of which only the weight is kept. */
function withoutAttributes(row: Row): Row {
  if (!row.cells[2]?.startsWith('{')) return row;
  const weight = /'weight': *([^ ,}]+)/.exec(row.cells.slice(2).join(' '))?.[1];
  return { ...row, cells: [...row.cells.slice(0, 2), ...(weight ? [weight] : [])] };
}

function widthOf({ cells }: Row): number {
  return cells.findLastIndex((cell) => cell !== '') + 1;
}

export function findEdgeLayout(source: Source): EdgeLayout {
  const delimiter = findDelimiter(source, (cells, mark) => {
    if (cells[2]?.startsWith('{')) return 2;
    // Names hold spaces and weights hold commas, so those two are the weaker signs.
    const isSplitNumber =
      mark === ',' && cells.length === 2 && /\s\d+$/.test(cells[0]) && /^\d+$/.test(cells[1]);
    return isSplitNumber ? 0.25 : mark === ' ' ? 0.5 : 1;
  });
  const rows = sampleRows(source, delimiter)
    .filter((row) => !row.marked)
    .map(withoutAttributes);
  const width = commonest(rows.map(widthOf).reverse());
  const isTitle = (row: Row): boolean =>
    widthOf(row) !== width &&
    !row.cells.slice(0, 2).some(isNumber) &&
    (widthOf(row) < 2 || widthOf(row) > 3);
  const start = rows.findIndex((row) => !isTitle(row));
  if (start < 0 || width < 2) {
    throw new FormatError(source.name, 'no edges were found. Put two node names on each line.');
  }
  const [first, ...rest] = rows.slice(start);
  const [a, b] = first.cells;
  const headed =
    (END_HEADING.test(a) && END_HEADING.test(b)) ||
    (/^(node|vertex|id|gene|protein|v)[\W_]?[1a]$/i.test(a) &&
      a.slice(0, -1) === b?.slice(0, -1) &&
      /[2b]$/i.test(b) &&
      !rest.some(({ cells }) => cells.includes(a) || cells.includes(b)));
  const isOverNumbers = (cell: string, j: number): boolean =>
    isText(cell) && rest.length > 0 && rest.every(({ cells }) => isNumber(cells[j] ?? ''));
  const overNumbers =
    first.cells.every((cell) => !isNumber(cell)) &&
    first.cells.some(
      (cell, j) =>
        isOverNumbers(cell, j) && (j > 1 || isOverNumbers(first.cells[1 - j] ?? '', 1 - j)),
    );
  if (start > 0) note(source, `line ${rows[0].line} was taken for a title, and passed over.`);
  return (source.options.header ?? (headed || overNumbers))
    ? { delimiter, header: first, body: rest, headed }
    : { delimiter, body: [first, ...rest], headed: false };
}

/** Under a header the weights are the column named so; without one, a third column of numbers. */
function findWeightColumn(source: Source, { header, body }: EdgeLayout): number | undefined {
  const named = header?.cells.findIndex((cell, j) => j > 1 && WEIGHT_HEADING.test(cell)) ?? -1;
  if (named >= 0) return named;
  const width = widthOf(header ?? body[0]);
  if (width === 3 && body.some(({ cells }) => isNumber(cells[2] ?? ''))) return 2;
  if (width > 2) note(source, "only two columns were read. To use another, head it 'weight'.");
  return undefined;
}

export function parseEdgeList(source: Source, layout = findEdgeLayout(source)): Graph {
  const { delimiter, header, body } = layout;
  if (body.length === 0) throw new FormatError(source.name, 'there are no edges below the header.');
  const weightColumn = findWeightColumn(source, layout);
  const width =
    header?.cells.length ?? Math.max(2, commonest(body.map(({ cells }) => cells.length)));
  const reader = new CellReader(source, delimiter, weightColumn ? [weightColumn] : []);
  const graph = new GraphBuilder(source.name);
  for (const raw of readRows(source, delimiter)) {
    if (raw.line < body[0].line || raw.marked) continue;
    const row = withoutAttributes(raw);
    const [from, to] = row.cells;
    const refuse = (problem: string): never => {
      throw new FormatError(
        source.name,
        `the edge from ${describeValue(from)} ${problem}`,
        row.line,
      );
    };
    if (!from || !to) refuse('lacks an end. Put two node names on each line.');
    if (widthOf(row) > width) {
      refuse(
        `has ${widthOf(row)} cells where the list has ${width}. Quote names that hold the delimiter.`,
      );
    }
    let weight: number | undefined;
    if (weightColumn) {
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
  if (graph.conflicts > 0) {
    note(source, `edges listed with two weights keep the smaller (${graph.conflicts} in all).`);
  }
  return graph.finish();
}
