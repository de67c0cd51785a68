// QMF's new samples, each by its loss through the frozen maps.
import { Pacer } from '../../numeric/pacer.js';
import type { DataMatrix } from '../data/data-matrix.js';
import type { TransformSetup } from '../definitions/definition.js';
import { fadedFactors } from '../network/factor-order.js';
import { FrozenMaps } from '../network/frozen-maps.js';
import { freezeOnGrid } from './grid-maps.js';
import { meanSample } from './samples.js';
import { SampleSolver } from './solver.js';
import type { SampleEntries } from './solver.js';
import { ColumnReader } from './thin-samples.js';

/** The least ε of the first, smoothed solve for a new sample. */
const SMOOTH_EPSILON = 0.1;

interface Placer {
  maps: FrozenMaps;
  place(x: SampleEntries): Float64Array;
}

async function createPlacer(setup: TransformSetup, mayUseGrid: boolean): Promise<Placer> {
  const { architecture, weights } = setup;
  const { rank, loss, epsilon } = architecture;
  const onGrid = mayUseGrid ? await freezeOnGrid(architecture, weights) : undefined;
  const packed = onGrid ?? (await setup.readFrozenMaps());
  const faded = fadedFactors(architecture, weights);
  const maps = new FrozenMaps(packed, architecture);
  // A sharp map is a staircase, whose flat steps are local minima. Solving on a smoothed map
  // first gets past them.
  const smoothed = new FrozenMaps(packed, architecture, Math.min(1, epsilon / SMOOTH_EPSILON));
  const smooth = new SampleSolver(weights.logU, rank, loss, faded, smoothed);
  const sharp = new SampleSolver(weights.logU, rank, loss, faded, maps);
  const start = meanSample(architecture, weights.logV);
  return { maps, place: (x) => sharp.solve(x, smooth.solve(x, start)) };
}

/** V for the columns of `matrix`, row-major. The features in `ignored` count as missing. */
export async function placeQmfSamples(
  setup: TransformSetup,
  matrix: DataMatrix,
  ignored: readonly number[],
): Promise<Float32Array> {
  // A thinned sample gains nothing from the exact maps, so each kind is made when first needed.
  const placers: Promise<Placer>[] = [];
  const placerFor = (isThinned: boolean): Promise<Placer> =>
    (placers[Number(isThinned)] ??= createPlacer(setup, isThinned));
  const readMaps = async (): Promise<FrozenMaps> => (await placerFor(true)).maps;
  const reader = new ColumnReader({ ...setup, readMaps }, matrix, ignored);
  const pacer = new Pacer();
  const v = new Float32Array(setup.architecture.rank * matrix.columns);
  for (let column = 0; column < matrix.columns; column++) {
    const { entries, isThinned } = await reader.read(column);
    const factors = (await placerFor(isThinned)).place(entries);
    factors.forEach((value, k) => (v[k * matrix.columns + column] = value));
    if (pacer.isDue()) await pacer.pause();
  }
  return v;
}
