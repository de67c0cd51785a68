// The quantile maps of one feature at a time, with their gradients.
// network/weights.ts has the layout of their parameters.
import { LineTransport } from '../../../numeric/line/transport.js';
import type { Numbers } from '../../../numeric/line/transport.js';
import { separateMissing } from '../../data/missing.js';
import { writeFrozenMap } from '../../network/frozen-maps.js';
import type { Architecture } from '../../settings.js';
import { TOLERANCE } from '../../network/weights.js';
import type { Weights } from '../../network/weights.js';

export function createTransport({ samples, numQuantiles, epsilon }: Architecture): LineTransport {
  const settings = { epsilon, squash: true, tolerance: TOLERANCE };
  return new LineTransport(samples, numQuantiles, settings, {
    potential: true,
    targetWeightsGradient: true,
  });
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

/** Quantile normalisation onto increasing values q with weights b = softmax F. */
abstract class QuantileMap {
  protected readonly transport: LineTransport;
  protected readonly m: number;
  protected readonly b: Float64Array;
  protected readonly q: Float64Array;
  /** Each feature's last potential, from which its next solve starts. NaN before the first. */
  private readonly potentials: Float64Array;

  constructor(
    architecture: Architecture,
    protected readonly weights: Weights<Numbers>,
  ) {
    this.transport = createTransport(architecture);
    this.m = architecture.numQuantiles;
    this.b = new Float64Array(this.m);
    this.q = new Float64Array(this.m);
    this.potentials = new Float64Array(architecture.features * this.m).fill(NaN);
  }

  protected solve(row: number, x: Numbers, xWeights?: Numbers, tolerance?: number): void {
    const { transport, potentials, m } = this;
    for (let j = 0; j < m; j++) transport.potential[j] = potentials[row * m + j];
    const isWarm = !Number.isNaN(potentials[row * m]);
    transport.solve(x, xWeights, this.b, isWarm, tolerance);
    for (let j = 0; j < m; j++) potentials[row * m + j] = transport.potential[j];
  }

  /**
   * Writes the gradient of F at `at`. Returns, for each j, the gradient of widening the gap under
   * q_j, which shifts q_j … q_{m−1} together.
   */
  protected differentiate(dOut: Numbers, gradient: Float64Array, at: number): Float64Array {
    const { transport, b, m } = this;
    transport.toSourcesGradient(this.q, dOut);
    const { targetWeights, carried } = transport.gradient;
    // The transport's gradient is already centred under b, as that of a softmax must be.
    for (let j = 0; j < m; j++) gradient[at + j] = b[j] * targetWeights[j];
    for (let j = m - 2; j >= 0; j--) carried[j] += carried[j + 1];
    return carried;
  }
}

/** The map from a row of U V to the reconstruction. */
export class InflatingMap extends QuantileMap {
  private readonly gaps = new Float64Array(this.m - 1);

  apply(row: number, z: Numbers, out: Numbers, tolerance: number): void {
    const { m, q, gaps } = this;
    const { inflating, range } = this.weights;
    softmax(inflating, row * (2 * m - 1), this.b);
    softmax(inflating, row * (2 * m - 1) + m, gaps);
    q[0] = range[2 * row];
    for (let j = 1; j < m; j++) q[j] = q[j - 1] + (range[2 * row + 1] - q[0]) * gaps[j - 1];
    this.solve(row, z, undefined, tolerance);
    this.transport.toSources(q, out);
  }

  /** Follows `apply`. Writes the parameters' gradient to row `slot`, and returns that of z. */
  backward(dOut: Numbers, gradient: Float64Array, slot: number): Float64Array {
    const { m, q, gaps } = this;
    const at = slot * (2 * m - 1);
    const dGaps = this.differentiate(dOut, gradient, at);
    let mean = 0;
    for (let j = 1; j < m; j++) mean += gaps[j - 1] * dGaps[j];
    for (let j = 1; j < m; j++) gradient[at + m + j - 1] = (q[j] - q[j - 1]) * (dGaps[j] - mean);
    return this.transport.gradient.x;
  }
}

/** The map from a row of the data to what QMFQ factorises. Missing entries have no weight. */
export class DeflatingMap extends QuantileMap {
  private readonly values = new Float64Array(this.transport.n);
  private readonly present = new Float64Array(this.transport.n);

  /** Also records the row's frozen map. */
  apply(row: number, x: Numbers, out: Numbers, tolerance?: number): void {
    const { transport, q } = this;
    this.solveRow(row, x, tolerance);
    transport.toSources(q, out);
    for (let i = 0; i < transport.n; i++) if (Number.isNaN(x[i])) out[i] = NaN;
    writeFrozenMap(this.weights.deflatingMap, row, transport, q);
  }

  /** Comes after `apply` on the same row. Writes the gradient to row `slot`. */
  backward(row: number, x: Numbers, dOut: Numbers, gradient: Float64Array, slot: number): void {
    const { m, q } = this;
    // Restores the row's plan. `apply` has solved for its potential, so any error is accepted.
    this.solveRow(row, x, Infinity);
    const dGaps = this.differentiate(dOut, gradient, 2 * m * slot);
    for (let j = 0; j < m; j++) {
      gradient[2 * m * slot + m + j] = (j > 0 ? q[j] - q[j - 1] : q[0]) * dGaps[j];
    }
  }

  private solveRow(row: number, x: Numbers, tolerance?: number): void {
    const { m, q, values, present } = this;
    const { deflating } = this.weights;
    softmax(deflating, 2 * m * row, this.b);
    let level = 0;
    for (let j = 0; j < m; j++) {
      level += Math.exp(deflating[2 * m * row + m + j]);
      q[j] = level;
    }
    this.solve(row, values, separateMissing(x, values, present), tolerance);
  }
}
