// The work that `pairwiseDistances` shares out, the same on the main thread and on a worker.
import type { EntropicSettings } from '../numeric/dense/settings.js';
import { energy } from '../sweep/energy/energy.js';
import { solveGromov } from '../sweep/transport/gromov.js';
import { checkResult } from '../sweep/space/input.js';
import type { Space } from '../sweep/space/space.js';
import { solveWasserstein } from '../sweep/transport/wasserstein.js';

export const CALLER = 'pairwiseDistances';

export interface Job {
  spaces: Space[];
  distance: 'ae' | 'aw' | 'gw';
  p: number;
  settings: EntropicSettings;
}

/** Pairs are numbered (0, 1), (0, 2), (1, 2), (0, 3), … */
export interface PairRange {
  start: number;
  end: number;
}

export function measurePairs(
  { spaces, distance, p, settings }: Job,
  { start, end }: PairRange,
): Float64Array {
  return new Float64Array(end - start).map((_, offset) => {
    const pair = start + offset;
    // Inverts pair = j (j − 1) / 2 + i, where i < j.
    const j = Math.floor((1 + Math.sqrt(1 + 8 * pair)) / 2);
    const i = pair - (j * (j - 1)) / 2;
    const [x, y] = [spaces[i], spaces[j]];
    if (distance === 'aw') return solveWasserstein(CALLER, x, y, p, settings).transportCost;
    if (distance === 'gw') return solveGromov(CALLER, x, y, settings).transportCost;
    return checkResult(CALLER, energy(x, y, p));
  });
}
