/**
 * Anchor distances, search and assignment on plain arrays, in float64. It needs no tf.js.
 *
 * @module tfjs-ot/sweep
 */
export { anchorEnergy } from './energy/energy.js';
export type { AnchorEnergyOptions } from './energy/energy.js';
export type { PreparedSpace, SpaceInput } from './space/input.js';
export { anchorEnergyPlan } from './energy/plan.js';
export type { AnchorEnergyPlanOptions } from './energy/plan.js';
export { prepare } from './space/prepare.js';
export { energyDistance, energyTest } from './energy/two-sample.js';
export type {
  DistributionInput,
  EnergyTestOptions,
  EnergyTestResult,
} from './energy/two-sample.js';
export { assignment } from './transport/assignment.js';
export type { AssignmentOptions, AssignmentResult } from './transport/assignment.js';
export { gromovWasserstein } from './transport/gromov.js';
export type { GromovWassersteinOptions } from './transport/gromov.js';
export { pairwiseAnchorEnergy } from './energy/pairwise.js';
export type { TransportResult } from './transport/result.js';
export { anchorWasserstein } from './transport/wasserstein.js';
export type { AnchorWassersteinOptions } from './transport/wasserstein.js';
export { anchorEmbedding } from './energy/search/embedding.js';
export type { AnchorEmbedding, AnchorEmbeddingOptions } from './energy/search/embedding.js';
export type { EmbeddingGrid } from './energy/search/grid.js';
export { nearestSpaces } from './energy/search/nearest.js';
export type { NearestSpacesOptions } from './energy/search/nearest.js';
export type { NearestSpace } from './energy/search/searcher.js';
