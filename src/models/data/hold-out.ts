// Which entries are held out. That depends only on the seed, the fraction and the table's shape.
import { singleBlock } from '../../numeric/nmf/lines.js';
import type { Blocks } from '../../numeric/nmf/lines.js';
import { seededRandom, shuffle } from '../../numeric/random.js';
import { mix } from './hash.js';

/** Up to this many entries are drawn one by one. */
const MAX_DRAWN = 2 ** 20;
const GROUPS = 64;

/**
 * A large table's rows and columns are dealt at random into groups, and whole blocks of a row group
 * and a column group are held out. The entries are as scattered as if they were drawn, but the rows of
 * a group share their held-out columns, so that sums over held-out zeros need no visit to them.
 */
export class HoldOut {
  /** By rows, with the held-out blocks chosen. There are none if the entries are drawn. */
  readonly blocks: Blocks;
  readonly isDrawn: boolean;
  /** For each group of rows, the columns of its held-out blocks. */
  private readonly groupColumns: Int32Array[];
  private readonly drawn: Int32Array;

  constructor(
    rows: number,
    private readonly columns: number,
    private readonly fraction: number,
    private readonly seed: number,
  ) {
    const isLarge = fraction * rows * columns > MAX_DRAWN && Math.min(rows, columns) >= GROUPS;
    this.isDrawn = !isLarge;
    this.blocks = isLarge
      ? dealBlocks(rows, columns, fraction, seed)
      : singleBlock(rows, columns, false);
    const { groupCount, crossGroups, isChosen } = this.blocks;
    const everyColumn = Int32Array.from(crossGroups.keys());
    this.groupColumns = Array.from({ length: groupCount }, (_, group) =>
      everyColumn.filter((column) => isChosen[group * groupCount + crossGroups[column]]),
    );
    this.drawn = new Int32Array(isLarge ? 0 : Math.floor(this.meanDraws) + 1);
  }

  /** The row's held-out columns. Drawn ones may repeat, and the next call overwrites them. */
  columnsOf(row: number): Int32Array {
    if (!this.isDrawn) return this.groupColumns[this.blocks.lineGroups[row]];
    let state = mix(mix(this.seed) + row);
    // The number of draws is rounded up or down at random.
    const draws = Math.floor(this.meanDraws + state / 2 ** 32);
    for (let draw = 0; draw < draws; draw++) {
      state = (state + 0x9e3779b9) | 0;
      this.drawn[draw] = Math.floor((mix(state) / 2 ** 32) * this.columns);
    }
    return this.drawn.subarray(0, draws);
  }

  /** Draws may repeat, so reaching a share f of the columns takes −log(1 − f) draws a column. */
  private get meanDraws(): number {
    return -this.columns * Math.log1p(-this.fraction);
  }
}

/** Fills one wrapped diagonal of blocks after another, so that each group loses nearly the same share. */
function dealBlocks(rows: number, columns: number, fraction: number, seed: number): Blocks {
  const random = seededRandom(seed);
  const deal = (count: number): Uint8Array =>
    shuffle(
      new Uint8Array(count).map((_, line) => line % GROUPS),
      random,
    );
  const chosenCount = Math.max(Math.round(fraction * GROUPS ** 2), 1);
  const isChosen = new Uint8Array(GROUPS ** 2);
  for (let block = 0; block < chosenCount; block++) {
    const group = block % GROUPS;
    const diagonal = Math.floor(block / GROUPS);
    isChosen[group * GROUPS + ((group + diagonal) % GROUPS)] = 1;
  }
  return { groupCount: GROUPS, lineGroups: deal(rows), crossGroups: deal(columns), isChosen };
}
