export { readGraphs, readMesh, readTable } from './read.js';
