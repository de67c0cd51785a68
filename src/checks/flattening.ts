// Notices a slice whose standard deviation is so inflated by an outlier that the logistic squash
// gives the other values almost the same position.

/** How rarely smooth data should crowd together by chance. */
const CHANCE = 1e-6;
/** Values that are this close, beside their size, differ by rounding alone. */
const ROUNDING = 1e-5;

/** A slice is judged by at most this many of its values. */
const sample = new Float64Array(64);

/**
 * Whether most of the distinct values of a slice lie within `width` standard deviations of one.
 * Entries whose `weights` are zero do not count.
 */
export function isFlattened(
  x: Float32Array,
  weights: Float32Array | undefined,
  width: number,
): boolean {
  let origin = NaN;
  let least = Infinity;
  let greatest = -Infinity;
  let total = 0;
  let first = 0;
  let second = 0;
  for (let i = 0; i < x.length; i++) {
    const weight = weights ? weights[i] : 1;
    if (weight === 0) continue;
    const value = x[i];
    if (total === 0) origin = value;
    if (value < least) least = value;
    if (value > greatest) greatest = value;
    total += weight;
    first += weight * (value - origin);
    second += weight * (value - origin) * (value - origin);
  }
  const deviation = Math.sqrt(second / total - (first / total) ** 2);
  if (!(deviation > 0)) return false;

  const size = drawSample(x, weights, least, greatest);
  const radius = width * deviation;
  const centre = majorityCandidate(size, radius);
  let low = centre;
  let high = centre;
  let inside = 1;
  let outside = 0;
  for (let k = 0; k < size; k++) {
    const value = sample[k];
    if (Math.abs(value - centre) > radius) outside++;
    else if (value !== centre && value !== low && value !== high) {
      inside++;
      low = Math.min(low, value);
      high = Math.max(high, value);
    }
  }
  if (inside <= outside || high - low <= ROUNDING * Math.abs(centre)) return false;
  return ((high - low) / deviation) ** (inside - 1) < CHANCE;
}

/** Takes values from all over the slice, and returns how many. Padding is an extreme, and counts once. */
function drawSample(
  x: Float32Array,
  weights: Float32Array | undefined,
  least: number,
  greatest: number,
): number {
  sample[0] = least;
  sample[1] = greatest;
  const stride = Math.ceil(x.length / (sample.length / 2));
  let size = 2;
  for (let start = 0; start < stride && 2 * size < sample.length; start++) {
    for (let i = start; i < x.length; i += stride) {
      if (x[i] > least && x[i] < greatest && !(weights && weights[i] === 0)) sample[size++] = x[i];
    }
  }
  return size;
}

/** If most of the sample lies close together, one of those values: Boyer and Moore's majority vote. */
function majorityCandidate(size: number, radius: number): number {
  let candidate = NaN;
  for (let k = 0, votes = 0; k < size; k++) {
    if (votes === 0) candidate = sample[k];
    votes += Math.abs(sample[k] - candidate) <= radius ? 1 : -1;
  }
  return candidate;
}
