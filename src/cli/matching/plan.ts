// The plan between the samples of two shapes.
import { sum } from '../../numeric/vectors.js';
import { anchorEnergyPlan, anchorWasserstein, gromovWasserstein } from '../../sweep/index.js';
import type { NamedSpace } from '../shapes/space.js';
import type { Side, SideFlags } from './sides.js';

/** Local costs level off beyond this share of the mean distance. */
const LOCAL_RANGE = 1 / 3;
/** Enough to tell each point's partner. */
const TOLERANCE = 1e-3;
/** A distortion under this share of the mean distance, squared, is rounding. */
const ISOMETRIC = 1e-6;

export function findPlan(a: Side, b: Side, { distance, robust, epsilon }: SideFlags): number[][] {
  const [x, y] = [a.space, b.space];
  if (distance === 'ae') return anchorEnergyPlan(x, y, { robust });
  if (distance === 'aw') return anchorWasserstein(x, y, { robust, epsilon }).plan;
  const landmarks = a.landmarks.map((row, k) => [row, b.landmarks[k]]);
  if (epsilon !== undefined) return gromovWasserstein(x, y, { robust, epsilon, landmarks }).plan;

  const options = { landmarks, tolerance: TOLERANCE };
  const global = gromovWasserstein(x, y, { ...options, robust, epsilon: 0 });
  if (!robust && Math.sqrt(global.transportCost) <= ISOMETRIC * meanDistance(x)) return global.plan;
  // Entropy lets the plan slide out of shallow minima, and the last descent makes it sharp again.
  const [near, otherNear] = [localCosts(x), localCosts(y)];
  const smooth = gromovWasserstein(near, otherNear, { ...options, initialPlan: global.plan });
  return gromovWasserstein(near, otherNear, { ...options, initialPlan: smooth.plan, epsilon: 0 })
    .plan;
}

function meanDistance({ cost: { values } }: NamedSpace): number {
  return sum(values.map(Math.abs)) / values.length;
}

/**
 * Long distances tell which part is which, but a change of pose stretches them, and that drags the
 * matches aside. These costs keep the short distances, and level the long ones off.
 */
function localCosts(space: NamedSpace): NamedSpace['cost'] {
  const range = LOCAL_RANGE * meanDistance(space) || 1;
  const { values, shape } = space.cost;
  return { values: values.map((d) => -Math.sign(d) * Math.expm1(-Math.abs(d) / range)), shape };
}
