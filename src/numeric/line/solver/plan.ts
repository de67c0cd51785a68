import { reserve } from './measure.js';
import { Side } from './side.js';

/**
 * A plan between the nodes of two sides, as its density k. `differentiate` finds the gradient of
 * L = Σ u_i k_ij p_j, where p is b times what the targets carry, as functions at the nodes:
 *
 *     ∂L/∂w_i = u_i directSlope(w_i) + a_i implicitSlope(w_i)
 *     ∂L/∂a_i = −mu(w_i)      ∂L/∂b_j = beta(y_j) + columnSums(y_j) p_j / b_j
 *
 * The last two are up to a constant, and are found only if the settings ask for them.
 */
export abstract class Plan {
  /** c / b */
  density: Float64Array = new Float64Array(0);
  /** Σ_j k_ij p_j and Σ_i u_i k_ij */
  rowSums: Float64Array = new Float64Array(0);
  columnSums: Float64Array = new Float64Array(0);
  directSlope: Float64Array = new Float64Array(0);
  implicitSlope: Float64Array = new Float64Array(0);
  mu: Float64Array = new Float64Array(0);
  beta: Float64Array = new Float64Array(0);

  constructor(
    readonly sources: Side,
    readonly targets: Side,
  ) {}

  /** out_i = Σ_j k_ij p_j */
  abstract sumRows(p: Float64Array, out: Float64Array): void;
  /** out_j = Σ_i u_i k_ij */
  abstract sumColumns(u: Float64Array, out: Float64Array): void;
  /**
   * Needs `rowSums` and `columnSums` of these u and p. `qIsSmooth` says that p / b follows the targets'
   * positions, as quantiles do and a gradient does not. False if its linear solve fell short.
   */
  abstract differentiate(u: Float64Array, p: Float64Array, qIsSmooth: boolean): boolean;

  protected reserveResults(): void {
    const rows = this.sources.nodes.count;
    const columns = this.targets.nodes.count;
    this.rowSums = reserve(this.rowSums, rows);
    this.directSlope = reserve(this.directSlope, rows);
    this.implicitSlope = reserve(this.implicitSlope, rows);
    this.mu = reserve(this.mu, rows);
    this.columnSums = reserve(this.columnSums, columns);
    this.beta = reserve(this.beta, columns);
  }
}
