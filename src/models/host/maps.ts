// The quantile maps of one feature at a time, with their gradients. ../weights.ts has the layout.
import { LineTransport } from '../../numeric/line/transport.js';
import type { Numbers } from '../../numeric/line/transport.js';
import { createSimdHeap } from '../../numeric/wasm.js';
import type { Architecture } from '../settings.js';
import { TOLERANCE } from '../weights.js';
import type { Weights } from '../weights.js';
import { WarmTransport } from './warm-transport.js';

export function createTransport({ samples, numQuantiles, epsilon }: Architecture): LineTransport {
  const settings = { epsilon, squash: true, tolerance: TOLERANCE };
  return new LineTransport(samples, numQuantiles, settings, createSimdHeap);
}

function softmax(logits: Numbers, start: number, out: Float64Array): void {
  let largest = -Infinity;
  let total = 0;
  for (let j = 0; j < out.length; j++) largest = Math.max(largest, logits[start + j]);
  for (let j = 0; j < out.length; j++) total += out[j] = Math.exp(logits[start + j] - largest);
  for (let j = 0; j < out.length; j++) out[j] /= total;
}

/** Quantile normalisation onto increasing values q with weights b = softmax F. */
abstract class QuantileMap {
  /** Whichever of the two below solved the last row. */
  protected transport: LineTransport | WarmTransport;
  private readonly general: LineTransport;
  private readonly warm?: WarmTransport;
  protected readonly m: number;
  protected readonly b: Float64Array;
  protected readonly q: Float64Array;
  /** Each feature's last potential, from which its next solve starts. NaN before the first. */
  private readonly potentials: Float64Array;

  constructor(
    protected readonly architecture: Architecture,
    protected readonly weights: Weights<Numbers>,
  ) {
    this.transport = this.general = createTransport(architecture);
    this.m = architecture.numQuantiles;
    this.warm = WarmTransport.create(architecture.samples, this.m, architecture.epsilon);
    this.b = new Float64Array(this.m);
    this.q = new Float64Array(this.m);
    this.potentials = new Float64Array(architecture.features * this.m).fill(NaN);
  }

  protected solve(row: number, x: Numbers, tolerance: number, xWeights?: Numbers): void {
    const { potentials, m, b, general, warm } = this;
    const isKnown = !Number.isNaN(potentials[row * m]);
    const { potential } = warm ?? general;
    for (let j = 0; j < m; j++) potential[j] = potentials[row * m + j];
    if (isKnown && warm?.solve(x, xWeights, b, tolerance)) this.transport = warm;
    else (this.transport = general).solve(x, xWeights, b, isKnown && !warm);
    for (let j = 0; j < m; j++) potentials[row * m + j] = this.transport.potential[j];
  }

  /** Writes the gradient of F, then for each j that of a common shift of q_j … q_{m−1}. */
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
    this.solve(row, z, tolerance);
    this.transport.toSources(q, out);
  }

  /** Follows `apply`. Writes the parameters' gradient to row `slot`, and returns that of z. */
  backward(dOut: Numbers, gradient: Float64Array, slot: number): Numbers {
    const { m, q, gaps } = this;
    const at = slot * (2 * m - 1);
    const shifts = this.differentiate(dOut, gradient, at);
    let mean = 0;
    for (let j = 1; j < m; j++) mean += gaps[j - 1] * shifts[j];
    for (let j = 1; j < m; j++) gradient[at + m + j - 1] = (q[j] - q[j - 1]) * (shifts[j] - mean);
    return this.transport.gradient.x;
  }
}

/** The map from a row of the data to what QMFQ factorises. Missing entries have no weight. */
export class DeflatingMap extends QuantileMap {
  private readonly values = new Float32Array(this.architecture.samples);
  private readonly present = new Float32Array(this.architecture.samples);

  /** Also records the row's frozen map. */
  apply(row: number, x: Numbers, out: Numbers): void {
    this.load(row, x);
    const { transport, m, q } = this;
    const { samples, epsilon } = this.architecture;
    transport.toSources(q, out);
    for (let i = 0; i < samples; i++) if (Number.isNaN(x[i])) out[i] = NaN;
    const frozen = this.weights.deflatingMap.subarray(row * (2 * m + 2));
    frozen[0] = transport.moments.mean;
    frozen[1] = transport.moments.deviation;
    if (transport instanceof LineTransport) transport.writeH(frozen.subarray(2, m + 2));
    else {
      transport.targets.y.forEach((y, j) => {
        frozen[2 + j] = transport.potential[j] - (y * (1 - y)) / epsilon;
      });
    }
    frozen.set(q, m + 2);
  }

  backward(row: number, x: Numbers, dOut: Numbers, gradient: Float64Array, slot: number): void {
    const { m, q } = this;
    this.load(row, x);
    const shifts = this.differentiate(dOut, gradient, 2 * m * slot);
    for (let j = 0; j < m; j++) {
      gradient[2 * m * slot + m + j] = (j > 0 ? q[j] - q[j - 1] : q[0]) * shifts[j];
    }
  }

  private load(row: number, x: Numbers): void {
    const { m, q, values, present } = this;
    const { deflating } = this.weights;
    softmax(deflating, 2 * m * row, this.b);
    for (let j = 0, level = 0; j < m; j++) q[j] = level += Math.exp(deflating[2 * m * row + m + j]);
    this.solve(row, values, TOLERANCE, separateMissing(x, values, present) ? present : undefined);
  }
}

/** Splits `x` into values, with 0 for NaN, and weights. Returns whether any is present. */
export function separateMissing(x: Numbers, values: Numbers, present: Numbers): boolean {
  let count = 0;
  for (let i = 0; i < values.length; i++) {
    values[i] = x[i] || 0;
    count += present[i] = Number.isNaN(x[i]) ? 0 : 1;
  }
  return count > 0;
}
