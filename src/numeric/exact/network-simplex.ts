// The network simplex method on a dense cost. Row i is node i, and column j is node rows + j.
//
// The tree is strongly feasible: an arc without flow always has its row as the child. Cunningham's
// rule for the leaving arc keeps it so, and then degenerate pivots cannot cycle.
import { SpanningTree } from './spanning-tree.js';

/** A reduced cost within this share of the numbers that it came from is taken for rounding. */
const ROUNDING = 16 * Number.EPSILON;

export class NetworkSimplex {
  readonly rows: number;
  readonly columns: number;
  readonly tree: SpanningTree;
  /** f for the rows and −g for the columns, so that a pivot adds one number to a whole subtree. */
  readonly potential: Float64Array;
  pivots = 0;
  /** An arc of the tree counts as costing no more than this, so a forbidden one can be in it. */
  private ceiling = Infinity;
  private threshold = 0;

  /** Supply and demand are positive, with equal totals. `cost` may change between solves. */
  constructor(
    public cost: Float64Array,
    supply: Float64Array,
    demand: Float64Array,
  ) {
    this.rows = supply.length;
    this.columns = demand.length;
    this.tree = greedyTree(cost, supply, demand);
    this.potential = new Float64Array(this.rows + this.columns);
  }

  /** The true cost of the arc from a node to its parent. */
  costAbove(node: number): number {
    const parent = this.tree.parent[node];
    return this.cost[Math.min(node, parent) * this.columns + Math.max(node, parent) - this.rows];
  }

  /** Pivots until the tree is optimal. */
  optimize(ceiling: number): void {
    const { tree } = this;
    this.ceiling = ceiling;
    for (let node = tree.next[tree.root]; node !== tree.root; node = tree.next[node]) {
      tree.arcCost[node] = Math.min(this.costAbove(node), ceiling);
    }
    for (let before = -1; before < this.pivots;) {
      before = this.pivots;
      this.refreshPotential();
      this.priceAll();
    }
  }

  /** Computes the potential afresh, which clears the rounding that pivots have left in it. */
  private refreshPotential(): void {
    const { potential, rows } = this;
    const { root, next, parent, arcCost } = this.tree;
    let largest = 0;
    potential[root] = 0;
    for (let node = next[root]; node !== root; node = next[node]) {
      potential[node] = potential[parent[node]] + (node < rows ? arcCost[node] : -arcCost[node]);
      largest = Math.max(largest, Math.abs(potential[node]));
    }
    this.threshold = -ROUNDING * largest;
  }

  private priceAll(): void {
    const { cost, potential, rows, columns } = this;
    for (let i = 0; i < rows; i++) {
      let least = potential[i] + this.threshold;
      let best = -1;
      for (let j = 0, at = i * columns; j < columns; j++, at++) {
        const value = cost[at] + potential[rows + j];
        if (value < least) {
          least = value;
          best = j;
        }
      }
      if (best >= 0) this.pivot(i, rows + best);
    }
  }

  /** Sends flow round the cycle that an arc closes, unless its gain is only rounding. */
  private pivot(row: number, column: number): void {
    const { tree, rows } = this;
    const { parent, flow, arcCost, size } = tree;
    const cost = Math.min(this.cost[row * this.columns + column - rows], this.ceiling);

    // Flow falls on the arcs above the rows on the row's side, and the columns on the column's.
    // Of those that empty first, the one to leave is the last on the way round from the apex.
    let reducedCost = cost;
    let magnitude = Math.abs(cost);
    let amount = Infinity;
    let leaving = row;
    let rowSide = row;
    let columnSide = column;
    while (rowSide !== columnSide) {
      const onRowSide = size[rowSide] < size[columnSide];
      const node = onRowSide ? rowSide : columnSide;
      if (onRowSide) rowSide = parent[node];
      else columnSide = parent[node];
      if (onRowSide === node < rows) {
        reducedCost -= arcCost[node];
        if (onRowSide ? flow[node] < amount : flow[node] <= amount) {
          amount = flow[node];
          leaving = node;
        }
      } else {
        reducedCost += arcCost[node];
      }
      magnitude += Math.abs(arcCost[node]);
    }
    if (!(reducedCost < -ROUNDING * magnitude)) return;

    const apex = rowSide;
    if (amount > 0) {
      for (let node = row; node !== apex; node = parent[node]) {
        flow[node] += node < rows ? -amount : amount;
      }
      for (let node = column; node !== apex; node = parent[node]) {
        flow[node] += node < rows ? amount : -amount;
      }
    }
    const entry = leaving < rows ? row : column;
    tree.exchange(leaving, entry, leaving < rows ? column : row, apex);
    flow[entry] = amount;
    arcCost[entry] = cost;
    this.shiftPotential(entry, leaving < rows ? reducedCost : -reducedCost);
    this.pivots++;
  }

  /** Raises the potential of a subtree or, if that is less work, lowers it everywhere else. */
  private shiftPotential(top: number, shift: number): void {
    const { potential } = this;
    const { next, size, last } = this.tree;
    const outside = potential.length - size[top];
    const isSmaller = size[top] <= outside;
    const step = isSmaller ? shift : -shift;
    let node = isSmaller ? top : next[last[top]];
    for (let left = Math.min(size[top], outside); left > 0; left--) {
      potential[node] += step;
      node = next[node];
    }
  }
}

/** Each row in turn fills the cheapest columns that have room. What runs out becomes the child. */
function greedyTree(cost: Float64Array, supply: Float64Array, demand: Float64Array): SpanningTree {
  const rows = supply.length;
  const columns = demand.length;
  const tree = new SpanningTree(rows + columns);
  const room = demand.slice();
  const open = new Int32Array(columns).map((_, j) => j);
  let openCount = columns;
  for (let i = 0; i < rows; i++) {
    for (let left = supply[i]; ;) {
      let best = 0;
      let least = Infinity;
      for (let k = 0; k < openCount; k++) {
        if (cost[i * columns + open[k]] < least) {
          least = cost[i * columns + open[k]];
          best = k;
        }
      }
      const j = open[best];
      // The last row and the last column take up the rounding in the totals.
      if (openCount === 1 || (left < room[j] && i < rows - 1)) {
        tree.join(i, rows + j, left);
        room[j] -= left;
        break;
      }
      tree.join(rows + j, i, room[j]);
      left = Math.max(left - room[j], 0);
      open[best] = open[--openCount];
    }
  }
  return tree;
}
