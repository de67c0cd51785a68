// Worker threads under `ulimit -v`. One that finds no addresses ends the whole process.
import { readFileSync } from 'node:fs';

/** By default a worker reserves hundreds of megabytes for compiled code. Ours need a few. */
export const WORKER_LIMITS = { codeRangeSizeMb: 64 };
/** The addresses to allow for a worker: its code, its stack, its allocator and its data. */
const BYTES_PER_THREAD = 2 ** 30;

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
