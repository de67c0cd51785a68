// The maps of short rows, solved four at a time from each row's last potential.
import type { Numbers } from '../../../numeric/line/transport.js';
import { LANES, ShortSlices } from '../../../numeric/short-slices.js';
import type { MatrixName } from '../../../numeric/short-slices.js';
import { createSimdHeap } from '../../../numeric/wasm/heap.js';
import type { Architecture } from '../../settings.js';

/** Past these sizes the general solver is faster, when both start warm. */
const MAX_QUANTILES = 64;
const MAX_ENTRIES = 8192;
/** The gradient of the weights divides rounding errors by a pivot. */
const MIN_PIVOT = 1e-4;

/** One row's part of each of the solver's matrices. It reads as a `LineTransport` does. */
export class Lane {
  readonly gradient: Record<'x' | 'targetWeights' | 'carried', Float32Array>;

  constructor(readonly views: Record<MatrixName, Float32Array>) {
    this.gradient = { x: views.dX, targetWeights: views.dTargetWeights, carried: views.dCarried };
  }

  get isSolved(): boolean {
    const { state } = this.views;
    return state[state.length - 1] === 1;
  }

  get moments(): { mean: number; deviation: number } {
    const { moments } = this.views;
    return { mean: moments[0], deviation: moments[1] };
  }

  writeH(h: Numbers): void {
    h.set(this.views.potential);
  }
}

/** `load` up to four rows, `solve` them, and set their `dOutput` to `differentiate` them. */
export class ShortRows {
  readonly lanes: Lane[];
  private readonly rows = new Int32Array(LANES);
  private readonly gradients: Float32Array[] = [];
  private readonly m: number;

  private constructor(
    private readonly solver: ShortSlices,
    { samples: n, numQuantiles: m }: Architecture,
    mapsData: boolean,
    /** Each feature's last state, from which its next solve starts. */
    private readonly states: Float32Array,
  ) {
    const forBoth = { x: n, targetWeights: m, carried: m, state: m, output: n, marginalError: 1 };
    const lengths = {
      ...forBoth,
      ...(mapsData ? { weights: n, potential: m, moments: 2 } : { dX: n }),
      dOutput: n,
      dTargetWeights: m,
      dCarried: m,
    };
    const views = Array.from({ length: LANES }, () => ({}) as Lane['views']);
    for (const [name, length] of Object.entries(lengths) as [MatrixName, number][]) {
      const matrix = solver.allocate(name, LANES, length);
      views.forEach(
        (own, lane) => (own[name] = matrix.subarray(lane * length, (lane + 1) * length)),
      );
      if (['dX', 'dTargetWeights', 'dCarried'].includes(name)) this.gradients.push(matrix);
    }
    this.lanes = views.map((own) => new Lane(own));
    this.m = m;
  }

  /**
   * Undefined if the general solver should take every row. A map of the data has weights and can be
   * frozen, and any other has a gradient for x.
   */
  static create(
    architecture: Architecture,
    mapsData: boolean,
    states: Float32Array,
  ): ShortRows | undefined {
    const { samples: n, numQuantiles: m, epsilon } = architecture;
    if (m > MAX_QUANTILES || n * m > MAX_ENTRIES) return undefined;
    const problem = { n, m, epsilon, squash: true, readsTargets: false };
    const solver = ShortSlices.create(problem, LANES, createSimdHeap);
    return solver && new ShortRows(solver, architecture, mapsData, states);
  }

  load(
    lane: number,
    row: number,
    x: Numbers,
    weights: Numbers | undefined,
    b: Numbers,
    q: Numbers,
  ): void {
    const { states, m } = this;
    const { views } = this.lanes[lane];
    this.rows[lane] = row;
    views.x.set(x);
    if (weights) views.weights.set(weights);
    else views.weights?.fill(1);
    for (let j = 0; j < m; j++) {
      views.targetWeights[j] = b[j];
      views.carried[j] = q[j];
      views.state[j] = states[row * m + j];
    }
  }

  solve(count: number, tolerance: number): void {
    const { states, rows, m } = this;
    this.solver.solve(count, { tolerance, margin: 1, minPivot: MIN_PIVOT });
    for (let lane = 0; lane < count; lane++) {
      const { state } = this.lanes[lane].views;
      for (let j = 0; j < m; j++) states[rows[lane] * m + j] = state[j];
    }
  }

  differentiate(): void {
    for (const gradient of this.gradients) gradient.fill(0);
    this.solver.differentiateLast();
  }
}
