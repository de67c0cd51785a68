/**
 * Tables, meshes and graphs from bytes, in Node or a browser. It needs no tf.js.
 *
 * @module tfjs-ot/formats
 */
export { FormatError } from './errors.js';
export { limits } from './limits.js';
export { parseGraphs, parseMesh, parseTable } from './parse.js';
export { parseGraphsAsync, parseShapesAsync, parseTableAsync } from './parse-async.js';
export { isSparse } from './tables/shape.js';
export type {
  DenseTable,
  Graph,
  InputFile,
  Mesh,
  ParseOptions,
  SparseTable,
  Table,
} from './types.js';
export { parseShapes, type Shape, type ShapeOptions } from './shapes.js';
