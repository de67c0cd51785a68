// Transport without entropy: the linear programme, in float64.
import { dot, sum } from '../vectors.js';
import { costRange, prohibitiveCost, safeScale } from './cost-range.js';
import { NetworkSimplex } from './network-simplex.js';

/** Weights are non-negative, with any positive total. A cost of Infinity forbids its pair. */
export interface ExactProblem {
  /** n × m, row-major. */
  cost: ArrayLike<number>;
  weights: ArrayLike<number>;
  targetWeights: ArrayLike<number>;
}

/** The entries of a plan that are not zero: fewer than n + m. They sum to 1. */
export interface SparsePlan {
  sources: number[];
  targets: number[];
  masses: number[];
}

export interface ExactSolution {
  /** n × m, row-major. */
  plan: Float64Array;
  /**
   * f ⊕ g ≤ cost, with equality where the plan has mass, and Σ a f = Σ b g. A weightless point has
   * the largest potential that the points with weight allow, which is the slope of the value there.
   */
  f: Float64Array;
  g: Float64Array;
  epsilon: number;
  transportCost: number;
  value: number;
  /** The L1 error of the plan's sums, on the worse side. */
  marginalError: number;
  /** Pivots. */
  iterations: number;
}

/** Weights rounded to float32 can leave this much mass with only forbidden pairs to use. */
const STRANDED_MASS = 1e-6;
/** A flow below this share of both its points' weights is what rounding left of zero. */
const NEGLIGIBLE_FLOW = 1e-12;
/** The ceiling is lowered only if that gains about three digits. */
const WORTHWHILE_DROP = 1024;

/** The sources or the targets. */
interface Side {
  name: 'source' | 'target';
  shares: Float64Array;
  /** The points that have weight. */
  support: Int32Array;
  /** The step in the cost from one point of this side to the next. */
  stride: number;
}

/**
 * An optimal plan and its potentials. Callers check the input.
 *
 * @throws RangeError, in the name of `caller`, if the forbidden pairs leave no plan.
 */
export function solveExact(problem: ExactProblem, caller = 'sinkhorn'): ExactSolution {
  const { cost, weights, targetWeights } = problem;
  const solver = new ExactSolver(caller, weights, targetWeights);
  const { sources, targets, masses } = solver.solve(cost);
  const plan = new Float64Array(cost.length);
  let value = 0;
  masses.forEach((mass, k) => {
    const at = sources[k] * targetWeights.length + targets[k];
    plan[at] = mass;
    value += mass * cost[at];
  });
  return {
    plan,
    ...solver.potentials(cost),
    epsilon: 0,
    transportCost: value,
    value,
    marginalError: marginalError(plan, solver.sources.shares, solver.targets.shares),
    iterations: solver.pivots,
  };
}

/** The L1 error of the sums of an n × m plan, on the worse side. */
export function marginalError(plan: Float64Array, a: Float64Array, b: Float64Array): number {
  const unsent = a.slice();
  const unfilled = b.slice();
  for (let i = 0, at = 0; i < unsent.length; i++) {
    for (let j = 0; j < unfilled.length; j++, at++) {
      if (plan[at] === 0) continue;
      unsent[i] -= plan[at];
      unfilled[j] -= plan[at];
    }
  }
  return Math.max(sum(unsent.map(Math.abs)), sum(unfilled.map(Math.abs)));
}

/** Solves for one cost after another with the same weights, each from the last optimal basis. */
export class ExactSolver {
  readonly sources: Side;
  readonly targets: Side;
  /** The rows are the larger side. */
  private readonly rows: Side;
  private readonly columns: Side;
  private readonly supply: Float64Array;
  private readonly demand: Float64Array;
  private simplex!: NetworkSimplex;
  private costScale = 1;

  constructor(
    private readonly caller: string,
    weights: ArrayLike<number>,
    targetWeights: ArrayLike<number>,
  ) {
    this.sources = toSide('source', weights, targetWeights.length);
    this.targets = toSide('target', targetWeights, 1);
    const isTall = this.sources.support.length >= this.targets.support.length;
    this.rows = isTall ? this.sources : this.targets;
    this.columns = isTall ? this.targets : this.sources;
    this.supply = Float64Array.from(this.rows.support, (point) => this.rows.shares[point]);
    this.demand = Float64Array.from(this.columns.support, (point) => this.columns.shares[point]);
  }

  get pivots(): number {
    return this.simplex.pivots;
  }

  solve(fullCost: ArrayLike<number>): SparsePlan {
    let cost = this.onSupport(fullCost);
    const range = costRange(cost);
    if (range.hasInfinity) this.checkPartners(fullCost);
    const scale = safeScale(range);
    if (scale !== 1) cost = cost.map((value) => value * scale);
    this.costScale = scale;
    this.simplex ??= new NetworkSimplex(cost, this.supply, this.demand);
    this.simplex.cost = cost;
    this.optimize(range.least * scale, range.greatest * scale);
    return this.readPlan();
  }

