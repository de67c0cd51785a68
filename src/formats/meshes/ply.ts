// Stanford PLY, text or binary in either byte order.
import { describeValue } from '../../checks/describe.js';
import { SCALARS, viewOf } from '../binary.js';
import { checkClaim, checkLimit, CUT_SHORT, FormatError } from '../errors.js';
import { leadingText, type Source } from '../source.js';
import { Lines } from '../text/lines.js';

import type { Mesh } from '../types.js';
import { MeshBuilder } from './builder.js';

interface Property {
  name: string;
  /** A key of `SCALARS`. */
  type: string;
  /** For a list, the type of its length. */
  lengthType?: string;
}

interface Element {
  name: string;
  count: number;
  properties: Property[];
}

/** Reads the next number of the body. */
type Next = (type: string) => number;

const TYPES = new Map(
  Object.entries({
    i1: ['char', 'int8'],
    u1: ['uchar', 'uint8'],
    i2: ['short', 'int16'],
    u2: ['ushort', 'uint16'],
    i4: ['int', 'int32'],
    u4: ['uint', 'uint32'],
    i8: ['int64'],
    u8: ['uint64'],
    f4: ['float', 'float32'],
    f8: ['double', 'float64'],
  }).flatMap(([code, names]) => names.map((name) => [name, code] as const)),
);
const MOST_HEADER_BYTES = 1 << 16;
const ENDS_EARLY = 'the data that its header promises';

function readHeader(lines: Lines): Element[] {
  if (lines.nextWords()?.[0].toLowerCase() !== 'ply') {
    lines.fail("a PLY file starts with 'ply'. Export the mesh again.");
  }
  const typeOf = (word = ''): string =>
    TYPES.get(word) ?? lines.fail(`${describeValue(word)} is not a PLY type. Correct that line.`);
  const elements: Element[] = [];
  for (;;) {
    const [keyword, ...words] = lines.requireWords("'end_header'");
    if (keyword === 'end_header') return elements;
    if (keyword === 'element') {
      elements.push({
        name: words[0] ?? '',
        count: lines.integer(words[1], 'the count'),
        properties: [],
      });
    } else if (keyword === 'property') {
      const element = elements.at(-1) ?? lines.fail('a property must follow an element.');
      element.properties.push(
        words[0] === 'list'
          ? { name: words[3], type: typeOf(words[2]), lengthType: typeOf(words[1]) }
          : { name: words[1], type: typeOf(words[0]) },
      );
    }
  }
}

function textBody(lines: Lines): Next {
  let words: string[] = [];
  let position = 0;
  return () => {
    if (position === words.length) {
      words = lines.requireWords(ENDS_EARLY);
      position = 0;
    }
    // Normals may be NaN; coordinates are checked when they are used.
    return lines.value(words[position++], 'a value');
  };
}

function binaryBody({ name, bytes }: Source, start: number, littleEndian: boolean): Next {
  const view = viewOf(bytes);
  let end = start;
  return (type) => {
    const at = end;
    end += Number(type[1]);
    if (end > bytes.length) {
      throw new FormatError(name, `the file ends before ${ENDS_EARLY}. ${CUT_SHORT}`);
    }
    return SCALARS.get(type)!(view, at, littleEndian);
  };
}

function openBody(source: Source): { elements: Element[]; next: Next } {
  const start = leadingText(source.bytes, MOST_HEADER_BYTES);
  const order = /^ply\s[^]*?format\s+binary_(little|big)_endian/i.exec(start)?.[1];
  if (!order) {
    const lines = new Lines(source);
    return { elements: readHeader(lines), next: textBody(lines) };
  }
  const end = /[\r\n]end_header *(\r\n|\n|\r)/.exec(start);
  if (!end) throw new FormatError(source.name, `its header has no end. ${CUT_SHORT}`);
  const length = end.index + end[0].length;
  const bytes = source.bytes.subarray(0, length);
  const header = new Lines({ ...source, bytes, options: { encoding: 'latin1' } });
  return {
    elements: readHeader(header),
    next: binaryBody(source, length, order.toLowerCase() === 'little'),
  };
}

export function parsePly(source: Source): Mesh {
  const { elements, next } = openBody(source);
  const fail = (problem: string): never => {
    throw new FormatError(source.name, `${problem} Export the mesh again, as triangles.`);
  };
  for (const { name, count, properties } of elements) {
    const what = `${describeValue(name)} elements`;
    checkClaim(source.name, count, what, properties.length || 1, source.bytes.length);
    if (name === 'vertex') checkLimit(source.name, 'vertices', count);
    if (name === 'face') checkLimit(source.name, 'triangles', count);
    if (name === 'tristrips' && count > 0) fail('it holds triangle strips.');
  }

  const mesh = new MeshBuilder(source.name);
  for (const { name, count, properties } of elements.filter(({ count }) => count > 0)) {
    const find = (wanted: RegExp, isList: boolean, what: string): number => {
      const index = properties.findIndex(
        (property) => wanted.test(property.name) && isList === Boolean(property.lengthType),
      );
      return index >= 0 ? index : fail(`its ${name} element has no ${what}.`);
    };
    const axes =
      name === 'vertex' && ['x', 'y', 'z'].map((axis) => find(RegExp(`^${axis}$`), false, axis));
    const corners = name === 'face' ? find(/^vertex_ind(ex|ices)$/, true, 'vertex_indices') : -1;
    const values = new Float64Array(properties.length);
    for (let i = 0; i < count; i++) {
      properties.forEach(({ type, lengthType }, p) => {
        values[p] = next(lengthType ?? type);
        if (!lengthType) return;
        if (!Number.isInteger(values[p]) || values[p] < 0) {
          fail(`${name} ${i} has a list of ${values[p]} numbers.`);
        }
        checkClaim(source.name, values[p], 'numbers in a list', 1, source.bytes.length);
        const list = Array.from({ length: values[p] }, () => next(type));
        if (p === corners) mesh.addFace(list);
      });
      if (axes) mesh.addVertex([values[axes[0]], values[axes[1]], values[axes[2]]]);
    }
  }
  return mesh.finish();
}
