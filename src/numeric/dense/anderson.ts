// Anderson acceleration of a fixed-point iteration x ← x + step(x).
import { addScaled, largestMagnitude } from '../vectors.js';

const MEMORY = 16;
/** A change in the step that is this near to the span of the later ones adds only rounding. */
const MIN_NEW_SHARE = 1e-5;
/** Where the step barely changes with x, the fit would send x far past any solution. */
const MAX_EXTRAPOLATION = 10;

/** How the step, and the point that it leads to, differ between two iterations. */
interface Change {
  step: Float64Array;
  image: Float64Array;
  /** The products of `step` with its own and with that of each earlier change, the latest first. */
  products: number[];
  /** The product of `step` with the latest step of the iteration. */
  overlap: number;
}

/** Mixes the last few iterations so that the mixture of their steps is as short as it can be. */
export class Anderson {
  /** The latest comes first. */
  private changes: Change[] = [];
  private hasLast = false;
  private readonly lastStep: Float64Array;
  private readonly lastImage: Float64Array;
  private readonly extrapolation: Float64Array;

  /** Lengths are measured with these weights. */
  constructor(private readonly weights: Float64Array) {
    this.lastStep = new Float64Array(weights.length);
    this.lastImage = new Float64Array(weights.length);
    this.extrapolation = new Float64Array(weights.length);
  }

  /** Moves x to the point to try next. */
  advance(x: Float64Array, step: Float64Array): void {
    addScaled(x, 1, step);
    if (this.hasLast) this.remember(step, x);
    this.lastStep.set(step);
    this.lastImage.set(x);
    this.hasLast = true;
    const extrapolation = this.extrapolation.fill(0);
    this.fit().forEach((factor, k) => addScaled(extrapolation, -factor, this.changes[k].image));
    addScaled(x, Math.min(1, MAX_EXTRAPOLATION / largestMagnitude(extrapolation)), extrapolation);
  }

  forget(): void {
    this.changes = [];
    this.hasLast = false;
  }

  private remember(step: Float64Array, image: Float64Array): void {
    const { changes, lastStep, lastImage } = this;
    const oldest = changes.length === MEMORY ? changes.pop() : undefined;
    const change: Change = {
      step: oldest?.step ?? new Float64Array(step.length),
      image: oldest?.image ?? new Float64Array(step.length),
      products: [],
      overlap: 0,
    };
    for (let j = 0; j < step.length; j++) {
      change.step[j] = step[j] - lastStep[j];
      change.image[j] = image[j] - lastImage[j];
    }
    change.overlap = this.dot(change.step, lastStep);
    changes.unshift(change);
    for (const earlier of changes) {
      const product = this.dot(earlier.step, change.step);
      change.products.push(product);
      earlier.overlap += product;
    }
  }

  /**
   * The factors of the changes whose sum is nearest to the latest step, by Cholesky's method on the
   * normal equations. It leaves out the first change that adds nothing new, and all older ones.
   */
  private fit(): number[] {
    const { changes } = this;
    const lower: number[][] = [];
    const factors: number[] = [];
    for (const [k, { products, overlap }] of changes.entries()) {
      const row: number[] = [];
      let pivot = products[0];
      let right = overlap;
      for (let l = 0; l < k; l++) {
        let entry = changes[l].products[k - l];
        for (let i = 0; i < l; i++) entry -= row[i] * lower[l][i];
        row.push(entry / lower[l][l]);
        pivot -= row[l] * row[l];
        right -= row[l] * factors[l];
      }
      if (!(pivot > MIN_NEW_SHARE ** 2 * products[0])) break;
      row.push(Math.sqrt(pivot));
      lower.push(row);
      factors.push(right / row[k]);
    }
    for (let k = factors.length - 1; k >= 0; k--) {
      factors[k] /= lower[k][k];
      for (let l = 0; l < k; l++) factors[l] -= lower[k][l] * factors[k];
    }
    return factors;
  }

  private dot(left: Float64Array, right: Float64Array): number {
    const { weights } = this;
    let total = 0;
    for (let j = 0; j < left.length; j++) total += weights[j] * left[j] * right[j];
    return total;
  }
}