  /** Of the last solve, whose cost this must be. */
  potentials(cost: ArrayLike<number>): { f: Float64Array; g: Float64Array } {
    const { rows, columns, costScale } = this;
    const ofRows = this.simplex.potential.slice(0, rows.support.length);
    const ofColumns = this.simplex.potential.slice(rows.support.length).map((value) => -value);
    const shift = (dot(this.supply, ofRows) - dot(this.demand, ofColumns)) / 2;
    const f = new Float64Array(rows.shares.length);
    const g = new Float64Array(columns.shares.length);
    rows.support.forEach((point, i) => (f[point] = (ofRows[i] - shift) / costScale));
    columns.support.forEach((point, j) => (g[point] = (ofColumns[j] + shift) / costScale));
    extendToWeightless(cost, rows, f, columns, g);
    extendToWeightless(cost, columns, g, rows, f);
    return rows === this.sources ? { f, g } : { f: g, g: f };
  }

  /**
   * If some plan uses only costs from `least` to `greatest`, no optimal one uses an arc that costs
   * more than any path of those can save. So dearer arcs are capped there. A huge cost on an idle
   * arc of the tree would swamp the small ones, so the cap follows the costs in use down.
   */
  private optimize(least: number, greatest: number): void {
    const { simplex } = this;
    const nodes = simplex.potential.length;
    for (let top = greatest; ;) {
      simplex.optimize(prohibitiveCost(least, top, nodes));
      const costs = Float64Array.from(this.arcsInUse(), (node) => simplex.costAbove(node));
      const inUse = costRange(costs).greatest;
      if (!(inUse > least && WORTHWHILE_DROP * (inUse - least) < top - least)) return;
      top = inUse;
    }
  }

  /** The nodes whose arc to their parent carries mass. */
  private arcsInUse(): number[] {
    const { supply, demand } = this;
    const { parent, flow, root } = this.simplex.tree;
    return [...parent.keys()].filter((node) => {
      if (node === root) return false;
      const row = Math.min(node, parent[node]);
      const column = Math.max(node, parent[node]) - supply.length;
      return flow[node] > NEGLIGIBLE_FLOW * Math.min(supply[row], demand[column]);
    });
  }

  private readPlan(): SparsePlan {
    const { rows, columns, simplex } = this;
    const { parent, flow } = simplex.tree;
    const plan: SparsePlan = { sources: [], targets: [], masses: [] };
    let stranded = 0;
    for (const node of this.arcsInUse()) {
      const row = rows.support[Math.min(node, parent[node])];
      const column = columns.support[Math.max(node, parent[node]) - simplex.rows];
      const [source, target] = rows === this.sources ? [row, column] : [column, row];
      if (simplex.costAbove(node) < Infinity) {
        plan.sources.push(source);
        plan.targets.push(target);
        plan.masses.push(flow[node]);
      } else if ((stranded += flow[node]) > STRANDED_MASS) {
        throw this.infeasible(
          `the allowed pairs leave source ${source} with weight to send and target ${target} short of it`,
        );
      }
    }
    return plan;
  }

  /** The cost between the points that have weight, with the larger side as its rows. */
  private onSupport(cost: ArrayLike<number>): Float64Array {
    const { rows, columns } = this;
    const width = columns.support.length;
    const size = rows.support.length * width;
    if (rows === this.sources && size === cost.length) {
      return cost instanceof Float64Array ? cost : new Float64Array(cost);
    }
    const compact = new Float64Array(size);
    const offsets = columns.support.map((point) => point * columns.stride);
    rows.support.forEach((point, i) => {
      const start = point * rows.stride;
      for (let j = 0; j < width; j++) compact[i * width + j] = cost[start + offsets[j]];
    });
    return compact;
  }

  private checkPartners(cost: ArrayLike<number>): void {
    const check = (side: Side, other: Side): void => {
      const isolated = side.support.find((i) =>
        other.support.every((j) => cost[i * side.stride + j * other.stride] === Infinity),
      );
      if (isolated === undefined) return;
      throw this.infeasible(
        `${side.name} ${isolated} has weight, but its cost is Infinity for every ${other.name} that has weight`,
      );
    };
    check(this.sources, this.targets);
    check(this.targets, this.sources);
  }

  private infeasible(reason: string): RangeError {
    return new RangeError(`${this.caller}: there is no feasible plan: ${reason}`);
  }
}

function toSide(name: Side['name'], weights: ArrayLike<number>, stride: number): Side {
  const raw = new Float64Array(weights);
  const total = sum(raw);
  const shares = raw.map((weight) => weight / total);
  const support = new Int32Array(shares.keys()).filter((point) => shares[point] > 0);
  return { name, shares, support, stride };
}

/** The c-transform, at the points without weight. One that may go nowhere keeps 0. */
function extendToWeightless(
  cost: ArrayLike<number>,
  side: Side,
  own: Float64Array,
  other: Side,
  others: Float64Array,
): void {
  side.shares.forEach((share, i) => {
    if (share > 0) return;
    let least = Infinity;
    for (const j of other.support) {
      least = Math.min(least, cost[i * side.stride + j * other.stride] - others[j]);
    }
    if (least < Infinity) own[i] = least;
  });
}
