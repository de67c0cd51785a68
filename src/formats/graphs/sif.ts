// Cytoscape's SIF: a node, a kind of interaction and its partners on each line, or a node alone.
import { describeValue } from '../../checks/describe.js';
import { FormatError } from '../errors.js';
import { cleanName } from '../names.js';
import { note, type Source } from '../source.js';
import { checkGuessedEncoding } from '../text/encoding.js';
import { findDelimiter, readRows } from '../text/records.js';
import type { Graph } from '../types.js';
import { GraphBuilder } from './builder.js';

/** SIF has no header, but Pathway Commons and spreadsheets add one, and then further columns. */
const HEADER = /^(participant_a|source|from|node ?1)\t.*\t(participant_b|target|to|node ?2)$/i;

/** Tabs if any line uses them, so that names may hold spaces. */
function findSifDelimiter(source: Source): string {
  if (source.options.delimiter) return source.options.delimiter;
  for (const { cells, commented } of readRows(source, '\t')) {
    if (!commented && cells[2]) return '\t';
  }
  return findDelimiter(source, (cells) => (cells.length > 2 ? 1 : 0));
}

export function parseSif(source: Source): Graph[] {
  checkGuessedEncoding(source);
  const graph = new GraphBuilder(source.name);
  let hasHeader: boolean | undefined;
  for (const { cells, line, commented } of readRows(source, findSifDelimiter(source))) {
    if (commented) continue;
    if (hasHeader === undefined) {
      hasHeader = source.options.header ?? HEADER.test(cells.slice(0, 3).join('\t'));
      if (hasHeader) {
        note(source, `line ${line} was taken for a header, and three columns were read.`);
        continue;
      }
    }
    const [name, interaction, ...rest] = cells;
    const partners = rest.slice(0, hasHeader ? 1 : undefined).filter((cell) => cell !== '');
    if (!name || (interaction && partners.length === 0)) {
      throw new FormatError(
        source.name,
        `the interaction of ${describeValue(name || partners[0] || interaction)} lacks an end. ` +
          'Write a node, a kind of interaction and its partners, as in: A pp B.',
        line,
      );
    }
    const node = graph.addNode(cleanName(name));
    for (const partner of partners) graph.addEdge(node, graph.addNode(cleanName(partner)));
  }
  const result = graph.finish();
  if (result.edges.length === 0) throw new FormatError(source.name, 'no interactions were found.');
  return [result];
}
