// Linear systems in S = diag(c) − Πᵀ diag(a) Π.
import { conjugateGradient } from '../conjugate-gradient.js';
import { solveLaplacian } from '../laplacian.js';
import type { RowSoftmax } from './row-softmax.js';

/** As a share of b. It gives a plan that has fallen into blocks one solution, clear of rounding. */
const MIN_RIDGE = 1e-12;

/**
 * Tries conjugate gradients for as long as elimination would take, then eliminates. Systems grow
 * harder as ε and the ridge shrink, so after one failure it eliminates from the start.
 */
export class SchurSolver {
  private conductance: Float64Array | undefined;

  constructor(private readonly plan: RowSoftmax) {}

  /** Solves (S + diag(ridge)) x = right. */
  solve(right: Float64Array, extraRidge: Float64Array, accuracy: number): Float64Array {
    const { b } = this.plan;
    const ridge = extraRidge.map((entry, j) => entry + MIN_RIDGE * b[j]);
    const x = right.slice();
    if (!this.conductance && this.iterate(x, ridge, accuracy)) return x;
    return this.eliminate(right, ridge);
  }

  private iterate(x: Float64Array, ridge: Float64Array, accuracy: number): boolean {
    const { plan } = this;
    const { n, m, c, productWork, entries } = plan;
    const diagonal = plan.diagonal().map((entry, j) => Math.max(c[j] - entry, 0) + ridge[j]);
    const eliminationWork = entries ** 2 / (2 * n) + m ** 3 / 12;
    return conjugateGradient(
      {
        multiply(input, output) {
          plan.multiply(input, output);
          for (let j = 0; j < m; j++) output[j] = (c[j] + ridge[j]) * input[j] - output[j];
        },
        precondition(input, output) {
          for (let j = 0; j < m; j++) output[j] = input[j] / diagonal[j];
        },
        accuracy,
        maxIterations: eliminationWork / (productWork + 10 * m),
      },
      x,
    );
  }

  /** S is the Laplacian of a graph on the columns, and the ridge ties each to one more node. */
  private eliminate(right: Float64Array, ridge: Float64Array): Float64Array {
    const { m, a } = this.plan;
    const size = m + 1;
    this.conductance ??= new Float64Array(size * size);
    const conductance = this.conductance.fill(0);
    this.plan.forEachRow((i, count, columns, shares) => {
      for (let k = 0; k < count; k++) {
        const mass = a[i] * shares[k];
        const row = columns[k] * size;
        for (let l = k + 1; l < count; l++) conductance[row + columns[l]] += mass * shares[l];
      }
    });
    ridge.forEach((entry, j) => (conductance[j * size + m] = entry));
    const x = new Float64Array(size);
    x.set(right);
    solveLaplacian(conductance, size, x);
    return x.subarray(0, m);
  }
}
