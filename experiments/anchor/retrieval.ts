// Leave-one-out retrieval: each shape looks for its class among its nearest neighbours.
import { pairwiseDistances } from 'tfjs-ot/node';
import type { SampledSpace } from 'tfjs-ot/spaces';
import { cpuMilliseconds, mean, range, RANKING_TOLERANCE } from './common.js';
import type { Method } from './common.js';

export interface Retrieval {
  /** The percentage of shapes with one of their own class among the nearest 1, 3 and 5. */
  top1: number;
  top3: number;
  top5: number;
  /** The processor time for a pair. */
  ms: number;
}

export async function retrieve(
  spaces: SampledSpace[],
  labels: string[],
  distance: Method,
  epsilon?: number,
): Promise<Retrieval> {
  const options = distance === 'ae' ? {} : { tolerance: RANKING_TOLERANCE, epsilon };
  const start = cpuMilliseconds();
  const distances = await pairwiseDistances(spaces, { distance, threads: 1, ...options });
  const ms = (cpuMilliseconds() - start) / ((spaces.length * (spaces.length - 1)) / 2);
  const firstHits = distances.map((row, i) =>
    range(row.length)
      .filter((j) => j !== i)
      .sort((j, k) => row[j] - row[k])
      .findIndex((j) => labels[j] === labels[i]),
  );
  const top = (k: number): number => 100 * mean(firstHits.map((place) => Number(place < k)));
  return { top1: top(1), top3: top(3), top5: top(5), ms };
}

export function describe({ top1, top3, top5, ms }: Retrieval): string {
  return `${[top1, top3, top5].map((top) => top.toFixed(1)).join(' / ')}%\t${ms.toPrecision(2)} ms`;
}
