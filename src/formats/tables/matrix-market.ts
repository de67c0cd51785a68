// Matrix Market: coordinate files give sparse tables, array files dense ones.
import { checkClaim, formatCount } from '../errors.js';
import type { Source } from '../source.js';
import { Lines } from '../text/lines.js';

import type { Table } from '../types.js';
import { checkShape, unnamed } from './shape.js';
import { Triplets } from './triplets.js';

export const MATRIX_MARKET_BANNER = /^\s*%%?MatrixMarket/i;

/** The factor by which an entry is mirrored across the diagonal. */
const MIRRORS = new Map([
  ['general', 0],
  ['symmetric', 1],
  ['hermitian', 1],
  ['skew-symmetric', -1],
]);

function readBanner(lines: Lines): { sparse: boolean; pattern: boolean; mirror: number } {
  let banner = lines.next();
  while (banner?.trim() === '') banner = lines.next();
  const [, object, format, field, symmetry] = (banner ?? '').trim().toLowerCase().split(/\s+/);
  if (field === 'complex')
    lines.fail('the matrix is complex. Export its real part or its modulus.');
  const mirror = MIRRORS.get(symmetry ?? 'general');
  if (
    !MATRIX_MARKET_BANNER.test(banner ?? '') ||
    object !== 'matrix' ||
    !/^(coordinate|array)$/.test(format) ||
    mirror === undefined
  ) {
    lines.fail("the first line must be like '%%MatrixMarket matrix coordinate real general'.");
  }
  return { sparse: format === 'coordinate', pattern: field === 'pattern', mirror };
}

export function parseMatrixMarket(source: Source): Table {
  const lines = new Lines(source);
  const { sparse, pattern, mirror } = readBanner(lines);
  const sizes = lines.requireWords('its sizes', '%');
  const rows = lines.integer(sizes[0], 'the number of rows');
  const columns = lines.integer(sizes[1], 'the number of columns');
  if (mirror && rows !== columns) {
    lines.fail(`a symmetric matrix must be square, not ${rows} × ${columns}. Correct the header.`);
  }
  const inArray = mirror ? (rows * (rows + mirror)) / 2 : rows * columns;
  const count = sparse ? lines.integer(sizes[2], 'the number of entries') : inArray;
  const stored = sparse ? count * (mirror ? 2 : 1) : rows * columns;
  checkClaim(source.name, count, 'entries', sparse ? 4 : 2, source.bytes.length);
  checkShape(source.name, rows, columns, stored);
  const promised = `the ${formatCount(count)} entries that its header promises`;
  const entry = new Float64Array(sparse ? (pattern ? 2 : 3) : 1);
  const readEntry = (): void => {
    if (lines.nextPlainNumbers(entry)) return;
    const words = lines.requireWords(promised, '%');
    if (words.length > entry.length) {
      lines.fail(
        `an entry has ${entry.length} numbers here, not ${words.length}. Correct that line.`,
      );
    }
    for (let k = 0; k < entry.length; k++) entry[k] = lines.value(words[k], "an entry's number");
  };

  let storage;
  if (sparse) {
    const triplets = new Triplets(stored);
    for (let k = 0; k < count; k++) {
      readEntry();
      const i = lines.integer(entry[0], 'the row', 1, rows) - 1;
      const j = lines.integer(entry[1], 'the column', 1, columns) - 1;
      const value = pattern ? 1 : entry[2];
      triplets.add(i, j, value);
      if (mirror && i !== j) triplets.add(j, i, mirror * value);
    }
    storage = triplets.compress(rows, columns);
  } else {
    const values = new Float64Array(stored);
    for (let j = 0; j < columns; j++) {
      for (let i = mirror ? j + (mirror < 0 ? 1 : 0) : 0; i < rows; i++) {
        readEntry();
        values[i * columns + j] = entry[0];
        if (mirror) values[j * columns + i] = mirror * values[i * columns + j];
      }
    }
    storage = { values };
  }
  if (lines.nextWords('%')) lines.fail(`the file goes on after ${promised}. Correct the header.`);
  return { ...storage, ...unnamed(rows, columns) };
}
