// With S(u, x) the weight of the rows whose quantile at the level u is above x, the anchor energy of
// two spaces is 2 ∫∫ (S − S′)² dx du. A vector holds √(2 / area) ∫∫ S for each cell of a grid. That
// is an orthogonal projection, which can only shorten a distance. So can leaving out what lies
// beyond the grid. S is 0 past a space's greatest cost, where the distribution function would be 1:
// so a small space has a short vector, and keeps its digits on a grid that a large one has stretched.
import type { QuantileFunctions } from '../../space/quantile-functions.js';
import type { FloatArray } from '../../space/matrices.js';
import { levelTable, quantileFunctions } from '../../space/space.js';
import type { Space } from '../../space/space.js';
import { commonBands } from '../uniform.js';
import { dimensionsOf } from './grid.js';
import type { EmbeddingGrid } from './grid.js';

/**
 * Float32 moves a vector by up to 2⁻²⁴ of its length, and its components by as much again. The rest
 * is for the rounding of the energy.
 */
const RELATIVE_ROUNDING = 2 ** -20;
/** For entries that underflow. */
const ABSOLUTE_ROUNDING = 2 ** -130;

/**
 * The greatest squared distance, rounding included, from a vector of length `norm` to that of a
 * space within `energy` of its own. That other vector is at most √energy longer.
 */
export function searchLimit(energy: number, norm: number): number {
  const radius = Math.sqrt(energy);
  return (radius + RELATIVE_ROUNDING * (norm + radius) + ABSOLUTE_ROUNDING) ** 2;
}

/** Embeds spaces on one grid, reusing its memory from one to the next. */
export class Embedder {
  private readonly levels: number;
  private readonly bins: number;
  private readonly edges: Float64Array;
  /** For each cell, the mass of the quantiles that lie in it: their rows' weights times their levels. */
  private readonly masses: Float64Array;
  /** The sum of each such mass times its distance to the cell's lower edge. */
  private readonly moments: Float64Array;
  /** For each level, the mass past the last edge. */
  private readonly massesBeyond: Float64Array;

  constructor(grid: EmbeddingGrid) {
    this.levels = grid.levels;
    this.bins = grid.edges.length - 1;
    this.edges = Float64Array.from(grid.edges);
    this.masses = new Float64Array(dimensionsOf(grid));
    this.moments = new Float64Array(dimensionsOf(grid));
    this.massesBeyond = new Float64Array(grid.levels);
  }

  /** Fills `vector`, and returns it. */
  embed(space: Space, vector: Float32Array): Float32Array {
    const { levels, bins, edges, masses, moments, massesBeyond } = this;
    masses.fill(0);
    moments.fill(0);
    massesBeyond.fill(0);
    if (space.uniform) this.addLevelTable(levelTable(space), space.size);
    else this.addQuantileFunctions(quantileFunctions(space));
    for (let level = 0; level < levels; level++) {
      for (let bin = bins - 1, massAbove = massesBeyond[level]; bin >= 0; bin--) {
        const cell = level * bins + bin;
        const width = edges[bin + 1] - edges[bin];
        const integral = massAbove * width + moments[cell];
        vector[cell] = (integral / Math.sqrt(width)) * Math.sqrt(2 * levels);
        massAbove += masses[cell];
      }
    }
    return vector;
  }

  private addLevelTable(table: FloatArray, size: number): void {
    for (const { k, l: level, width } of commonBands(size, this.levels)) {
      const mass = width / size;
      for (let at = k * size, bin = 0; at < (k + 1) * size; at++) {
        bin = this.add(level, bin, table[at], mass);
      }
    }
  }

  private addQuantileFunctions({
    weights,
    offsets,
    values,
    levels: ends,
  }: QuantileFunctions): void {
    for (let i = 0; i < weights.length; i++) {
      // Each turn goes up to the end of the row's step or of the grid's level, whichever is first.
      for (let step = offsets[i], level = 0, bin = 0, from = 0; from < 1;) {
        const levelEnd = (level + 1) / this.levels;
        const to = Math.min(ends[step], levelEnd);
        bin = this.add(level, bin, values[step], weights[i] * (to - from));
        if (to === levelEnd) level++;
        if (to === ends[step]) step++;
        from = to;
      }
    }
  }

  /** Adds a mass to the bin that holds `value`, which is `bin` or a later one, and returns that bin. */
  private add(level: number, bin: number, value: number, mass: number): number {
    const { bins, edges } = this;
    while (bin < bins && value >= edges[bin + 1]) bin++;
    if (bin === bins) this.massesBeyond[level] += mass;
    else {
      const cell = level * bins + bin;
      this.masses[cell] += mass;
      this.moments[cell] += mass * Math.max(value - edges[bin], 0);
    }
    return bin;
  }
}
