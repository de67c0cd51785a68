import type { Int } from '../../integers.js';

export const MAX_GAUSS_POINTS: Int = 4;
/** An orthogonal polynomial whose mean square is under this is lost in the moments' rounding. */
const MIN_NORM: number = 1e-12;
/** Dropping an entry beside the diagonal that is this small changes the moments by about as much. */
const NEGLIGIBLE: number = 1e-12;
const MAX_SWEEPS: Int = 30;

/**
 * The Gauss quadrature rule of a measure on [−1, 1]: up to 4 points of positive weight that have its
 * first 8 moments. A measure that sits on fewer points gets just those. By Golub and Welsch, the points
 * are the eigenvalues of the Jacobi matrix, and the weights the squared first entries of its eigenvectors.
 */
export class GaussRule {
  count: Int = 0;
  /** Increasing. On the way they are the matrix's diagonal, and the weights those first entries. */
  readonly points: Float64Array = new Float64Array(MAX_GAUSS_POINTS);
  readonly weights: Float64Array = new Float64Array(MAX_GAUSS_POINTS);
  /** Entry k lies beside the diagonal, between k and k + 1. */
  private readonly beside: Float64Array = new Float64Array(MAX_GAUSS_POINTS);
  /** The moments of the monic orthogonal polynomials π_k and π_{k−1}. */
  private readonly current: Float64Array = new Float64Array(2 * MAX_GAUSS_POINTS);
  private readonly previous: Float64Array = new Float64Array(2 * MAX_GAUSS_POINTS);

  /** From the moments Σ a tᵏ, which begin at `start`. */
  find(moments: Float64Array, start: Int): void {
    const mass = moments[start];
    this.count = mass > 0 ? this.buildJacobiMatrix(moments, start) : 0;
    for (let k = 0; k < this.count; k++) this.weights[k] = k === 0 ? 1 : 0;
    for (let end = this.count - 1; end > 0; end--) {
      for (
        let sweep = 0;
        sweep < MAX_SWEEPS && Math.abs(this.beside[end - 1]) > NEGLIGIBLE;
        sweep++
      ) {
        this.sweep(end);
      }
    }
    for (let k = 0; k < this.count; k++) {
      const point = this.points[k];
      const weight = mass * this.weights[k] * this.weights[k];
      let to = k;
      for (; to > 0 && this.points[to - 1] > point; to--) {
        this.points[to] = this.points[to - 1];
        this.weights[to] = this.weights[to - 1];
      }
      this.points[to] = point;
      this.weights[to] = weight;
    }
  }

  /** Chebyshev's algorithm for π_{k+1} = (t − α) π_k − β π_{k−1}. Returns the size that the moments allow. */
  private buildJacobiMatrix(moments: Float64Array, start: Int): Int {
    const current = this.current;
    const previous = this.previous;
    const inverseMass = 1 / moments[start];
    for (let l = 0; l < 2 * MAX_GAUSS_POINTS; l++) {
      current[l] = moments[start + l] * inverseMass;
      previous[l] = 0;
    }
    let inverseNorm: number = 0;
    for (let k = 0; k < MAX_GAUSS_POINTS; k++) {
      if (!(current[k] > MIN_NORM)) return k;
      const beta = current[k] * inverseNorm;
      const alpha = current[k + 1] / current[k] - previous[k] * inverseNorm;
      inverseNorm = 1 / current[k];
      this.points[k] = alpha;
      if (k > 0) this.beside[k - 1] = Math.sqrt(beta);
      for (let l = k; l < 2 * MAX_GAUSS_POINTS - k - 1; l++) {
        const next = current[l + 1] - alpha * current[l] - beta * previous[l];
        previous[l] = current[l];
        current[l] = next;
      }
    }
    return MAX_GAUSS_POINTS;
  }

  /** One implicit QR step on the rows up to `end`, with Wilkinson's shift. */
  private sweep(end: Int): void {
    const diagonal = this.points;
    const beside = this.beside;
    const vector = this.weights;
    let start = end - 1;
    while (start > 0 && Math.abs(beside[start - 1]) > NEGLIGIBLE) start--;
    const half = (diagonal[end - 1] - diagonal[end]) / 2;
    const square = beside[end - 1] * beside[end - 1];
    const root = Math.sqrt(half * half + square);
    const shift = diagonal[end] - square / (half < 0 ? half - root : half + root);
    // Each rotation zeroes the bulge that the one before it left.
    let kept = diagonal[start] - shift;
    let bulge = beside[start];
    for (let k = start; k < end; k++) {
      const length = Math.sqrt(kept * kept + bulge * bulge);
      const cos = kept / length;
      const sin = bulge / length;
      if (k > start) beside[k - 1] = length;
      const gap = diagonal[k + 1] - diagonal[k];
      const mixed = sin * gap + 2 * cos * beside[k];
      diagonal[k] += sin * mixed;
      diagonal[k + 1] -= sin * mixed;
      beside[k] = cos * mixed - beside[k];
      kept = beside[k];
      if (k + 1 < end) {
        bulge = sin * beside[k + 1];
        beside[k + 1] *= cos;
      }
      const first = vector[k];
      vector[k] = cos * first + sin * vector[k + 1];
      vector[k + 1] = cos * vector[k + 1] - sin * first;
    }
  }
}
