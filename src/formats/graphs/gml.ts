// GML: keys and values, where a value may be a list of more in square brackets.
import { describeValue } from '../../checks/describe.js';
import { CUT_SHORT, FormatError } from '../errors.js';
import type { Source } from '../source.js';
import { checkGuessedEncoding } from '../text/encoding.js';
import { decodeEntities } from '../text/entities.js';
import { Lines } from '../text/lines.js';
import type { Graph } from '../types.js';
import { AttributedGraph } from './attributed.js';

/** A string, which may go on in the next line; a bracket; a comment; or a word. */
const TOKEN = /"[^"]*"?|[[\]]|#.*|[^\s[\]"]+/g;
const KEY = /^[\p{L}_]/u;

function* readTokens(lines: Lines): Generator<string, void> {
  let openString = '';
  for (let line = lines.next(); line !== undefined; line = lines.next()) {
    if (openString && !line.includes('"')) {
      openString += ` ${line}`;
      continue;
    }
    const tokens = (openString ? `${openString} ${line}` : line).match(TOKEN) ?? [];
    openString = '';
    for (const token of tokens) {
      if (/^"[^"]*$/.test(token)) openString = token;
      else if (token[0] !== '#') yield token;
    }
  }
  if (openString) lines.fail('a quote is never closed. Close or remove it.');
}

export function parseGml(source: Source): Graph[] {
  checkGuessedEncoding(source);
  const lines = new Lines(source);
  const graphs: Graph[] = [];
  let graph = new AttributedGraph(source);
  /** The keys of the lists that are open, outermost first. */
  const path: string[] = [];
  /** The plain values of the node or edge that is open. */
  let fields = new Map<string, string>();

  const closeList = (): void => {
    const isInGraph = path[0] === 'graph';
    const closed = path.pop() ?? lines.fail("a ']' closes nothing. Remove it.");
    if (isInGraph && path.length === 0) {
      graphs.push(graph.finish());
      graph = new AttributedGraph(source);
    } else if (isInGraph && path.length === 1 && closed === 'node') {
      const label = fields.get('label') || fields.get('name');
      graph.addNode(fields.get('id'), label, lines.number);
    } else if (isInGraph && path.length === 1 && closed === 'edge') {
      const [from, to] = [fields.get('source'), fields.get('target')];
      fields.delete('source');
      fields.delete('target');
      graph.addEdge({ from, to, attributes: fields, line: lines.number });
    }
    if (path.length < 2) fields = new Map();
  };

  let key: string | undefined;
  for (const token of readTokens(lines)) {
    if (key === undefined) {
      if (token === ']') closeList();
      else if (KEY.test(token)) key = token;
      else lines.fail(`GML has a key here, not ${describeValue(token)}. Correct that line.`);
      continue;
    }
    if (token === ']') lines.fail(`${describeValue(key)} has no value. Correct that line.`);
    if (token === '[') path.push(key.toLowerCase());
    else if (path.length === 2) fields.set(key, decodeEntities(token.replace(/^"|"$/g, '')));
    key = undefined;
  }
  if (path.length > 0)
    lines.fail(`the file ends inside ${describeValue(path.at(-1))}. ${CUT_SHORT}`);
  if (graphs.length === 0) throw new FormatError(source.name, "it holds no GML 'graph [ … ]'.");
  return graphs;
}
