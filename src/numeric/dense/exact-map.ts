// The transport map at ε = 0. A source goes to the mean of what its row of the plan carries. Any other
// point goes to the target with the least cost − g. Neither moves when the points move a little.
import { CloudCost } from './cloud-cost.js';
import { dimensionsOf, solveCloudsExactly } from './clouds.js';
import type { CloudSettings } from './clouds.js';
import { exactGradient } from './exact-gradient.js';
import { zeroMapGradient } from './map.js';
import type { MapGradient, MapProblem, MapSolution } from './map.js';
import type { Floats } from './passes.js';
import { Layout, Workspace } from './workspace.js';
import { sum } from '../vectors.js';
import type { ExactSolution } from '../exact/solve.js';

export interface ExactMapSettings extends CloudSettings {
  /** Says that the points to map are the sources. */
  atSources: boolean;
}

/** Visits each point to map with each of its targets, and the share that goes there. */
function forEachShare(
  { sources, targets, at }: MapProblem,
  { metric = 'sqeuclidean', atSources }: ExactMapSettings,
  { plan, g }: ExactSolution,
  visit: (i: number, j: number, share: number) => void,
): void {
  const cost = new CloudCost(at, targets.points, dimensionsOf(sources), metric);
  const { n, m } = cost;
  const layout = new Layout(n, m, 'float64');
  const workspace = new Workspace(layout, { blocks: 1, vectors: cost.vectors + 1 });
  const block = workspace.block();
  const tops = workspace.rowSums();
  const scores = workspace.perColumn().fill(-Infinity);
  scores.set(g.map((entry, j) => (targets.weights[j] > 0 ? entry : -Infinity)));
  const read = cost.reader(workspace, true);
  layout.forEachBlock((first, rows) => {
    read(block, first, rows);
    workspace.passes.scores(block, rows, scores, 1, tops);
    for (let row = 0, i = first; row < rows; row++, i++) {
      const masses = plan.subarray(i * m, atSources ? (i + 1) * m : 0);
      const total = sum(masses);
      const start = row * layout.stride;
      if (total === 0) visit(i, block.indexOf(tops[row], start) - start, 1);
      else masses.forEach((mass, j) => mass > 0 && visit(i, j, mass / total));
    }
  });
}

/** Adds the images to `mapped`. */
export function solveExactMap(
  map: MapProblem,
  settings: ExactMapSettings,
  mapped: Floats,
): MapSolution & { marginalError: number } {
  const { solution } = solveCloudsExactly(map.sources, map.targets, settings);
  const { f, g, marginalError } = solution;
  const channels = map.values.length / g.length;
  forEachShare(map, settings, solution, (i, j, share) => {
    for (let k = 0; k < channels; k++)
      mapped[i * channels + k] += share * map.values[j * channels + k];
  });
  return { f, g, mapped, marginalError };
}

/** It solves again, which spares the forward pass from keeping a plan. */
export function exactMapGradient(
  map: MapProblem,
  settings: ExactMapSettings,
  { mapped }: MapSolution,
  upstream: Floats,
): MapGradient {
  const { problem, solution } = solveCloudsExactly(map.sources, map.targets, settings);
  const m = solution.g.length;
  const channels = map.values.length / m;
  const gradient = zeroMapGradient(map);
  const forPlan = new Float64Array(settings.atSources ? solution.plan.length : 0);
  forEachShare(map, settings, solution, (i, j, share) => {
    const mass = settings.atSources ? solution.plan[i * m + j] : 0;
    for (let k = 0; k < channels; k++) {
      const slope = share * upstream[i * channels + k];
      gradient.values[j * channels + k] += slope;
      const gap = map.values[j * channels + k] - mapped[i * channels + k];
      if (mass > 0) forPlan[i * m + j] += (slope * gap) / mass;
    }
  });
  if (settings.atSources) {
    const { weights, targetWeights } = exactGradient(problem, solution, { plan: forPlan });
    gradient.sources.weights = weights;
    gradient.targets.weights = targetWeights;
  }
  return gradient;
}
