export { readGraphs, readMesh, readTable } from './read.js';
export { fileHandler } from './file-handler.js';
