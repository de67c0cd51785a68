// The quantile maps of a batch's features, with their gradients.
// network/weights.ts has the layout of their parameters.
import { Grid, GridTransport, nodeTransport } from '../../../numeric/line/grid.js';
import { LineTransport } from '../../../numeric/line/transport.js';
import type { Numbers } from '../../../numeric/line/transport.js';
import { LANES } from '../../../numeric/short-slices.js';
import { teamArray } from '../../../numeric/team.js';
import { separateMissing } from '../../data/missing.js';
import { writeFrozenMap } from '../../network/frozen-maps.js';
import type { Architecture } from '../../settings.js';
import { TOLERANCE } from '../../network/weights.js';
import type { Weights } from '../../network/weights.js';
import { ShortRows } from './short-rows.js';
import type { Lane } from './short-rows.js';

export function createTransport({ samples, numQuantiles, epsilon }: Architecture): LineTransport {
  const settings = { epsilon, squash: true, tolerance: TOLERANCE };
  return new LineTransport(samples, numQuantiles, settings, {
    potential: true,
    targetWeightsGradient: true,
  });
}

/** The grid for rows of U V and its transport, if the rows are long enough for one. */
export function createGrid({
  samples,
  numQuantiles: m,
  epsilon,
}: Architecture): { grid: Grid; transport: LineTransport } | undefined {
  const grid = Grid.create(samples, m, epsilon);
  return grid && { grid, transport: nodeTransport(grid, m, { epsilon, tolerance: TOLERANCE }) };
}

/** Where each feature's last solve ended, and its next one starts, on whichever thread. */
export interface WarmStarts {
  /** Of the general solver. NaN before the first. */
  potentials: Float64Array;
  /** Of the solver for short rows. */
  states: Float32Array;
}

export function createWarmStarts(
  { features, numQuantiles }: Architecture,
  threads = 1,
): WarmStarts {
  return {
    potentials: teamArray(Float64Array, features * numQuantiles, threads).fill(NaN),
    states: teamArray(Float32Array, features * numQuantiles, threads),
  };
}

function softmax(logits: Numbers, start: number, out: Float64Array): void {
  let largest = -Infinity;
  let total = 0;
  for (let j = 0; j < out.length; j++) largest = Math.max(largest, logits[start + j]);
  for (let j = 0; j < out.length; j++) {
    out[j] = Math.exp(logits[start + j] - largest);
    total += out[j];
  }
  for (let j = 0; j < out.length; j++) out[j] /= total;
}

/** A feature's increasing values q, and their weights b = softmax F. */
interface Quantiles {
  b: Float64Array;
  q: Float64Array;
  /** The share of the range in each gap. Only an inflating map sets it. */
  gaps: Float64Array;
}

/** What a map's caller does with each row of a batch. Up to four rows are under way at once. */
export interface RowPass {
  tolerance: number;
  /** Whether the last pass solved these same rows. */
  isRepeat?: boolean;
  /** The row to be mapped. It may be asked for twice. */
  input(slot: number): Numbers;
  /** Where the mapped row is written just before `visit`, if it is wanted. */
  output?: Numbers;
  visit(slot: number): void;
  backward?: {
    /** Holds the gradient of the mapped row after `visit`. */
    dOutput: Numbers;
    /** Gets that of the map's parameters, in a row for each slot. */
    gradient: Float64Array;
    /** Is given that of the input. */
    finish?(slot: number, dInput: Numbers): void;
  };
}

/**
 * Quantile normalisation. Short rows go four at a time, long rows of U V go on a grid, and the
 * general solver takes the rest.
 */
abstract class QuantileMap {
  protected readonly m: number;
  /** The weights of the entries that `readInput` last returned, unless they are equal. */
  protected inputWeights?: Numbers;
  protected readonly transport: LineTransport | GridTransport;
  private readonly short?: ShortRows;
  /** For each lane. */
  private readonly quantiles: Quantiles[];
  private readonly potentials: Float64Array;

