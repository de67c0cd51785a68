// The time and the memory of one run of the built command.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const MAIN = fileURLToPath(new URL('../dist/esm/cli/main.js', import.meta.url));
const REPORT_PEAK = fileURLToPath(new URL('report-peak.js', import.meta.url));

export function commandUsage(args: string[]): { ms: number; megabytes: number } {
  const start = performance.now();
  const { status, stderr } = spawnSync(process.execPath, ['--import', REPORT_PEAK, MAIN, ...args], {
    encoding: 'utf8',
  });
  if (status !== 0) throw new Error(stderr);
  return { ms: performance.now() - start, megabytes: Number(stderr.trim().split('\n').at(-1)) };
}
