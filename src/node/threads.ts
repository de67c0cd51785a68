// Where worker threads find their code, and how many there is room for under `ulimit -v`. One that
// finds no addresses ends the whole process.
import { existsSync, readFileSync } from 'node:fs';
import { warnOnce } from '../checks/warn.js';

/** By default a worker reserves hundreds of megabytes for compiled code. Ours need a few. */
export const WORKER_LIMITS = { codeRangeSizeMb: 64 };
/** The addresses to allow for a worker: its code, its stack, its allocator and its data. */
const BYTES_PER_THREAD = 2 ** 30;

/** The built file of src/node/`name`.ts. Warns if it is not there. */
export function findWorker(caller: string, name: string): URL | undefined {
  // It climbs a level because the build may put this code in a folder beside node/.
  const path = `../node/${name}.js`;
  // In a user's CommonJS bundle this module has no URL.
  const file = import.meta.url && new URL(path, import.meta.url);
  if (file && existsSync(file)) return file;
  warnOnce(
    caller,
    'worker',
    "its worker file is missing, so it runs on one thread. Keep 'tfjs-ot' out of your bundle.",
  );
  return undefined;
}

/** `wanted`, or as many threads as the limit on the address space leaves room for. */
export function affordableThreads(wanted: number): number {
  if (wanted <= 1) return wanted;
  return Math.min(wanted, Math.max(Math.floor(freeAddressSpace() / BYTES_PER_THREAD), 1));
}

function freeAddressSpace(): number {
  try {
    const limit = /^Max address space\s+(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'));
    const used = /^VmSize:\s+(\d+) kB/m.exec(readFileSync('/proc/self/status', 'utf8'));
    return limit && used ? Number(limit[1]) - 1024 * Number(used[1]) : Infinity;
  } catch {
    // Only Linux has these files.
    return Infinity;
  }
}