  constructor(
    architecture: Architecture,
    protected readonly weights: Weights<Numbers>,
    mapsData: boolean,
    { potentials, states } = createWarmStarts(architecture),
  ) {
    const m = architecture.numQuantiles;
    this.m = m;
    this.short = ShortRows.create(architecture, mapsData, states);
    const long = mapsData || this.short ? undefined : createGrid(architecture);
    this.transport = long
      ? new GridTransport(long.grid, long.transport)
      : createTransport(architecture);
    this.quantiles = Array.from({ length: LANES }, () => ({
      b: new Float64Array(m),
      q: new Float64Array(m),
      gaps: new Float64Array(m - 1),
    }));
    this.potentials = potentials;
  }

  run(rows: Int32Array, pass: RowPass): void {
    if (!this.short) {
      for (let slot = 0; slot < rows.length; slot++) this.runAlone(rows[slot], slot, pass);
      return;
    }
    for (let first = 0; first < rows.length; first += LANES) {
      this.runGroup(this.short, rows, first, pass);
    }
  }

  protected abstract loadQuantiles(row: number, quantiles: Quantiles): void;

  /** `dGaps[j]` is the gradient of widening the gap under q_j, which shifts q_j … q_{m−1} together. */
  protected abstract writeGradient(
    quantiles: Quantiles,
    dB: Numbers,
    dGaps: Numbers,
    gradient: Float64Array,
    slot: number,
  ): void;

  /** Is called once a row is solved, in a pass that wants its output. */
  protected record?(row: number, solution: LineTransport | Lane, q: Float64Array): void;

  protected readInput(x: Numbers): Numbers {
    return x;
  }

  protected runAlone(row: number, slot: number, pass: RowPass, lane = 0): void {
    const { transport, potentials, m } = this;
    const quantiles = this.quantiles[lane];
    this.loadQuantiles(row, quantiles);
    const x = this.readInput(pass.input(slot));
    for (let j = 0; j < m; j++) transport.potential[j] = potentials[row * m + j];
    const isWarm = !Number.isNaN(potentials[row * m]);
    // A repeat only restores the row's plan, so any error is accepted.
    const tolerance = pass.isRepeat ? Infinity : pass.tolerance;
    transport.solve(x, this.inputWeights, quantiles.b, isWarm, tolerance);
    for (let j = 0; j < m; j++) potentials[row * m + j] = transport.potential[j];
    if (pass.output) {
      transport.toSources(quantiles.q, pass.output);
      if (transport instanceof LineTransport) this.record?.(row, transport, quantiles.q);
    }
    pass.visit(slot);
    if (!pass.backward) return;
    transport.toSourcesGradient(quantiles.q, pass.backward.dOutput);
    this.finish(slot, quantiles, transport, pass.backward);
  }

  private runGroup(short: ShortRows, rows: Int32Array, first: number, pass: RowPass): void {
    const { quantiles } = this;
    const { output, backward } = pass;
    const count = Math.min(LANES, rows.length - first);
    for (let lane = 0, slot = first; lane < count; lane++, slot++) {
      this.loadQuantiles(rows[slot], quantiles[lane]);
      const x = this.readInput(pass.input(slot));
      short.load(lane, rows[slot], x, this.inputWeights, quantiles[lane].b, quantiles[lane].q);
    }
    short.solve(count, pass.tolerance);
    for (let lane = 0, slot = first; lane < count; lane++, slot++) {
      const solution = short.lanes[lane];
      if (!solution.isSolved) {
        this.runAlone(rows[slot], slot, pass, lane);
        continue;
      }
      if (output) {
        output.set(solution.views.output);
        this.record?.(rows[slot], solution, quantiles[lane].q);
      }
      pass.visit(slot);
      if (backward) solution.views.dOutput.set(backward.dOutput);
    }
    if (!backward) return;
    short.differentiate();
    for (let lane = 0; lane < count; lane++) {
      const solution = short.lanes[lane];
      if (solution.isSolved) this.finish(first + lane, quantiles[lane], solution, backward);
    }
  }

  private finish(
    slot: number,
    quantiles: Quantiles,
    solution: Pick<GridTransport, 'gradient'>,
    backward: NonNullable<RowPass['backward']>,
  ): void {
    const { x, targetWeights, carried } = solution.gradient;
    for (let j = this.m - 2; j >= 0; j--) carried[j] += carried[j + 1];
    this.writeGradient(quantiles, targetWeights, carried, backward.gradient, slot);
    backward.finish?.(slot, x);
  }
}

