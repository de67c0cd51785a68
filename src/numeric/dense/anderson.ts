// Anderson acceleration of a fixed-point iteration x ← x + step(x).
import { addScaled, largestMagnitude } from '../vectors.js';

const MEMORY = 8;
/** A change in the step that is this near to the span of the earlier ones adds only rounding. */
const MIN_NEW_SHARE = 1e-5;
/** Where the step barely changes with x, the fit would send x far past any solution. */
const MAX_EXTRAPOLATION = 10;

/** How the step, and the point that it leads to, differ between two iterations. */
interface Change {
  step: Float64Array;
  image: Float64Array;
}

/** Mixes the last few iterations so that the mixture of their steps is as short as it can be. */
export class Anderson {
  /** Their steps are orthonormal. */
  private changes: Change[] = [];
  private last: Change | undefined;

  /** Lengths are measured with these weights. */
  constructor(private readonly weights: Float64Array) {}

  /** The point to try after x. */
  next(x: Float64Array, step: Float64Array): Float64Array {
    const image = x.map((entry, j) => entry + step[j]);
    const { last } = this;
    this.last = { step, image };
    if (last) {
      this.remember({
        step: step.map((entry, j) => entry - last.step[j]),
        image: image.map((entry, j) => entry - last.image[j]),
      });
    }
    const extrapolation = new Float64Array(x.length);
    for (const change of this.changes) {
      addScaled(extrapolation, -this.dot(change.step, step), change.image);
    }
    const mixed = image.slice();
    const share = Math.min(1, MAX_EXTRAPOLATION / largestMagnitude(extrapolation));
    addScaled(mixed, share, extrapolation);
    return mixed;
  }

  forget(): void {
    this.changes = [];
    this.last = undefined;
  }

  private remember({ step, image }: Change): void {
    const before = Math.sqrt(this.dot(step, step));
    if (this.changes.length === MEMORY) this.changes.shift();
    for (const earlier of this.changes) {
      const overlap = this.dot(earlier.step, step);
      addScaled(step, -overlap, earlier.step);
      addScaled(image, -overlap, earlier.image);
    }
    const length = Math.sqrt(this.dot(step, step));
    if (!(length > MIN_NEW_SHARE * before)) {
      this.changes = [];
      return;
    }
    for (let j = 0; j < step.length; j++) {
      step[j] /= length;
      image[j] /= length;
    }
    this.changes.push({ step, image });
  }

  private dot(left: Float64Array, right: Float64Array): number {
    const { weights } = this;
    let total = 0;
    for (let j = 0; j < left.length; j++) total += weights[j] * left[j] * right[j];
    return total;
  }
}
