// Tells costs that differ by rounding alone from costs that are merely close.

/** The relative error allowed to a computed cost. Subtracting coordinates loses many last bits. */
export const FLOAT64_TOLERANCE = 2 ** -36;
const FLOAT32_TOLERANCE = 2 ** -16;
/** Costs that differ by a larger share are never tied, whatever `rounding` says. */
const MAX_TOLERANCE = 2 ** -10;
/** A tie is at least this many times its own width from the costs on either side. */
const ISOLATION = 16;

/** Whether numbers were rounded to float32, whatever holds them now. Small integers are exact. */
export function wereRoundedToFloat32(values: ArrayLike<number>): boolean {
  let areExact = true;
  for (let i = 0; i < values.length; i++) {
    if (Math.fround(values[i]) !== values[i]) return false;
    areExact &&= Number.isInteger(values[i]) && Math.abs(values[i]) <= 2 ** 24;
  }
  return !areExact;
}

/**
 * Gives tied costs the value of the least of them, and says whether that changed any. `rounding` is
 * their absolute error, if known.
 *
 * A tolerance alone would chain together the crowded costs of a large space. So a run of close costs
 * is a tie only if it is narrow and stands apart, and only if such runs hold most of the small gaps:
 * chance leaves many more gaps a little over the tolerance than under it, and rounding does not.
 */
export function mergeTies(sorted: Float64Array, rounding: number): boolean {
  const relative = wereRoundedToFloat32(sorted) ? FLOAT32_TOLERANCE : FLOAT64_TOLERANCE;
  const { length } = sorted;
  const ties: { start: number; end: number }[] = [];
  let gapsInTies = 0;
  let otherSmallGaps = 0;
  for (let start = 0, end = 1; start < length; start = end++) {
    const magnitude = Math.abs(sorted[start]);
    const allowed = relative * magnitude + rounding;
    if (end === length || sorted[end] - sorted[start] > ISOLATION * allowed) continue;
    const tolerance = Math.min(allowed, MAX_TOLERANCE * magnitude);
    let gaps = 0;
    let gapAfter = Infinity;
    for (; end < length; end++) {
      const gap = sorted[end] - sorted[end - 1];
      if (gap > tolerance) {
        gapAfter = gap;
        break;
      }
      gaps += Number(gap > 0);
    }
    const width = sorted[end - 1] - sorted[start];
    const gapBefore = start > 0 ? sorted[start] - sorted[start - 1] : Infinity;
    if (gaps > 0 && width <= tolerance && Math.min(gapBefore, gapAfter) >= ISOLATION * width) {
      ties.push({ start, end });
      gapsInTies += gaps;
    } else otherSmallGaps += gaps;
    if (gapAfter <= ISOLATION * tolerance) otherSmallGaps++;
    // The gaps that are left could no longer turn the count.
    if (otherSmallGaps >= gapsInTies + length - end) return false;
  }
  if (gapsInTies <= otherSmallGaps) return false;
  for (const { start, end } of ties) sorted.fill(sorted[start], start, end);
  return true;
}
