// The parsers again, for every format: these can wait while a format's reader is loaded.
import { checkFiles, checkParseOptions } from './arguments.js';
import { FormatError } from './errors.js';
import { isTu, parseGraphs, parseTable } from './parse.js';
import {
  checkShapeOptions,
  parseShapes,
  graphsToShapes,
  tableToShape,
  type Shape,
  type ShapeOptions,
} from './shapes.js';
import { ON_DEMAND, onDemandFormatOf } from './signatures.js';
import { leadingText, unpackSource, type Source } from './source.js';
import type { Graph, InputFile, ParseOptions, Table } from './types.js';

/** What a file holds, or else a source that the synchronous parsers can read. */
type Loaded = { source: Source; what?: string; table?: Table; graphs?: Graph[] };

async function load(file: InputFile, options: ParseOptions, needsNumbers = false): Promise<Loaded> {
  const source = unpackSource(file, options);
  const format = onDemandFormatOf(source.extension, leadingText(source.bytes));
  if (!format) return { source };
  const what = ON_DEMAND[format];
  switch (format) {
    case 'xlsx': {
      const { openSheet } = await import('./workbook/sheet.js');
      return { source: await openSheet(source, needsNumbers) };
    }
    case 'hdf5': {
      const { parseHdf5 } = await import('./hdf5/table.js');
      return { source, what, table: await parseHdf5(source) };
    }
    case 'graphml': {
      const { parseGraphMl } = await import('./graphs/graphml.js');
      return { source, what, graphs: await parseGraphMl(source) };
    }
    case 'gexf': {
      const { parseGexf } = await import('./graphs/gexf.js');
      return { source, what, graphs: await parseGexf(source) };
    }
  }
}

/**
 * Parses what `parseTable` does, and `.h5ad`, Cell Ranger's `.h5` and `.xlsx`. Genes are rows.
 *
 * @param input One file, or the files of a 10x folder.
 * @param options As for `parseTable`. `sheet` chooses in a workbook, and `layer` in an `.h5ad`.
 * @returns The table, which is sparse if the file's matrix is.
 * @throws A `FormatError` if the file cannot be read, or is past the `limits`.
 * @example
 * ```js
 * import { parseTableAsync } from 'tfjs-ot/formats';
 *
 * const file = new File(['gene,S1,S2\nTP53,1,2\n'], 'counts.csv'); // or a dropped pbmc.h5ad
 * const table = await parseTableAsync({ name: file.name, bytes: await file.arrayBuffer() });
 * console.log(table.shape); // [1, 2]
 * ```
 */
export async function parseTableAsync(
  input: InputFile | readonly InputFile[],
  options: ParseOptions = {},
): Promise<Table> {
  checkParseOptions('parseTableAsync', options);
  const files = checkFiles('parseTableAsync', input);
  if (files.length > 1) return parseTable(files, options);
  const { source, what, table, graphs } = await load(files[0], options, true);
  if (graphs) throw new FormatError(source.name, `this is ${what}, where a table is needed.`);
  return table ?? parseTable(source, source.options);
}

/**
 * Parses what `parseGraphs` does, and GraphML, GEXF and edge lists in `.xlsx`.
 *
 * @param input One file or several, or the files of a TU folder.
 * @param options As for `parseGraphs`.
 * @returns The graphs of each file, in order.
 * @throws A `FormatError` if a file cannot be read, or is past the `limits`.
 * @example
 * ```js
 * import { parseGraphsAsync } from 'tfjs-ot/formats';
 *
 * const xml = '<graphml><graph><node id="a"/><node id="b"/><edge source="a" target="b"/></graph></graphml>';
 * const [graph] = await parseGraphsAsync({ name: 'pair.graphml', bytes: new TextEncoder().encode(xml) });
 * console.log(graph.edges); // [[0, 1]]
 * ```
 */
export async function parseGraphsAsync(
  input: InputFile | readonly InputFile[],
  options: ParseOptions = {},
): Promise<Graph[]> {
  checkParseOptions('parseGraphsAsync', options);
  const files = checkFiles('parseGraphsAsync', input);
  if (isTu(files)) return parseGraphs(files, options);
  const found: Graph[][] = [];
  for (const file of files) {
    const { source, what, table, graphs } = await load(file, options);
    if (table) throw new FormatError(source.name, `this is ${what}, where a graph is needed.`);
    found.push(graphs ?? parseGraphs(source, source.options));
  }
  return found.flat();
}

/**
 * Parses what `parseShapes` does, and every format of `parseTableAsync` and `parseGraphsAsync`.
 *
 * @param input One file or several, or the files of a TU folder.
 * @param options As for `parseShapes`.
 * @returns The shapes of each file, in order.
 * @throws A `FormatError` if a file cannot be read, or is past the `limits`.
 * @example
 * ```js
 * import { parseShapesAsync } from 'tfjs-ot/formats';
 *
 * const xml = '<gexf><graph><nodes><node id="a"/></nodes></graph></gexf>';
 * const [shape] = await parseShapesAsync({ name: 'dot.gexf', bytes: new TextEncoder().encode(xml) });
 * console.log(shape.kind); // graph
 * ```
 */
export async function parseShapesAsync(
  input: InputFile | readonly InputFile[],
  options: ShapeOptions = {},
): Promise<Shape[]> {
  checkShapeOptions('parseShapesAsync', options);
  const files = checkFiles('parseShapesAsync', input);
  if (isTu(files)) return parseShapes(files, options);
  const found: Shape[][] = [];
  for (const file of files) {
    const { source, table, graphs } = await load(file, options);
    if (graphs) found.push(graphsToShapes(source.name, graphs));
    else if (table) found.push([tableToShape(source, table, options.kind ?? 'points')]);
    else found.push(parseShapes(source, source.options));
  }
  return found.flat();
}
