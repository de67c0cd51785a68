import { Band } from './band.js';
import { Measure, reserve } from './measure.js';
import {
  addMultiple,
  divideEach,
  expEach,
  fillEach,
  logEach,
  multiplyEach,
  rangeOf,
  shiftAndScale,
} from './passes.js';

/** How far the entries of τ may move apart before the exponentials are taken again. */
const MAX_DRIFT: number = 6;
/** How far they may move together, which only float64's range limits. */
const MAX_SHIFT: number = 50;
const MAX_RISE: number = 300;

/**
 * The density k between two increasing measures, for a given τ: k_ij = rowScale_i K_ij columnScale_j.
 * Its rows average to 1 under the columns' weights, which may be negative.
 */
export class Coupling {
  readonly band: Band;
  rows: Measure = new Measure();
  columns: Measure = new Measure();
  /** A positive size for each column's weight: τ = ψ + logMass. */
  mass: Float64Array = new Float64Array(0);
  logMass: Float64Array = new Float64Array(0);
  rowScale: Float64Array = new Float64Array(0);
  columnScale: Float64Array = new Float64Array(0);
  /** Each column's average under the rows' weights, which is c / b. */
  density: Float64Array = new Float64Array(0);
  /** Whether the columns are evenly spaced, and none is far lighter than its neighbours. */
  private isEvenGrid: boolean = false;
  private tau: Float64Array = new Float64Array(0);
  private filledAt: Float64Array = new Float64Array(0);
  private isFilled: boolean = false;
  private perRow: Float64Array = new Float64Array(0);
  private perColumn: Float64Array = new Float64Array(0);
  private readonly range: Float64Array = new Float64Array(2);

  /** A density under exp(−cutoff) is taken as 0. Only one that `moves` is evaluated more than once. */
  constructor(
    private readonly slope: number,
    private readonly cutoff: number,
    private readonly moves: boolean,
    mayRound: boolean,
  ) {
    this.band = new Band(mayRound);
  }

  setUp(rows: Measure, columns: Measure, mass: Float64Array): void {
    this.rows = rows;
    this.columns = columns;
    this.mass = mass;
    this.isFilled = false;
    this.rowScale = reserve(this.rowScale, rows.count);
    this.perRow = reserve(this.perRow, rows.count);
    this.logMass = reserve(this.logMass, columns.count);
    this.columnScale = reserve(this.columnScale, columns.count);
    this.density = reserve(this.density, columns.count);
    this.filledAt = reserve(this.filledAt, columns.count);
    this.perColumn = reserve(this.perColumn, columns.count);
    logEach(mass, columns.count, this.logMass);
    const y = columns.position;
    this.isEvenGrid = columns.count > 3;
    for (let j = 2; this.isEvenGrid && j < columns.count; j++) {
      this.isEvenGrid =
        Math.abs(y[j] - 2 * y[j - 1] + y[j - 2]) < 1e-14 &&
        Math.abs(this.logMass[j] - this.logMass[j - 1]) +
          Math.abs(this.logMass[j - 1] - this.logMass[j - 2]) <
          MAX_DRIFT;
    }
  }

  /** Sets τ, and with it both scales. A small change only scales the columns of K. */
  normalizeRows(tau: Float64Array): void {
    const m = this.columns.count;
    const change = this.columnScale;
    this.tau = tau;
    if (this.isFilled) {
      shiftAndScale(tau, 0, 1, m, change);
      addMultiple(this.filledAt, -1, m, change);
      rangeOf(change, m, this.range);
      this.isFilled =
        this.range[1] - this.range[0] <= MAX_DRIFT && Math.abs(this.range[0]) <= MAX_SHIFT;
    }
    if (this.isFilled) {
      expEach(change, m);
    } else {
      const cutoff = this.moves ? this.cutoff + MAX_DRIFT : this.cutoff;
      this.band.fill(this.rows, this.columns, this.slope, tau, this.logMass, cutoff);
      shiftAndScale(tau, 0, 1, m, this.filledAt);
      fillEach(1, m, change);
      this.isFilled = this.moves;
    }
    divideEach(change, this.mass, m, this.columnScale);
    multiplyEach(this.columns.weight, this.columnScale, m, this.perColumn);
    this.band.multiply(this.perColumn, this.perRow);
    fillEach(1, this.rows.count, this.rowScale);
    divideEach(this.rowScale, this.perRow, this.rows.count, this.rowScale);
  }

  /** As `normalizeRows`, and sets `density` too. */
  evaluate(tau: Float64Array): void {
    this.normalizeRows(tau);
    this.sumColumns(this.rows.weight, this.density);
  }

  /** out_i = Σ_j k_ij p_j */
  sumRows(p: Float64Array, out: Float64Array): void {
    multiplyEach(p, this.columnScale, this.columns.count, this.perColumn);
    this.band.multiply(this.perColumn, out);
    multiplyEach(out, this.rowScale, this.rows.count, out);
  }

  /** out_i = Σ_j k_ij p_j (y_j − centre_i), where the centre is that of the band. */
  sumCentredRows(p: Float64Array, out: Float64Array): void {
    multiplyEach(p, this.columnScale, this.columns.count, this.perColumn);
    this.band.multiplyCentred(this.perColumn, out);
    multiplyEach(out, this.rowScale, this.rows.count, out);
  }

  /** out_j = Σ_i u_i k_ij */
  sumColumns(u: Float64Array, out: Float64Array): void {
    multiplyEach(u, this.rowScale, this.rows.count, this.perRow);
    this.band.multiplyTransposed(this.perRow, out);
    multiplyEach(out, this.columnScale, this.columns.count, out);
  }

  /** Writes the strict upper triangle of M. */
  writeConductance(M: Float64Array): void {
    const n = this.rows.count;
    multiplyEach(this.rowScale, this.rowScale, n, this.perRow);
    multiplyEach(this.perRow, this.rows.weight, n, this.perRow);
    multiplyEach(this.columns.weight, this.columnScale, this.columns.count, this.perColumn);
    const m = this.columns.count;
    if (this.isEvenGrid) {
      this.band.writeGram(this.perRow, this.perColumn, 0, 1, M);
      if (this.extendDiagonals(M)) return;
    }
    this.band.writeGram(this.perRow, this.perColumn, 1, m, M);
  }

  /** out = φ */
  writeRowPotential(out: Float64Array): void {
    logEach(this.rowScale, this.rows.count, out);
    addMultiple(this.band.shift, 1, this.rows.count, out);
  }

  /**
   * On an even grid Π_ij Π_ik depends on i only through j + k. So two diagonals of M give the rest:
   * M_{j,k} = M_{j+1,k−1} · exp(τ_k − τ_{k−1}) / exp(τ_{j+1} − τ_j). False if those ratios are out of range.
   */
  private extendDiagonals(M: Float64Array): boolean {
    const m = this.columns.count;
    const ratio = this.perColumn;
    for (let j = 0; j < m - 1; j++) ratio[j] = this.tau[j + 1] - this.tau[j];
    rangeOf(ratio, m - 1, this.range);
    if (!(this.range[1] - this.range[0] < MAX_RISE)) {
      multiplyEach(this.columns.weight, this.columnScale, m, this.perColumn);
      return false;
    }
    shiftAndScale(ratio, this.range[0], 1, m - 1, ratio);
    expEach(ratio, m - 1);
    for (let j = m - 3; j >= 0; j--) {
      const inverse = 1 / ratio[j];
      for (let k = j + 2; k < m; k++)
        M[j * m + k] = M[(j + 1) * m + k - 1] * (ratio[k - 1] * inverse);
    }
    return true;
  }
}
