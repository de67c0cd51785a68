// What 'tfjs-ot' is in Node: the same exports, and threads for `fit`.
import { enableThreads } from './node/team.js';

export * from './index.js';

enableThreads();
