// Rows that sum up a table, and are none of its features.
import { describeValue } from '../../checks/describe.js';
import { FormatError } from '../errors.js';
import { note, type Source } from '../source.js';
import type { DenseTable } from '../types.js';
import { COUNTER_SUMMARY } from './headings.js';
import { linesOf, recordLines } from './places.js';

/** Whether the last row is called a total, and holds the sums of the others where it holds anything. */
function endsInTotals({ values, shape: [rows, columns], rowNames }: DenseTable): boolean {
  if (rows < 3 || !/^(grand )?(totals?|sum):?$/i.test(rowNames[rows - 1])) return false;
  const last = values.length - columns;
  const sums = new Float64Array(columns);
  for (let k = 0; k < last; k++) sums[k % columns] += values[k] || 0;
  return sums.every((sum, j) => !(Math.abs(values[last + j] - sum) > 1e-3 * Math.abs(sum)));
}

/** Leaves out a last row of totals, and the read counters' summaries. It takes the table over. */
export function withoutSummaryRows(source: Source, table: DenseTable): DenseTable {
  const { values, shape, rowNames } = table;
  const [rows, columns] = shape;
  const lines = linesOf(table);
  const summaries = rowNames.filter((name) => COUNTER_SUMMARY.test(name));
  // Alone, 'ambiguous' may well be a feature.
  const unwanted = new Set(summaries.join() === 'ambiguous' ? [] : summaries);
  if (unwanted.size > 0) {
    const list = summaries.map(describeValue).join(', ');
    note(source, `the read counter's summary rows were left out: ${list}. To keep one, rename it.`);
  }
  if (endsInTotals(table)) {
    note(source, `the row of totals${lines ? ` on line ${lines.at(-1)}` : ''} was left out.`);
    unwanted.add(rowNames[rows - 1]);
  }
  if (unwanted.size === 0) return table;

  const kept = [...rowNames.keys()].filter((i) => !unwanted.has(rowNames[i]));
  if (kept.length === 0) throw new FormatError(source.name, 'it holds only summary rows.');
  kept.forEach((i, k) => values.copyWithin(k * columns, i * columns, (i + 1) * columns));
  const result: DenseTable = {
    values: values.slice(0, kept.length * columns),
    shape: [kept.length, columns],
    rowNames: kept.map((i) => rowNames[i]),
    columnNames: table.columnNames,
  };
  if (lines)
    recordLines(
      result,
      kept.map((i) => lines[i]),
    );
  return result;
}
