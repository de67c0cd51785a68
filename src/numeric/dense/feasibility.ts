// Whether the forbidden pairs leave a plan.
import type { Cost } from './cost.js';
import type { Side } from './side.js';

/** Weights rounded to float32 can leave this much mass with only forbidden pairs to use. */
const ROUNDING = 1e-6;
const NAMED_POINTS = 5;

function infeasible(reason: string): RangeError {
  return new RangeError(`sinkhorn: there is no feasible plan: ${reason}`);
}

/**
 * The points whose every partner with weight is forbidden. Under a penalty they send nothing.
 *
 * @throws RangeError if one of them must send its weight, or if no pair at all is allowed.
 */
export function findStranded(cost: Cost, sources: Side, targets: Side): [Set<number>, Set<number>] {
  const strandedOf = (
    side: Side,
    other: Side,
    entry: (point: number, partner: number) => number,
  ): Set<number> => {
    const stranded = side.support.filter((point) =>
      other.support.every((partner) => entry(point, partner) === Infinity),
    );
    if (stranded.length === side.support.length && side.penalty < Infinity) {
      throw infeasible('every pair of points with weight is forbidden');
    }
    if (stranded.length > 0 && side.penalty === Infinity) {
      throw infeasible(`${side.name} ${stranded[0]} has weight, but all its pairs are forbidden`);
    }
    return new Set(stranded);
  };
  return [
    strandedOf(sources, targets, (i, j) => cost.entry(i, j)),
    strandedOf(targets, sources, (j, i) => cost.entry(i, j)),
  ];
}

/**
 * A balanced plan exists unless some columns outweigh all the rows that may serve them (Hall's
 * theorem). The solver drives the h of such columns up without end, so those with the largest h
 * are the ones to try.
 */
export function checkHallCondition(
  { rows, columns, supportCost }: { rows: Side; columns: Side; supportCost: Cost },
  h: Float64Array,
): void {
  const order = Array.from(h.keys()).sort((j, k) => h[k] - h[j]);
  const supplyFrom = new Float64Array(h.length);
  rows.weights.forEach((weight, i) => {
    supplyFrom[order.findIndex((j) => supportCost.entry(i, j) < Infinity)] += weight;
  });
  let demand = 0;
  let supply = 0;
  let worst = { demand, supply, count: 0 };
  order.forEach((j, rank) => {
    demand += columns.weights[j];
    supply += supplyFrom[rank];
    if (demand - supply > worst.demand - worst.supply + ROUNDING) {
      worst = { demand, supply, count: rank + 1 };
    }
  });
  if (worst.count === 0) return;
  const points = Int32Array.from(order.slice(0, worst.count), (j) => columns.support[j]).sort();
  const list = points.slice(0, NAMED_POINTS).join(', ') + (worst.count > NAMED_POINTS ? ', …' : '');
  const rounded = (share: number): number => Number(share.toPrecision(6));
  throw infeasible(
    `the ${columns.name}s [${list}] have ${rounded(worst.demand)} of the weight, but the ` +
      `${rows.name}s allowed to them have ${rounded(worst.supply)}`,
  );
}
