// The loops that take most of the time. ../../simd/twins/passes.ts has the same in SIMD.
import type { Int } from '../../integers.js';

// Over the rows from `first` to `end` of one column, whose entry i is K[origin + i].
// Their number is a multiple of 4.

/** K_i = offset + slope · position_i + shift_i */
export function writeLogits(
  K: Float64Array,
  origin: Int,
  first: Int,
  end: Int,
  position: Float64Array,
  shift: Float64Array,
  slope: number,
  offset: number,
): void {
  for (let i = first; i < end; i++) K[origin + i] = offset + slope * position[i] + shift[i];
}

/** out += factor · K */
export function addColumn(
  K: Float64Array,
  origin: Int,
  first: Int,
  end: Int,
  factor: number,
  out: Float64Array,
): void {
  for (let i = first; i < end; i++) out[i] += factor * K[origin + i];
}

/** out_i += factor · K_i (y − centre_i) */
export function addCentredColumn(
  K: Float64Array,
  origin: Int,
  first: Int,
  end: Int,
  factor: number,
  y: number,
  centre: Float64Array,
  out: Float64Array,
): void {
  for (let i = first; i < end; i++) out[i] += factor * K[origin + i] * (y - centre[i]);
}

/** Σ K_i u_i */
export function dotColumn(
  K: Float64Array,
  origin: Int,
  first: Int,
  end: Int,
  u: Float64Array,
): number {
  let total = 0;
  for (let i = first; i < end; i++) total += K[origin + i] * u[i];
  return total;
}

/** Σ K_i K′_i u_i, where K′ is the column at `otherOrigin`. */
export function dotColumns(
  K: Float64Array,
  origin: Int,
  otherOrigin: Int,
  first: Int,
  end: Int,
  u: Float64Array,
): number {
  let total = 0;
  for (let i = first; i < end; i++) total += K[origin + i] * K[otherOrigin + i] * u[i];
  return total;
}

// Over four columns from j on, which have the same rows, and are stored one after another.

/** out += Σ v_j K_j */
export function addFourColumns(
  K: Float64Array,
  origin: Int,
  first: Int,
  end: Int,
  v: Float64Array,
  j: Int,
  out: Float64Array,
): void {
  for (let k = 0; k < 4; k++) addColumn(K, origin + k * (end - first), first, end, v[j + k], out);
}

/** out_j = Σ K_ij u_i */
export function dotFourColumns(
  K: Float64Array,
  origin: Int,
  first: Int,
  end: Int,
  u: Float64Array,
  j: Int,
  out: Float64Array,
): void {
  for (let k = 0; k < 4; k++) out[j + k] = dotColumn(K, origin + k * (end - first), first, end, u);
}

// Over the first `count` entries of vectors.

export function multiplyEach(
  left: Float64Array,
  right: Float64Array,
  count: Int,
  out: Float64Array,
): void {
  for (let i = 0; i < count; i++) out[i] = left[i] * right[i];
}

export function divideEach(
  left: Float64Array,
  right: Float64Array,
  count: Int,
  out: Float64Array,
): void {
  for (let i = 0; i < count; i++) out[i] = left[i] / right[i];
}

export function fillEach(value: number, count: Int, out: Float64Array): void {
  out.fill(value, 0, count);
}

/** out = factor · (values − origin) */
export function shiftAndScale(
  values: Float64Array,
  origin: number,
  factor: number,
  count: Int,
  out: Float64Array,
): void {
  for (let i = 0; i < count; i++) out[i] = factor * (values[i] - origin);
}

/** out += factor · values */
export function addMultiple(
  values: Float64Array,
  factor: number,
  count: Int,
  out: Float64Array,
): void {
  for (let i = 0; i < count; i++) out[i] += factor * values[i];
}

/** In place. Under −300 it gives 0, which keeps products clear of subnormal numbers. */
export function expEach(values: Float64Array, count: Int): void {
  for (let i = 0; i < count; i++) values[i] = values[i] < -300 ? 0 : Math.exp(values[i]);
}

/** The same for a multiple of 4 entries, where float32's accuracy is enough, and 0 may stand for exp(−80). */
export function roughExpEach(values: Float64Array, count: Int): void {
  expEach(values, count);
}

