// 'tfjs-ot/core': the ops alone. They need only @tensorflow/tfjs-core and a backend.
export { getKernels, setKernels } from './kernels/backend.js';
export type { KernelChoice } from './kernels/backend.js';
export type { TensorInput } from './ops/input.js';
export type { MaskInput } from './ops/mask.js';

export type {
  LineOptions,
  MultiAxisOptions,
  OrderOptions,
  TargetCountOptions,
} from './ops/line/options.js';
export { softQuantile } from './ops/line/soft-quantile.js';
export { softQuantileNormalize } from './ops/line/soft-quantile-normalize.js';
export type { SoftQuantileNormalizeOptions } from './ops/line/soft-quantile-normalize.js';
export { softQuantize } from './ops/line/soft-quantize.js';
export { softRank } from './ops/line/soft-rank.js';
export type { SoftRankOptions } from './ops/line/soft-rank.js';
export { softSort } from './ops/line/soft-sort.js';
export { softSortBy } from './ops/line/soft-sort-by.js';
export type { SoftSortByOptions } from './ops/line/soft-sort-by.js';
export { softTopK, softTopKMask } from './ops/line/soft-top-k.js';
export { softTransport } from './ops/line/soft-transport.js';
export type { SoftTransportOptions, SoftTransportResult } from './ops/line/soft-transport.js';

export type { CloudOptions } from './ops/dense/clouds.js';
export { sinkhorn } from './ops/dense/sinkhorn.js';
export type { SinkhornOptions, SinkhornResult } from './ops/dense/sinkhorn.js';
export { sinkhornDivergence } from './ops/dense/sinkhorn-divergence.js';
export { transportMap } from './ops/dense/transport-map.js';
export type { TransportMapOptions } from './ops/dense/transport-map.js';
export { slicedWasserstein } from './ops/dense/sliced-wasserstein.js';
export type { SlicedWassersteinOptions } from './ops/dense/sliced-wasserstein.js';
export { assignment } from './sweep/transport/assignment.js';
export type { AssignmentOptions, AssignmentResult } from './sweep/transport/assignment.js';

export { anchorBarycenter } from './ops/anchor/barycenter.js';
export type { AnchorBarycenterOptions, AnchorBarycenterResult } from './ops/anchor/barycenter.js';
export { anchorEnergy } from './ops/anchor/energy.js';
export { anchorEnergyPlan } from './ops/anchor/energy-plan.js';
export { gromovWasserstein } from './ops/anchor/gromov-wasserstein.js';
export type { GromovWassersteinResult } from './ops/anchor/gromov-wasserstein.js';
export { anchorWasserstein } from './ops/anchor/wasserstein.js';
export type {
  AnchorEnergyOptions,
  AnchorEnergyPlanOptions,
  AnchorWassersteinOptions,
  GromovWassersteinOptions,
  SpaceInput,
} from './sweep/index.js';
