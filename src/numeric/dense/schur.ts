// Linear systems in the Hessian. When balanced it is S = diag(c) − Πᵀ diag(a) Π. With the rates κ
// of the rows and −σ of the columns, it is (1 − κ) S + diag(κ c + σ b).
import { conjugateGradient } from '../conjugate-gradient.js';
import { solveLaplacian } from '../laplacian.js';
import { dot, sum } from '../vectors.js';
import type { RowSoftmax } from './row-softmax.js';

/** As a share of b. It gives a plan that has fallen into blocks one solution, clear of rounding. */
const MIN_RIDGES = { float32: 1e-6, float64: 1e-12 };
/** For a system that is too large to eliminate. */
const MAX_PRODUCTS = 1000;

/**
 * Tries conjugate gradients for as long as elimination would take, then eliminates. Systems grow
 * harder as ε and the ridge shrink, so after one failure it eliminates from the start.
 */
export class SchurSolver {
  private conductance: Float64Array | undefined;

  constructor(private readonly plan: RowSoftmax) {}

  /** Solves (Hessian + diag(extraRidge)) x = right. */
  solve(right: Float64Array, extraRidge: Float64Array, accuracy: number): Float64Array {
    const { m, b, c, rows, columns, cost, precision } = this.plan;
    const coupling = 1 - rows.rate;
    const ridge = extraRidge.map(
      (entry, j) =>
        (entry + rows.rate * c[j] - columns.rate * b[j]) / coupling + MIN_RIDGES[precision] * b[j],
    );
    const scaled = right.map((entry) => entry / coupling);
    const x = scaled.slice();
    const canEliminate = 8 * m * m <= cost.budget;
    if (this.conductance) return this.eliminate(scaled, ridge);
    const isSolved = this.iterate(x, ridge, accuracy, canEliminate);
    return isSolved || !canEliminate ? x : this.eliminate(scaled, ridge);
  }

  /** The multipliers of the columns in an implicit gradient: the x of Hessian x = right. `total` is Σ right. */
  solveAdjoint(right: Float64Array, accuracy: number, total: number = sum(right)): Float64Array {
    const { plan } = this;
    const { m, c, rows, columns, softness } = plan;
    // Under a large penalty the constant is nearly a null vector, so its part is found apart.
    const excess = sum(right);
    const rest = right.map((entry, j) => entry - excess * c[j]);
    const x = this.solve(rest, new Float64Array(m), accuracy);
    const constant = softness === 0 ? 0 : total / softness - dot(c, x);
    // A Jacobi step, for the columns that are too light to count in the solver's residual.
    const image = new Float64Array(m);
    plan.multiply(x, image);
    return rest.map((entry, j) =>
      c[j] > 0 ? constant + (entry + (1 - rows.rate) * image[j]) / ((1 - columns.rate) * c[j]) : 0,
    );
  }

  private iterate(
    x: Float64Array,
    ridge: Float64Array,
    accuracy: number,
    canEliminate: boolean,
  ): boolean {
    const { plan } = this;
    const { n, m, c } = plan;
    const { sweepWork, entries } = plan.kernel;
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
        maxIterations: canEliminate ? eliminationWork / (sweepWork + 10 * m) : MAX_PRODUCTS,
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
