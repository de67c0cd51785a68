// The workers of a `Team`, which cannot import worker_threads itself since it also runs in browsers.
import { Worker } from 'node:worker_threads';
import { setLauncher } from '../numeric/team.js';
import type { Briefing, Workers } from '../numeric/team.js';
import { affordableThreads, findWorker, WORKER_LIMITS } from './threads.js';

function launch(count: number, briefing: Briefing): Workers | undefined {
  const file = findWorker('fit', 'team-worker');
  if (!file) return undefined;
  let failure: unknown;
  const workers = Array.from({ length: affordableThreads(count + 1) - 1 }, () => {
    // Flags such as --input-type, which it would inherit, keep a worker from loading a file.
    const worker = new Worker(file, {
      workerData: briefing,
      execArgv: [],
      resourceLimits: WORKER_LIMITS,
    });
    worker.on('error', (error) => (failure ??= error));
    // A fit that is never finished must not keep the process alive.
    worker.unref();
    return worker;
  });
  return {
    send: (round) => workers.forEach((worker) => worker.postMessage(round)),
    check() {
      if (failure) throw failure;
    },
    stop: async () => void (await Promise.all(workers.map((worker) => worker.terminate()))),
  };
}

/** Lets fits use their `threads` option. */
export function enableThreads(): void {
  setLauncher(launch);
}
