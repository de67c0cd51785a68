/**
 * The operators, layers, losses and models. `tfjs-ot/core` has the operators alone, on tfjs-core.
 *
 * @module tfjs-ot
 */
// These register the layers' classes, which `tf.loadLayersModel` needs whatever else is imported.
// `sideEffects` in package.json tells bundlers to keep them.
import './layers/index.js';
import './models/network/layer.js';

export * from './core.js';
export * as spaces from './spaces/index.js';
export * as layers from './layers/index.js';
export * as losses from './layers/losses.js';
export type { Factorization } from './models/factorization.js';
export type { FitOptions } from './models/training/fit-options.js';
export type { Quantiles } from './models/network/graph.js';
export { loadModel, NMF, QMF, QMFQ } from './models/models.js';
export type { NMFOptions, QMFOptions, QMFQOptions } from './models/settings.js';
export type { TableData, TableInput } from './models/data/read-table.js';
