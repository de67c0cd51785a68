// A frozen map is one feature's quantile normalisation, fixed so that it is an increasing function
// of one number. How it is packed in a row is part of the saved format.
import type { LineTransport, Numbers } from '../../numeric/line/transport.js';
import type { FrozenMap } from '../../ops/line/frozen-map.js';
import type { Architecture } from '../settings.js';

export type Parts = Omit<FrozenMap, 'epsilon'>;
export type MapSettings = Pick<Architecture, 'numQuantiles' | 'epsilon'>;

/** Where each part starts in a row, and the row's length. */
type Layout = Record<keyof Parts | 'width', number>;

export function frozenMapLayout(m: number): Layout {
  return { mean: 0, deviation: 1, potential: 2, quantiles: 2 + m, width: 2 + 2 * m };
}

/** Freezes the map that `transport` has just solved for, into one row of `packed`. */
export function writeFrozenMap(
  packed: Numbers,
  row: number,
  transport: Pick<LineTransport, 'moments' | 'writeH'>,
  quantiles: Float64Array,
): void {
  const layout = frozenMapLayout(quantiles.length);
  const at = row * layout.width;
  packed[at + layout.mean] = transport.moments.mean;
  packed[at + layout.deviation] = transport.moments.deviation;
  transport.writeH(packed.subarray(at + layout.potential, at + layout.quantiles));
  packed.set(quantiles, at + layout.quantiles);
}

/** `applyFrozenMap` on the host, for one number at a time, with its derivative. */
export class FrozenMaps {
  /** The derivative at the last `apply`. */
  derivative = 0;
  private readonly layout: Layout;
  private readonly logits: Float64Array;

  /** A `sharpness` under 1 smooths the maps. */
  constructor(
    private readonly packed: Float32Array,
    private readonly settings: MapSettings,
    private readonly sharpness = 1,
  ) {
    this.layout = frozenMapLayout(settings.numQuantiles);
    this.logits = new Float64Array(settings.numQuantiles);
  }

  /**
   * Σ π_j q_j over the quantiles q, where π = softmax(h_j − (z − y_j)² / ε), h is the potential,
   * y_j = j / (m − 1), and z = sigmoid((x − mean) / deviation).
   */
  apply(row: number, x: number): number {
    const { packed, layout, logits, sharpness } = this;
    const { numQuantiles: m, epsilon } = this.settings;
    const at = row * layout.width;
    const potentialAt = at + layout.potential;
    const quantilesAt = at + layout.quantiles;
    const deviation = packed[at + layout.deviation];
    const inverseDeviation = deviation > 0 ? 1 / deviation : 0;
    const z = 1 / (1 + Math.exp((packed[at + layout.mean] - x) * inverseDeviation));
    let largest = -Infinity;
    for (let j = 0; j < m; j++) {
      const distance = z - j / (m - 1);
      logits[j] = packed[potentialAt + j] - (distance * distance) / epsilon;
      if (logits[j] > largest) largest = logits[j];
    }
    let total = 0;
    let sumQ = 0;
    let sumJ = 0;
    let sumQJ = 0;
    for (let j = 0; j < m; j++) {
      const weight = Math.exp(sharpness * (logits[j] - largest));
      const weightedQ = weight * packed[quantilesAt + j];
      total += weight;
      sumQ += weightedQ;
      sumJ += weight * j;
      sumQJ += weightedQ * j;
    }
    // The derivative in z is the covariance, under π, of q and 2 y / ε.
    const covariance = (sumQJ - (sumQ * sumJ) / total) / total;
    this.derivative =
      (2 * sharpness * covariance * z * (1 - z) * inverseDeviation) / (epsilon * (m - 1));
    return sumQ / total;
  }
}
