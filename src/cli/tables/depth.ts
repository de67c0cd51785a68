// --normalize depth: each sample of each table is scaled to the same total, before any logarithm.
import { forEachEntry } from '../../formats/tables/shape.js';
import type { Table } from '../../formats/types.js';

function depthsOf(table: Table): Float64Array {
  const depths = new Float64Array(table.shape[1]);
  forEachEntry(table, (_, j, value) => (depths[j] += value || 0));
  return depths;
}

/** The median total of the samples that have one, or 1 if none has. */
export function medianDepth(tables: Table[]): number {
  const depths = tables.flatMap((table) => [...depthsOf(table)]).filter((depth) => depth > 0);
  return depths.sort((a, b) => a - b)[depths.length >> 1] ?? 1;
}

/** Changes the table's values. A sample of zeros stays as it is. */
export function scaleToDepth(table: Table, depth: number): void {
  const depths = depthsOf(table);
  let at = 0;
  forEachEntry(table, (_, j, value) => (table.values[at++] = value * (depth / (depths[j] || 1))));
}
