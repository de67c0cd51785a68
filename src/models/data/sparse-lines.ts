// A split's entries as the lines that sparse solvers take.
import type { Blocks, Lines } from '../../numeric/nmf/lines.js';
import { teamArray } from '../../numeric/team.js';
import type { SparseRow } from './data-matrix.js';
import type { Split } from './split.js';

/** Fills one `Lines`, row after row. */
class LineWriter {
  readonly lines: Lines;
  private size = 0;
  private part = 0;

  constructor({ matrix }: Split, capacity: number, blocks: Blocks, threads: number) {
    this.lines = {
      count: matrix.rows,
      length: matrix.columns,
      pointers: teamArray(Uint32Array, 2 * matrix.rows + 1, threads),
      indices: teamArray(Int32Array, capacity, threads),
      values: teamArray(Float32Array, capacity, threads),
      blocks,
    };
  }

  /** `drawn` are missing too, and `guess` stands for each missing entry. */
  addRow({ count, columns, values }: SparseRow, guess: number, drawn?: SparseRow): void {
    const { lines } = this;
    const start = this.size;
    let size = start;
    for (let e = 0; e < count; e++) {
      if (Number.isNaN(values[e])) continue;
      lines.indices[size] = columns[e];
      lines.values[size++] = values[e];
    }
    const known = size;
    for (let e = 0; size < start + count; e++) {
      if (Number.isNaN(values[e])) lines.indices[size++] = columns[e];
    }
    for (let e = 0; drawn && e < drawn.count; e++) lines.indices[size++] = drawn.columns[e];
    lines.values.fill(guess, known, size);
    lines.pointers[++this.part] = known;
    lines.pointers[++this.part] = this.size = size;
  }
}

/**
 * The training entries by rows, and the held-out ones if there are any, shared among `threads`. The
 * rows in `emptied` list none.
 */
export function sparseRows(
  split: Split,
  { threads = 1, emptied }: { threads?: number; emptied?: Set<number> } = {},
): { rows: Lines; heldOut?: Lines } {
  const { blocks, isDrawn } = split.holdOut;
  const listed = split.listedCounts;
  const kept = { ...blocks, isChosen: blocks.isChosen.map((isChosen) => 1 - isChosen) };
  const rows = new LineWriter(
    split,
    listed.training + (isDrawn ? listed.heldOut : 0),
    kept,
    threads,
  );
  const heldOut =
    split.heldOutCount > 0 ? new LineWriter(split, listed.heldOut, blocks, threads) : undefined;
  for (let row = 0; row < split.matrix.rows; row++) {
    const parts = split.readSparseRow(row);
    if (emptied?.has(row)) parts.training.count = parts.heldOut.count = 0;
    rows.addRow(parts.training, split.means[row], isDrawn ? parts.heldOut : undefined);
    heldOut?.addRow(parts.heldOut, 0);
  }
  return { rows: rows.lines, heldOut: heldOut?.lines };
}
