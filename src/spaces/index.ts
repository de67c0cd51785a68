/**
 * Cost matrices from points, graphs and meshes. It needs no tf.js.
 *
 * @module tfjs-ot/spaces
 */
export { fromGraph } from './from-graph.js';
export type { GraphOptions, GraphSpace } from './from-graph.js';
export { fromMesh } from './from-mesh.js';
export type { MeshInput, MeshOptions } from './from-mesh.js';
export { fromPoints } from './from-points.js';
export type { Metric, PointsOptions } from './from-points.js';
export { clusteringCoefficients, degrees } from './graph-statistics.js';
export type { GraphInput } from './read-graph.js';
export type { SampledSpace } from './sample.js';
