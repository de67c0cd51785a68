/**
 * What needs Node: files, and worker threads.
 *
 * @module tfjs-ot/node
 */
export { readGraphs, readMesh, readTable } from './read.js';
export { fileHandler } from './file-handler.js';
export { pairwiseDistances } from './pairwise.js';
export type { PairwiseOptions } from './pairwise.js';
