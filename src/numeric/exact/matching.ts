// Least-cost matching by shortest augmenting paths, after Jonker and Volgenant.
//
// Each column has a price, which is 0 while it is free. A matched row always holds a column with
// the least cost + price, and each new row enters along the cheapest chain of displacements.

export const UNMATCHED = -1;

/** Problems with up to this many columns share one workspace: allocating costs more than solving. */
const SHARED_COLUMNS = 256;
/** Bids are quick at first, and can then go on for ever in tiny steps. More pay on a larger problem. */
const BIDS_PER_ROW = { perColumn: 1 / 16, least: 2, most: 32 };
/** With fewer columns, raising the first prices takes more time than it saves. */
const TRANSFER_COLUMNS = 48;

class Workspace {
  readonly price: Float64Array;
  readonly distance: Float64Array;
  readonly rowOf: Int32Array;
  /** The row from which the search reached each column. */
  readonly via: Int32Array;
  /** The columns that the search has yet to settle, and after them those that it has. */
  readonly queue: Int32Array;

  constructor(columns: number) {
    this.price = new Float64Array(columns);
    this.distance = new Float64Array(columns);
    this.rowOf = new Int32Array(columns);
    this.via = new Int32Array(columns);
    this.queue = new Int32Array(columns);
  }
}

let sharedWorkspace: Workspace | undefined;

/**
 * The column of each row of an n × m cost, in the matching with the least Σ (cost − maxCost).
 * If `maxCost` is Infinity, that is the cheapest of the largest matchings. It is quicker to
 * find if `mayForbid` is false, which promises that every cost is finite.
 */
export function leastCostMatching(
  cost: Float64Array,
  n: number,
  m: number,
  maxCost: number,
  mayForbid = true,
): Int32Array {
  const columnOf = new Int32Array(n).fill(UNMATCHED);
  if (n > m) {
    matchFromColumns(cost, m, indices(n), indices(m), maxCost, columnOf);
    return columnOf;
  }
  const workspace =
    m > SHARED_COLUMNS ? new Workspace(m) : (sharedWorkspace ??= new Workspace(SHARED_COLUMNS));
  const matcher = new Matcher(cost, m, maxCost, columnOf, workspace);
  if (n === m && maxCost === Infinity && !mayForbid) matcher.reduceColumns();
  if (matcher.matchAll()) return columnOf;

  // Some rows compete for too few columns, so let those columns choose among them.
  const isContested = (j: number): boolean => workspace.price[j] === Infinity;
  const rows = indices(n).filter((i) => columnOf[i] === UNMATCHED || isContested(columnOf[i]));
  for (const i of rows) columnOf[i] = UNMATCHED;
  matchFromColumns(cost, m, rows, indices(m).filter(isContested), maxCost, columnOf);
  return columnOf;
}

function indices(length: number): number[] {
  const list: number[] = [];
  for (let i = 0; i < length; i++) list.push(i);
  return list;
}

/** Solves the transpose of a part of the cost, and writes its pairs to `columnOf`. */
function matchFromColumns(
  cost: Float64Array,
  stride: number,
  rows: number[],
  columns: number[],
  maxCost: number,
  columnOf: Int32Array,
): void {
  const transposed = new Float64Array(columns.length * rows.length);
  for (let j = 0, at = 0; j < columns.length; j++) {
    for (let i = 0; i < rows.length; i++) transposed[at++] = cost[rows[i] * stride + columns[j]];
  }
  leastCostMatching(transposed, columns.length, rows.length, maxCost).forEach((i, j) => {
    if (i !== UNMATCHED) columnOf[rows[i]] = columns[j];
  });
}

/** For a cost with no more rows than columns. A row that stays unmatched pays `maxCost`. */
class Matcher {
  constructor(
    private readonly cost: Float64Array,
    private readonly columns: number,
    private readonly maxCost: number,
    private readonly columnOf: Int32Array,
    private readonly workspace: Workspace,
  ) {
    for (let j = 0; j < columns; j++) {
      workspace.price[j] = 0;
      workspace.rowOf[j] = UNMATCHED;
    }
  }

  /** If no column will stay free, any prices will do to start. These favour no column. */
  reduceColumns(): void {
    const { cost, columns, columnOf } = this;
    const { price, distance: least, rowOf, via } = this.workspace;
    for (let j = 0; j < columns; j++) least[j] = Infinity;
    for (let i = 0, at = 0; i < columns; i++) {
      for (let j = 0; j < columns; j++, at++) {
        if (cost[at] < least[j]) {
          least[j] = cost[at];
          via[j] = i;
        }
      }
    }
    for (let j = 0; j < columns; j++) {
      price[j] = -least[j];
      if (columnOf[via[j]] !== UNMATCHED) continue;
      columnOf[via[j]] = j;
      rowOf[j] = via[j];
    }
    if (columns >= TRANSFER_COLUMNS) this.transferReductions();
  }

