// The cells of levels and costs over which an embedding averages.
import { describeValue } from '../../../checks/describe.js';
import { checkBoolean, checkNumber } from '../../../checks/options.js';
import { has } from '../../../checks/read-array.js';
import { seededRandom } from '../../../numeric/random.js';
import type { FloatArray } from '../../space/matrices.js';
import type { Space } from '../../space/space.js';

const FORMAT = 'tfjs-ot/grid';
const VERSION = 1;

/** Plain JSON. Its vectors have `levels × (edges.length − 1)` entries, level by level. */
export interface EmbeddingGrid {
  format: typeof FORMAT;
  version: number;
  /** Whether it is for the ranks of costs. */
  robust: boolean;
  /** Into how many equal parts the levels from 0 to 1 are cut. */
  levels: number;
  /** The increasing costs at which the bins begin and end. */
  edges: number[];
}

/** Tied costs can leave a grid with fewer bins. */
export interface Resolution {
  levels: number;
  bins: number;
}

/** About so many costs place the edges. */
const SAMPLE_SIZE = 2 ** 16;
const MAX_DIMENSIONS = 2 ** 20;
/** Over a wider range of costs, a vector's entries could overflow float32. */
const MAX_RANGE = 1e75;

export function dimensionsOf({ levels, edges }: EmbeddingGrid): number {
  return levels * (edges.length - 1);
}

function rangeOf({ edges }: EmbeddingGrid): number {
  return edges[edges.length - 1] - edges[0];
}

/** The costs between points that have weight, in any order. Padding must not stretch a grid. */
export function costsWithWeight({ cost, weights, size }: Space): FloatArray {
  if (!weights.includes(0)) return cost;
  return cost.filter((_, at) => weights[Math.floor(at / size)] > 0 && weights[at % size] > 0);
}

/** A grid that spans all the costs, given space by space, with about as many in each bin. */
export function fitGrid(
  caller: string,
  costs: readonly FloatArray[],
  robust: boolean,
  { levels, bins }: Resolution,
): EmbeddingGrid {
  const edges = equalShareEdges(sampleCosts(costs), bins);
  // Where all costs are equal, later spaces still need a bin.
  if (edges.length === 1) edges.push(edges[0] + Math.max(1, Math.abs(edges[0])));
  const grid: EmbeddingGrid = { format: FORMAT, version: VERSION, robust, levels, edges };
  if (rangeOf(grid) <= MAX_RANGE) return grid;
  throw new RangeError(
    `${caller}: the costs span more than ${MAX_RANGE}. Scale them down, or use robust.`,
  );
}

/** As many random costs of each space, and the least and the greatest of all, sorted. */
function sampleCosts(costs: readonly FloatArray[]): Float64Array {
  const random = seededRandom(0);
  const draws = Math.ceil(SAMPLE_SIZE / costs.length);
  const sample: number[] = [];
  let least = Infinity;
  let greatest = -Infinity;
  for (const values of costs) {
    for (let at = 0; at < values.length; at++) {
      if (values[at] < least) least = values[at];
      if (values[at] > greatest) greatest = values[at];
    }
    for (let draw = 0; draw < draws; draw++)
      sample.push(values[Math.floor(random() * values.length)]);
  }
  sample.push(least, greatest);
  return Float64Array.from(sample).sort();
}

/** Each bin takes its share of what is left, so tied costs, such as hops, waste none. */
function equalShareEdges(sorted: Float64Array, bins: number): number[] {
  const last = sorted.length - 1;
  const edges = [sorted[0]];
  for (let at = 0; sorted[at] < sorted[last];) {
    const start = sorted[at];
    const binsLeft = bins + 1 - edges.length;
    at += Math.ceil((last - at) / binsLeft);
    while (sorted[at] === start) at++;
    edges.push(sorted[at]);
  }
  // JSON has no −0.
  return edges.map((edge) => edge + 0);
}

/** Checks a grid that the user kept. */
export function readGrid(caller: string, input: unknown): EmbeddingGrid {
  if (!has(input, 'format') || input.format !== FORMAT) {
    throw new TypeError(
      `${caller}: grid must be the grid of an earlier embedding, whose format is '${FORMAT}', ` +
        `not ${describeValue(input)}`,
    );
  }
  const grid = input as EmbeddingGrid;
  if (checkNumber(caller, 'grid.version', grid.version, { integer: true, min: 1 }) > VERSION) {
    throw new RangeError(
      `${caller}: the grid has format version ${grid.version}, and this release reads up to ` +
        `${VERSION}. Upgrade tfjs-ot.`,
    );
  }
  checkBoolean(caller, 'grid.robust', grid.robust);
  checkNumber(caller, 'grid.levels', grid.levels, { integer: true, min: 1 });
  const { edges } = grid;
  if (!Array.isArray(edges) || edges.length < 2)
    throw new TypeError(`${caller}: grid.edges must be an array of two or more numbers`);
  for (const [b, edge] of edges.entries()) {
    checkNumber(caller, `grid.edges[${b}]`, edge, { above: edges[b - 1] });
  }
  if (rangeOf(grid) > MAX_RANGE)
    throw new RangeError(`${caller}: grid.edges span more than ${MAX_RANGE}`);
  if (dimensionsOf(grid) > MAX_DIMENSIONS) {
    throw new RangeError(
      `${caller}: the grid has ${dimensionsOf(grid)} cells, but the limit is ${MAX_DIMENSIONS}`,
    );
  }
  return grid;
}
