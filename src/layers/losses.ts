// The `losses` namespace. Each gives one loss for each example, as `model.compile` expects.
export { generalizedKL } from './generalized-kl.js';
export { spearman } from './spearman.js';
export type { SpearmanOptions } from './spearman.js';
