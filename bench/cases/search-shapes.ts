// Exact nearest neighbours by the embedding's bound, beside measuring all pairs.
import { anchorEnergy, nearestSpaces, pairwiseAnchorEnergy, prepare } from 'tfjs-ot/sweep';
import type { PreparedSpace } from 'tfjs-ot/sweep';
import { agreement } from '../harness.js';
import type { Row } from '../harness.js';
import { posedMeshes, scans } from '../shape-collections.js';
import type { Cost } from '../shape-collections.js';

const SHAPES = 10_000;
/** A shape finds itself, and five others. */
const K = 6;
/** All pairs is timed among so many shapes, which stay in the cache: that favours it. */
const SAMPLE = 150;
const CHECKED_QUERIES = 5;

const pairsOf = (count: number): number => (count * (count - 1)) / 2;

/** In processor time, since each run takes minutes. */
function timed<Result>(work: () => Result): { result: Result; ms: number } {
  const before = process.cpuUsage();
  const result = work();
  const { user, system } = process.cpuUsage(before);
  return { result, ms: (user + system) / 1000 };
}

function nearestOfAll(query: PreparedSpace, spaces: PreparedSpace[]): number[] {
  const distances = spaces.map((space) => anchorEnergy(query, space));
  return distances.sort((a, b) => a - b).slice(0, K);
}

function searchShapes(costs: Cost[], robust: boolean, source: string): Row {
  const sorting = timed(() => costs.map((cost) => prepare(cost, { robust })));
  const spaces = sorting.result;
  const search = timed(() => nearestSpaces(spaces, spaces, { k: K }));
  const checked = spaces.slice(0, CHECKED_QUERIES).flatMap((query) => nearestOfAll(query, spaces));
  const sample = timed(() => pairwiseAnchorEnergy(spaces.slice(0, SAMPLE)));
  const found = search.result.slice(0, CHECKED_QUERIES).flat();
  return {
    work: `${robust ? 'robust ' : ''}\`nearestSpaces\`, 5 neighbours for each of 10,000 shapes of 100 points, from ${source}`,
    beside: `all pairs, scaled up from ${pairsOf(SAMPLE)} of them`,
    ours: sorting.ms + search.ms,
    peer: sorting.ms + (sample.ms * pairsOf(SHAPES)) / pairsOf(SAMPLE),
    note: `processor time of one thread, sorting included; on ${CHECKED_QUERIES} queries, ${agreement(
      found.map(({ distance }) => distance),
      checked,
      0,
    )}`,
  };
}

export default async function* ({ data }: { data?: string }): AsyncIterable<Row> {
  const meshes = await posedMeshes(data);
  const costs = scans(meshes, SHAPES, 100);
  for (const robust of [false, true]) yield searchShapes(costs, robust, `${meshes.length} meshes`);
}
