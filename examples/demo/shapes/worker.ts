import { measure, serve } from '../site/backend.js';
import { addCreature, addFile, compare, type Distortion } from './collection.js';
import { matchGraphs } from './graphs.js';

const methods = {
  addCreature,
  addFile,
  compare: (names: string[], distortion: Distortion) => measure(() => compare(names, distortion)),
  matchGraphs,
};
serve(methods);

export type ShapesWorker = typeof methods;