/** The transport's gradient is already centred under b, as that of a softmax must be. */
function writeSoftmaxGradient(b: Numbers, dB: Numbers, gradient: Float64Array, at: number): void {
  for (let j = 0; j < b.length; j++) gradient[at + j] = b[j] * dB[j];
}

export function readInflatingQuantiles(
  { inflating, range }: Weights<Numbers>,
  row: number,
  { b, q, gaps }: Quantiles,
): void {
  const m = q.length;
  softmax(inflating, row * (2 * m - 1), b);
  softmax(inflating, row * (2 * m - 1) + m, gaps);
  q[0] = range[2 * row];
  for (let j = 1; j < m; j++) q[j] = q[j - 1] + (range[2 * row + 1] - q[0]) * gaps[j - 1];
}

/** The map from a row of U V to the reconstruction. */
export class InflatingMap extends QuantileMap {
  constructor(architecture: Architecture, weights: Weights<Numbers>, warmStarts?: WarmStarts) {
    super(architecture, weights, false, warmStarts);
  }

  get usesGrid(): boolean {
    return this.transport instanceof GridTransport;
  }

  /** Maps some values of a row, which stand for it by `counts` that sum to its length. Needs the grid. */
  applyWeighted(row: number, z: Numbers, counts: Numbers, out: Numbers, tolerance: number): void {
    this.inputWeights = counts;
    this.runAlone(row, 0, { tolerance, input: () => z, output: out, visit() {} });
    this.inputWeights = undefined;
  }

  protected loadQuantiles(row: number, quantiles: Quantiles): void {
    readInflatingQuantiles(this.weights, row, quantiles);
  }

  protected writeGradient(
    { b, q, gaps }: Quantiles,
    dB: Numbers,
    dGaps: Numbers,
    gradient: Float64Array,
    slot: number,
  ): void {
    const { m } = this;
    const at = slot * (2 * m - 1);
    writeSoftmaxGradient(b, dB, gradient, at);
    let mean = 0;
    for (let j = 1; j < m; j++) mean += gaps[j - 1] * dGaps[j];
    for (let j = 1; j < m; j++) gradient[at + m + j - 1] = (q[j] - q[j - 1]) * (dGaps[j] - mean);
  }
}

/**
 * The map from a row of the data to what QMFQ factorises. Missing entries have no weight. A pass
 * that wants its output also records each row's frozen map.
 */
export class DeflatingMap extends QuantileMap {
  private readonly values: Float32Array;
  private readonly present: Float32Array;

  constructor(architecture: Architecture, weights: Weights<Numbers>) {
    super(architecture, weights, true);
    this.values = new Float32Array(architecture.samples);
    this.present = new Float32Array(architecture.samples);
  }

  /** Maps one row. */
  apply(row: number, x: Numbers, out: Numbers, tolerance = TOLERANCE): void {
    const visit = (): void => {
      for (let i = 0; i < this.values.length; i++) if (Number.isNaN(x[i])) out[i] = NaN;
    };
    this.runAlone(row, 0, { tolerance, input: () => x, output: out, visit });
  }

  protected override readInput(x: Numbers): Numbers {
    this.inputWeights = separateMissing(x, this.values, this.present);
    return this.values;
  }

  protected override record(row: number, solution: LineTransport | Lane, q: Float64Array): void {
    writeFrozenMap(this.weights.deflatingMap, row, solution, q);
  }

  protected loadQuantiles(row: number, { b, q }: Quantiles): void {
    const { m } = this;
    const { deflating } = this.weights;
    softmax(deflating, 2 * m * row, b);
    let level = 0;
    for (let j = 0; j < m; j++) {
      level += Math.exp(deflating[2 * m * row + m + j]);
      q[j] = level;
    }
  }

  protected writeGradient(
    { b, q }: Quantiles,
    dB: Numbers,
    dGaps: Numbers,
    gradient: Float64Array,
    slot: number,
  ): void {
    const { m } = this;
    writeSoftmaxGradient(b, dB, gradient, 2 * m * slot);
    for (let j = 0; j < m; j++) {
      gradient[2 * m * slot + m + j] = (j > 0 ? q[j] - q[j - 1] : q[0]) * dGaps[j];
    }
  }
}
