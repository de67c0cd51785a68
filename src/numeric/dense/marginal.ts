// What the sums on one side of the plan should be, as shares of its mass.
import type { Side } from './side.js';

/** Below this rate, the difference of two logarithms would be mostly rounding. */
const SMALL_RATE = 1e-5;
/** Lighter shares are raised to this one, which is still safe to divide by. */
const LOG_OF_LIGHTEST = -250;

/** A marginal at one point of a search. */
export interface MarginalState {
  values: Float64Array;
  logTotal: number;
}

/**
 * The shares are the softmax of base + rate · values. Under a hard constraint the rate is 0, and
 * they are the weights. Under a penalty ρ, with σ = ε / ρ and weights w,
 *
 *     the columns have  base = log w,            rate = −σ,           values = h
 *     the rows have     base = log w / (1 + σ),  rate = σ / (1 + σ),  values = their log-sums
 */
export class Marginal {
  readonly shares: Float64Array;
  readonly logShares: Float64Array;
  readonly values: Float64Array;
  /** log Σ exp(base + rate · values) */
  logTotal: number;
  rate = 0;
  private readonly base: Float64Array;

  constructor(
    private readonly side: Side,
    private readonly role: 'rows' | 'columns',
  ) {
    this.shares = side.weights.slice();
    this.logShares = side.weights.map(Math.log);
    this.logTotal = Math.log(side.total);
    this.values = new Float64Array(side.weights.length);
    this.base = new Float64Array(side.weights.length);
  }

  setEpsilon(epsilon: number): void {
    const { weights, total, penalty, isRelative } = this.side;
    const sigma = epsilon / penalty;
    if (sigma === 0) return;
    const divisor = this.role === 'rows' ? 1 + sigma : 1;
    // Entropy against a ⊗ b acts as plain entropy does with the weights raised to 1 + σ.
    const power = (isRelative ? 1 + sigma : 1) / divisor;
    weights.forEach((share, k) => (this.base[k] = power * Math.log(share * total)));
    this.rate = this.role === 'rows' ? sigma / divisor : -sigma;
  }

  /** The logarithm of one share, but for a constant, if its point had this value. */
  exponent(k: number, value: number): number {
    return this.base[k] + this.rate * value;
  }

  /** Brings the shares up to date with `values`. */
  update(): void {
    if (this.rate === 0) return;
    const { shares, logShares, values } = this;
    let top = -Infinity;
    let total = 0;
    for (let k = 0; k < values.length; k++) {
      logShares[k] = this.exponent(k, values[k]);
      top = Math.max(top, logShares[k]);
    }
    for (const exponent of logShares) total += Math.exp(exponent - top);
    this.logTotal = top + Math.log(total);
    for (let k = 0; k < values.length; k++) {
      logShares[k] -= this.logTotal;
      shares[k] = Math.exp(Math.max(logShares[k], LOG_OF_LIGHTEST));
    }
  }

  save(): MarginalState {
    return { values: this.values.slice(), logTotal: this.logTotal };
  }

  /** The change in logTotal / rate, this side's term of the objective. Its gradient is the shares. */
  changeSince(before: MarginalState): number {
    if (Math.abs(this.rate) > SMALL_RATE) return (this.logTotal - before.logTotal) / this.rate;
    const { shares, values } = this;
    let change = 0;
    for (let k = 0; k < values.length; k++) change += shares[k] * (values[k] - before.values[k]);
    return change;
  }
}
