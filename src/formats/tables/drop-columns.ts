// The option `dropColumns`, for the formats that hold only numbers and give their names apart.
import { FormatError } from '../errors.js';
import { note, type Source } from '../source.js';
import type { Table } from '../types.js';
import { findStatedColumns, listColumns, UnknownColumnError } from './column-options.js';
import { forEachEntry, isSparse } from './shape.js';
import { Triplets } from './triplets.js';

export function withoutDroppedColumns(
  source: Pick<Source, 'name' | 'options'>,
  table: Table,
): Table {
  const { nameColumn, dropColumns = [] } = source.options;
  if (nameColumn !== undefined) {
    const problem = 'this format has no column of names to choose with the option `nameColumn`.';
    throw new UnknownColumnError(source.name, problem, nameColumn);
  }
  if (dropColumns.length === 0) return table;
  const [rows, width] = table.shape;
  const { dropped } = findStatedColumns(source, table.columnNames, width);
  if (dropped.size === 0) return table;
  if (dropped.size === width)
    throw new FormatError(source.name, 'the option `dropColumns` leaves no column.');
  note(
    source,
    `column ${listColumns([...dropped], table.columnNames)} was left out, as the option \`dropColumns\` says.`,
  );

  let columns = 0;
  const places = table.columnNames.map((_, j) => (dropped.has(j) ? -1 : columns++));
  const frame = {
    shape: [rows, columns] as Table['shape'],
    rowNames: table.rowNames,
    columnNames: table.columnNames.filter((_, j) => !dropped.has(j)),
  };
  if (!isSparse(table))
    return { ...frame, values: table.values.filter((_, k) => places[k % width] >= 0) };
  const triplets = new Triplets(table.values.length);
  forEachEntry(table, (i, j, value) => {
    if (places[j] >= 0) triplets.add(i, places[j], value);
  });
  return { ...frame, ...triplets.compress(rows, columns) };
}