  /** Each row that holds a column raises its price, until its second choice is as good. */
  private transferReductions(): void {
    const { cost, columns, columnOf } = this;
    const { price } = this.workspace;
    for (let i = 0; i < columns; i++) {
      const own = columnOf[i];
      if (own === UNMATCHED) continue;
      price[own] = Infinity;
      let second = Infinity;
      for (let j = 0, at = i * columns; j < columns; j++, at++) {
        if (cost[at] + price[j] < second) second = cost[at] + price[j];
      }
      price[own] = second - cost[i * columns + own];
    }
  }

  /** False if some rows found no column. The columns that they can reach have infinite prices. */
  matchAll(): boolean {
    const { perColumn, least, most } = BIDS_PER_ROW;
    const maxBids = Math.min(Math.max(Math.floor(perColumn * this.columns), least), most);
    const waiting: number[] = [];
    for (let row of indices(this.columnOf.length).filter((i) => this.columnOf[i] === UNMATCHED)) {
      for (let bids = 0; row !== UNMATCHED && bids < maxBids; bids++) {
        const outbid = this.bid(row);
        if (outbid === row) break;
        row = outbid;
      }
      if (row !== UNMATCHED) waiting.push(row);
    }
    let isComplete = true;
    for (const row of waiting) isComplete = this.augment(row) && isComplete;
    return isComplete;
  }

  /**
   * The row takes its best column, and raises the price until its second choice is as good.
   * Returns the row that now needs a column: none, the one outbid, or itself if it cannot bid.
   */
  private bid(row: number): number {
    const { cost, columns, columnOf } = this;
    const { price, rowOf } = this.workspace;
    let best = UNMATCHED;
    let least = Infinity;
    let second = Infinity;
    for (let j = 0, at = row * columns; j < columns; j++, at++) {
      const value = cost[at] + price[j];
      if (value > second) continue;
      if (value < least || (value === least && rowOf[j] === UNMATCHED)) {
        second = least;
        least = value;
        best = j;
      } else {
        second = value;
      }
    }
    if (least > this.maxCost) return UNMATCHED;
    if (least === Infinity) return row;
    const outbid = rowOf[best];
    if (outbid !== UNMATCHED) {
      const rise = Math.min(second, this.maxCost) - least;
      if (!(rise > 0 && rise < Infinity)) return row;
      price[best] += rise;
      columnOf[outbid] = UNMATCHED;
    }
    rowOf[best] = row;
    columnOf[row] = best;
    return outbid;
  }

  /** Dijkstra's search, for a free column or for the row that is cheapest to leave unmatched. */
  private augment(start: number): boolean {
    const { cost, columns, maxCost } = this;
    const { price, distance, rowOf, via, queue } = this.workspace;
    for (let j = 0; j < columns; j++) {
      distance[j] = Infinity;
      queue[j] = j;
    }
    let open = columns;
    let row = start;
    // The distance to `row`, less what it pays now.
    let offset = 0;
    let settled = -Infinity;
    let dropped = start;
    let dropDistance = maxCost;
    for (;;) {
      const first = row * columns;
      let nearest = 0;
      let least = Infinity;
      for (let k = 0; k < open; k++) {
        const j = queue[k];
        const through = offset + cost[first + j] + price[j];
        let reach = distance[j];
        if (through < reach) {
          distance[j] = reach = through;
          via[j] = row;
        }
        // Among equals a free column ends the search, which keeps tied costs quick.
        if (reach <= least && (reach < least || rowOf[j] === UNMATCHED)) {
          least = reach;
          nearest = k;
          if (reach <= settled && rowOf[j] === UNMATCHED) break;
        }
      }
      if (least > dropDistance) {
        this.raisePrices(open, dropDistance);
        const freed = this.columnOf[dropped];
        this.columnOf[dropped] = UNMATCHED;
        this.shiftAlongPath(freed);
        return true;
      }
      if (least === Infinity) {
        this.raisePrices(open, Infinity);
        return false;
      }
      const column = queue[nearest];
      row = rowOf[column];
      if (row === UNMATCHED) {
        this.raisePrices(open, least);
        this.shiftAlongPath(column);
        return true;
      }
      queue[nearest] = queue[--open];
      queue[open] = column;
      settled = least;
      offset = least - (cost[row * columns + column] + price[column]);
      if (offset + maxCost < dropDistance) {
        dropDistance = offset + maxCost;
        dropped = row;
      }
    }
  }

  /** Of the settled columns, so that every step of a path of this length is a row's best choice. */
  private raisePrices(firstSettled: number, length: number): void {
    const { price, distance, queue } = this.workspace;
    for (let k = firstSettled; k < this.columns; k++)
      price[queue[k]] += length - distance[queue[k]];
  }

  /** Gives each column of the path that ends at `end` to the row that reached it. */
  private shiftAlongPath(end: number): void {
    const { rowOf, via } = this.workspace;
    for (let column = end; column !== UNMATCHED;) {
      const row = via[column];
      const released = this.columnOf[row];
      rowOf[column] = row;
      this.columnOf[row] = column;
      column = released;
    }
  }
}
