import { addScaled, dot } from './vectors.js';

export type LinearMap = (input: Float64Array, output: Float64Array) => void;

export interface IterativeSystem {
  /** The positive semi-definite matrix. */
  multiply: LinearMap;
  /** An approximation of its inverse. */
  precondition: LinearMap;
  /** The wanted reduction of the residual, in the preconditioner's norm. */
  accuracy: number;
  maxIterations: number;
}

/** Overwrites the right-hand side `x` with the solution, and says if it reached the accuracy. */
export function conjugateGradient(
  { multiply, precondition, accuracy, maxIterations }: IterativeSystem,
  x: Float64Array,
): boolean {
  const residual = x.slice();
  const direction = new Float64Array(x.length);
  const image = new Float64Array(x.length);
  x.fill(0);
  precondition(residual, direction);
  let energy = dot(residual, direction);
  const goal = accuracy ** 2 * Math.abs(energy);
  for (let iteration = 0; iteration < maxIterations && energy > goal; iteration++) {
    multiply(direction, image);
    const curvature = dot(direction, image);
    if (!(curvature > 0)) return false;
    addScaled(x, energy / curvature, direction);
    addScaled(residual, -energy / curvature, image);
    precondition(residual, image);
    const previous = energy;
    energy = dot(residual, image);
    for (let j = 0; j < x.length; j++) direction[j] = image[j] + (energy / previous) * direction[j];
  }
  return energy <= goal;
}
