// GCT 1.2 and 1.3: a table under a line of sizes, with metadata above and beside the numbers.
import { checkClaim, CUT_SHORT, FormatError } from '../errors.js';
import type { Source } from '../source.js';
import { Lines } from '../text/lines.js';
import { findDelimiter, readRows } from '../text/records.js';
import type { DenseTable } from '../types.js';
import { findStatedColumns } from './column-options.js';
import { readBody } from './delimited.js';
import { checkShape } from './shape.js';
import { withoutSummaryRows } from './summary-rows.js';

export const GCT_VERSION = /^\s*"?#1\.([23])"?[\s,;"]*$/;

export function parseGct(source: Source): DenseTable {
  const lines: Lines = new Lines(source);
  let first = lines.next();
  while (first?.trim() === '') first = lines.next();
  const version = GCT_VERSION.exec(first ?? '')?.[1];
  if (!version)
    lines.fail('a GCT file starts with #1.2 or #1.3. If it is a plain table, name it .tsv.');
  const sizes =
    lines
      .requireWords('its sizes')
      .join(' ')
      .match(/[^\s,;"]+/g) ?? [];
  const rows = lines.integer(sizes[0], 'the number of rows');
  const columns = lines.integer(sizes[1], 'the number of columns');
  const [rowFields, columnFields] =
    version === '2'
      ? [1, 0]
      : [2, 3].map((i) => lines.integer(sizes[i] ?? '0', 'a metadata count'));
  const width = 1 + rowFields + columns;
  checkClaim(source.name, rows * columns, 'entries', 1, source.bytes.length);
  checkShape(source.name, rows, columns);

  const delimiter = findDelimiter(source, (cells, mark) => (mark === ' ' ? 0.5 : 1));
  let header: string[] | undefined;
  let headerRowsLeft = 1 + columnFields;
  let firstLine = Infinity;
  for (const { cells, line } of readRows(source, delimiter)) {
    if (line <= lines.number) continue;
    if (!header && cells.findLastIndex((cell) => cell !== '') + 1 !== width) {
      const problem = `the header does not name the ${columns} columns that line ${lines.number} promises. Correct one of them.`;
      throw new FormatError(source.name, problem, line);
    }
    header ??= cells;
    firstLine = line + 1;
    headerRowsLeft--;
    if (headerRowsLeft === 0) break;
  }
  if (!header) lines.fail(`the file ends before its header. ${CUT_SHORT}`);

  const { dropped, name = 0 } = findStatedColumns(source, header, width);
  const numberColumns = Array.from({ length: columns }, (_, j) => 1 + rowFields + j).filter(
    (j) => !dropped.has(j) && j !== name,
  );
  const table = readBody(source, {
    delimiter,
    firstLine,
    width,
    header,
    hasHeader: true,
    naming: { columns: [name] },
    numberColumns,
  });
  if (table.shape[0] !== rows) {
    const advice = table.shape[0] < rows ? CUT_SHORT : 'Correct that number.';
    lines.fail(`the header promises ${rows} rows, but there are ${table.shape[0]}. ${advice}`);
  }
  return withoutSummaryRows(source, table);
}
