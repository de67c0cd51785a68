// For `node --import`: ends stderr with the process's peak resident megabytes.
import { writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { peakMegabytes } from './peak.js';

if (isMainThread) process.on('exit', () => writeSync(2, `${peakMegabytes()}\n`));
