// The mean and the variance of the density ∝ exp(slope · t − curvature · t² / 2) on t ≥ 0.
// With unit curvature it is N(−a, 1) cut off below zero, where a = −slope.

/** Under −REACH the cut does not matter, and over it a short continued fraction is enough. */
const REACH = 6;
const NODES_PER_UNIT = 128;
const NODES = 2 * REACH * NODES_PER_UNIT + 1;

/** c in mean = 1 / (a + c), from Laplace's continued fraction for Mills' ratio. */
function remainder(a: number, depth: number): number {
  let c = 0;
  for (let level = depth; level > 1; level--) c = level / (a + c);
  return c;
}

/**
 * Pairs of a mean m and a variance v, from a = REACH downward. They follow from
 * dm/da = −v = m (a + m) − 1, which is stable in that direction, by Runge–Kutta steps.
 */
function tabulate(): Float64Array {
  const variance = (a: number, m: number): number => 1 - m * (a + m);
  const table = new Float64Array(2 * NODES);
  const h = 1 / NODES_PER_UNIT;
  let m = 1 / (REACH + remainder(REACH, 60));
  for (let node = 0; node < NODES; node++) {
    const a = REACH - node * h;
    const first = variance(a, m);
    table.set([m, first], 2 * node);
    const second = variance(a - h / 2, m + (h / 2) * first);
    const third = variance(a - h / 2, m + (h / 2) * second);
    m += (h / 6) * (first + 2 * second + 2 * third + variance(a - h, m + h * third));
  }
  return table;
}

export class TruncatedNormal {
  // The results of the last `set`, to a relative 1e-5.
  mean = 0.5;
  variance = 0.5;
  private readonly table = tabulate();

  /** `curvature` must be positive. */
  set(slope: number, curvature: number): void {
    const { table } = this;
    const deviation = 1 / Math.sqrt(curvature);
    const a = -slope * deviation;
    let mean = -a;
    let variance = 1;
    if (a >= REACH) {
      const c = remainder(a, 8);
      mean = 1 / (a + c);
      variance = mean * (c - mean);
    } else if (a > -REACH) {
      const place = (REACH - a) * NODES_PER_UNIT;
      const node = Math.min(Math.floor(place), NODES - 2);
      const at = 2 * node;
      mean = table[at] + (place - node) * (table[at + 2] - table[at]);
      variance = table[at + 1] + (place - node) * (table[at + 3] - table[at + 1]);
    }
    this.mean = mean * deviation;
    this.variance = variance / curvature;
  }
}
