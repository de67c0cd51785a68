// Several tables as one, joined by their sample names.
import { describeValue } from '../../checks/describe.js';
import { checkLimit } from '../../formats/errors.js';
import { forEachEntry, isSparse } from '../../formats/tables/shape.js';
import { Triplets } from '../../formats/tables/triplets.js';
import type { Table } from '../../formats/types.js';
import { UserError } from '../errors.js';

export interface Part {
  path: string;
  table: Table;
  /** The row of the result for each of its rows, or −1 to leave it out. */
  targets: Int32Array;
}

/** For each row of the result, the columns that no part fills. Rows with the same parts share a list. */
function findGaps(parts: Part[], rowNames: string[], samples: string[]): number[][] {
  const owners = rowNames.map((): number[] => []);
  parts.forEach(({ targets }, p) => targets.forEach((row) => owners[row]?.push(p)));
  const known = new Map<string, number[]>();
  const gapsOf = (row: number): number[] => {
    const filled = new Map<string, string>();
    for (const { path, table } of owners[row].map((p) => parts[p])) {
      for (const sample of table.columnNames) {
        if (filled.has(sample)) {
          throw new UserError(
            `${filled.get(sample)} and ${path} both give ${describeValue(rowNames[row])} for the ` +
              `sample ${describeValue(sample)}. Rename one of the samples, or run each file alone.`,
          );
        }
        filled.set(sample, path);
      }
    }
    return [...samples.keys()].filter((j) => !filled.has(samples[j]));
  };
  return owners.map((list, row) => {
    const key = list.join();
    if (!known.has(key)) known.set(key, gapsOf(row));
    return known.get(key)!;
  });
}

/** Every sample of every part is kept, and what no part gives is missing. Sparse if any part is. */
export function stack(parts: Part[], rowNames: string[]): Table {
  const [first] = parts;
  if (
    parts.length === 1 &&
    first.targets.length === rowNames.length &&
    first.targets.every((row, i) => row === i)
  ) {
    return first.table;
  }
  const columnNames = [...new Set(parts.flatMap(({ table }) => table.columnNames))];
  const columnOf = new Map(columnNames.map((name, j) => [name, j]));
  const [rows, columns] = [rowNames.length, columnNames.length];
  const gaps = findGaps(parts, rowNames, columnNames);
  const copyInto = (put: (row: number, column: number, value: number) => unknown): void => {
    for (const { table, targets } of parts) {
      const places = table.columnNames.map((name) => columnOf.get(name)!);
      forEachEntry(table, (i, j, value) => {
        if (targets[i] >= 0) put(targets[i], places[j], value);
      });
    }
    gaps.forEach((list, row) => list.forEach((column) => put(row, column, NaN)));
  };

  const frame = { shape: [rows, columns] as Table['shape'], rowNames, columnNames };
  if (!parts.some(({ table }) => isSparse(table))) {
    checkLimit('the stacked table', 'entries', rows * columns);
    const values = new Float64Array(rows * columns);
    copyInto((row, column, value) => (values[row * columns + column] = value));
    return { ...frame, values };
  }
  let stored = 0;
  copyInto((_row, _column, value) => {
    if (value !== 0) checkLimit('the stacked table', 'entries', ++stored);
  });
  const triplets = new Triplets(stored);
  copyInto((row, column, value) => triplets.add(row, column, value));
  return { ...frame, ...triplets.compress(rows, columns) };
}
