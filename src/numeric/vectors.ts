export function dot(left: Float64Array, right: Float64Array): number {
  let total = 0;
  for (let i = 0; i < left.length; i++) total += left[i] * right[i];
  return total;
}

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

/** target += factor · step */
export function addScaled(target: Float64Array, factor: number, step: Float64Array): void {
  for (let i = 0; i < target.length; i++) target[i] += factor * step[i];
}

/** Σ |left − right| */
export function absoluteDifference(left: Float64Array, right: Float64Array): number {
  let total = 0;
  for (let i = 0; i < left.length; i++) total += Math.abs(left[i] - right[i]);
  return total;
}
