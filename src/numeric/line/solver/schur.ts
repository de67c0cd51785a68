import type { Int } from '../../integers.js';
import { solveLaplacian } from '../../laplacian.js';
import { Coupling } from './coupling.js';
import { reserve } from './measure.js';
import { addMultiple, fillEach, momentOf, multiplyEach, shiftAndScale, sumOf } from './passes.js';

/** Up to this many targets, S is formed and eliminated. Past it, S is only ever applied. */
const FEW_TARGETS: Int = 16;
/** Added across every cut. Below it, float64 sees only rounding. */
const MIN_CONDUCTANCE: number = 1e-13;
const MAX_PRODUCTS: Int = 300;

/** Solves linear systems in the S of a coupling that has been evaluated. */
export class SchurSolver {
  /** c */
  columnMass: Float64Array = new Float64Array(0);
  private m: Int = 0;
  private readonly conductance: Float64Array = new Float64Array(FEW_TARGETS * FEW_TARGETS);
  /** For each cut: the conductance that is added to it, and the resistance of the preconditioner's path. */
  private added: Float64Array = new Float64Array(0);
  private resistance: Float64Array = new Float64Array(0);
  private inverseDiagonal: Float64Array = new Float64Array(0);
  // The vectors of conjugate gradients.
  private residual: Float64Array = new Float64Array(0);
  private direction: Float64Array = new Float64Array(0);
  private image: Float64Array = new Float64Array(0);
  private perRow: Float64Array = new Float64Array(0);

  constructor(readonly coupling: Coupling) {}

  /** Follows the coupling's `setUp`. */
  setUp(): void {
    const m = this.coupling.columns.count;
    this.m = m;
    this.columnMass = reserve(this.columnMass, m);
    this.added = reserve(this.added, m);
    this.resistance = reserve(this.resistance, m);
    this.inverseDiagonal = reserve(this.inverseDiagonal, m);
    this.residual = reserve(this.residual, m);
    this.direction = reserve(this.direction, m);
    this.image = reserve(this.image, m);
    this.perRow = reserve(this.perRow, this.coupling.rows.count);
  }

  /** Evaluates the coupling at τ, and sets c. */
  evaluate(tau: Float64Array): void {
    this.coupling.evaluate(tau);
    multiplyEach(this.coupling.density, this.coupling.columns.weight, this.m, this.columnMass);
  }

  /**
   * Solves S x = right in place, after adding `ridge[k]` to the conductance between targets k and
   * k + 1. The solution has c·x = 0. False if it fell short of `accuracy`.
   */
  solve(x: Float64Array, accuracy: number, ridge: Float64Array | null): boolean {
    const m = this.m;
    // Rounding leaves a component along the null vector, which has no solution.
    addMultiple(this.columnMass, -sumOf(x, m), m, x);
    fillEach(MIN_CONDUCTANCE, m, this.added);
    if (ridge) addMultiple(ridge, 1, m, this.added);
    if (m > FEW_TARGETS) return this.iterate(x, accuracy);
    this.coupling.writeConductance(this.conductance);
    for (let k = 0; k < m - 1; k++) this.conductance[k * m + k + 1] += this.added[k];
    solveLaplacian(this.conductance, m, x);
    return Math.abs(this.centre(x)) < Infinity;
  }

  /** Preconditioned conjugate gradients. */
  private iterate(x: Float64Array, accuracy: number): boolean {
    const m = this.m;
    const residual = this.residual;
    const direction = this.direction;
    const image = this.image;
    this.buildPreconditioner();
    shiftAndScale(x, 0, 1, m, residual);
    fillEach(0, m, x);
    this.precondition(residual, direction);
    let energy = momentOf(residual, direction, 0, false, m);
    const goal = accuracy * accuracy * Math.abs(energy);
    for (let products = 0; products < MAX_PRODUCTS && energy > goal; products++) {
      this.multiply(direction, image);
      for (let k = 0; k < m - 1; k++) {
        const current = this.added[k] * (direction[k] - direction[k + 1]);
        image[k] += current;
        image[k + 1] -= current;
      }
      const curvature = momentOf(direction, image, 0, false, m);
      if (!(curvature > 0)) return false;
      addMultiple(direction, energy / curvature, m, x);
      addMultiple(image, -energy / curvature, m, residual);
      this.precondition(residual, image);
      const previous = energy;
      energy = momentOf(residual, image, 0, false, m);
      shiftAndScale(direction, 0, energy / previous, m, direction);
      addMultiple(image, 1, m, direction);
    }
    return energy <= goal;
  }

  /** out = S v */
  private multiply(v: Float64Array, out: Float64Array): void {
    const coupling = this.coupling;
    const b = coupling.columns.weight;
    const density = coupling.density;
    multiplyEach(b, v, this.m, out);
    coupling.sumRows(out, this.perRow);
    multiplyEach(this.perRow, coupling.rows.weight, coupling.rows.count, this.perRow);
    coupling.sumColumns(this.perRow, out);
    for (let j = 0; j < this.m; j++) out[j] = b[j] * (density[j] * v[j] - out[j]);
  }

  /**
   * On the line S acts like diag(c) on rough vectors, and like the Laplacian L of a path on smooth
   * ones. So diag(c)⁻¹ + L⁻¹ is close to S⁻¹ at every ε, and a few iterations are enough.
   */
  private buildPreconditioner(): void {
    const m = this.m;
    const y = this.coupling.columns.position;
    const added = this.added;
    // The conductance of L across a cut is the current that S drives through it under a unit slope.
    this.multiply(y, this.image);
    let current: number = 0;
    let before: number = 0;
    added[m - 1] = 0;
    for (let k = 0; k < m; k++) {
      current += this.image[k];
      const gap = y[k + 1] - y[k];
      this.resistance[k] = k + 1 < m ? gap / (Math.abs(current) + added[k] * gap) : 0;
      this.inverseDiagonal[k] = 1 / (this.columnMass[k] + before + added[k]);
      before = added[k];
    }
  }

  private precondition(residual: Float64Array, out: Float64Array): void {
    const c = this.columnMass;
    const inverseDiagonal = this.inverseDiagonal;
    const resistance = this.resistance;
    const excess = sumOf(residual, this.m);
    let current: number = 0;
    let voltage: number = 0;
    for (let j = 0; j < this.m; j++) {
      const source = residual[j] - excess * c[j];
      out[j] = source * inverseDiagonal[j] + voltage;
      current += source;
      voltage -= current * resistance[j];
    }
    this.centre(out);
  }

  private centre(x: Float64Array): number {
    const mean = momentOf(this.columnMass, x, 0, false, this.m);
    shiftAndScale(x, mean, 1, this.m, x);
    return mean;
  }
}