/** out = log max(values, 1e-300) */
export function logEach(values: Float64Array, count: Int, out: Float64Array): void {
  for (let i = 0; i < count; i++) out[i] = Math.log(Math.max(values[i], 1e-300));
}

export function sumOf(values: Float64Array, count: Int): number {
  let total = 0;
  for (let i = 0; i < count; i++) total += values[i];
  return total;
}

/** Σ weights · (values − origin), or with the square of the difference. */
export function momentOf(
  weights: Float64Array,
  values: Float64Array,
  origin: number,
  squared: boolean,
  count: Int,
): number {
  let total = 0;
  for (let i = 0; i < count; i++) {
    const offset = values[i] - origin;
    total += weights[i] * (squared ? offset * offset : offset);
  }
  return total;
}

/** Writes the least and the greatest value to `out`. NaN is passed over. */
export function rangeOf(values: Float64Array, count: Int, out: Float64Array): void {
  let least = Infinity;
  let greatest = -Infinity;
  for (let i = 0; i < count; i++) {
    if (values[i] < least) least = values[i];
    if (values[i] > greatest) greatest = values[i];
  }
  out[0] = least;
  out[1] = greatest;
}

/** Turns `x` into its scores (x − mean) · inverse, within ±`bound`, and writes w = logistic(score) − ½. */
export function squashEach(
  x: Float64Array,
  mean: number,
  inverse: number,
  bound: number,
  count: Int,
  w: Float64Array,
): void {
  for (let i = 0; i < count; i++) {
    x[i] = Math.max(-bound, Math.min(bound, (x[i] - mean) * inverse));
    w[i] = 0.5 - 1 / (1 + Math.exp(x[i]));
  }
}

// Over the points of a measure. `frames` holds each panel's centre and the inverse of its half-width,
// which give a point its place t in [−1, 1]. `moments` and `coefficients` have 8 entries for each panel.

/** Adds each point to the bin ⌊(position − origin) · scale⌋, which is (least, −greatest, mass, unused). */
export function addToBins(
  position: Float64Array,
  weight: Float64Array,
  count: Int,
  origin: number,
  scale: number,
  bins: Float64Array,
): void {
  for (let i = 0; i < count; i++) {
    const at = 4 * (((position[i] - origin) * scale) | 0);
    if (position[i] < bins[at]) bins[at] = position[i];
    if (-position[i] < bins[at + 1]) bins[at + 1] = -position[i];
    bins[at + 2] += weight[i];
  }
}

/** Adds values_i tᵏ to the moments of each point's panel. */
export function addMoments(
  position: Float64Array,
  panel: Int32Array,
  count: Int,
  frames: Float64Array,
  values: Float64Array,
  moments: Float64Array,
): void {
  for (let i = 0; i < count; i++) {
    const p = panel[i];
    const t = (position[i] - frames[2 * p]) * frames[2 * p + 1];
    for (let k = 0, term = values[i]; k < 8; k++, term *= t) moments[8 * p + k] += term;
  }
}

/**
 * Evaluates its panel's polynomial at each point, times factor_i if there is a `factor`, which may
 * be `out` itself. The result replaces out_i or, if `adds`, is added to it.
 */
export function evaluatePanels(
  position: Float64Array,
  panel: Int32Array,
  count: Int,
  frames: Float64Array,
  coefficients: Float64Array,
  factor: Float64Array | null,
  adds: boolean,
  out: Float64Array,
): void {
  for (let i = 0; i < count; i++) {
    const p = panel[i];
    const t = (position[i] - frames[2 * p]) * frames[2 * p + 1];
    let value = 0;
    for (let k = 7; k >= 0; k--) value = value * t + coefficients[8 * p + k];
    if (factor) value *= factor[i];
    out[i] = adds ? out[i] + value : value;
  }
}

/** Multiplies each block of 8 entries by an 8 × 8 matrix: out_k = Σ_l matrix[8 l + k] · values_l. */
export function transformBlocks(
  matrix: Float64Array,
  values: Float64Array,
  blocks: Int,
  out: Float64Array,
): void {
  for (let start = 0; start < 8 * blocks; start += 8) {
    for (let k = 0; k < 8; k++) {
      let total = 0;
      for (let l = 0; l < 8; l++) total += matrix[8 * l + k] * values[start + l];
      out[start + k] = total;
    }
  }
}
