import { readFileSync } from 'node:fs';

/** A child inherits its parent's maxRSS on Linux, so there the peak is read directly. */
export function peakMegabytes() {
  if (process.platform !== 'linux') return process.resourceUsage().maxRSS / 1024;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]) / 1024;
}
