// The child process of isolatedUsage.
import { writeFileSync } from 'node:fs';
import { peakMegabytes } from './peak.js';

const [url, name, args] = process.argv.slice(2);
const work = await (await import(url))[name](...JSON.parse(args));
globalThis.gc!();
// Freed memory is handed back in the background, and would hide the work's own.
await new Promise((resolve) => setTimeout(resolve, 300));
const setupPeak = peakMegabytes();
if (process.platform === 'linux') writeFileSync('/proc/self/clear_refs', '5');
const before = peakMegabytes();
const start = performance.now();
await work();
const ms = performance.now() - start;
const peak = peakMegabytes();
// Resident memory cannot resolve less than about a megabyte.
const megabytes = Math.max(1, peak - before);
console.log(JSON.stringify({ ms, megabytes, totalMegabytes: Math.max(peak, setupPeak) }));
