import { maxInt, minInt } from '../../integers.js';
import type { Int } from '../../integers.js';
import { LAST_COEFFICIENT, PANEL_NODES, PREVIOUS_COEFFICIENT } from './chebyshev.js';
import { Coupling } from './coupling.js';
import { reserve } from './measure.js';
import { dotColumn } from './passes.js';
import { Side } from './side.js';

/**
 * Estimates how well each panel holds the density k, from the last Chebyshev coefficients of k along
 * it. The panel's own outputs are off by the mean of that over the other side. An output of the
 * other side is off by its own coefficient times the panel's weight. The larger is the panel's error,
 * as a share of the range of whatever is carried.
 */
export class Resolution {
  errors: Float64Array = new Float64Array(0);
  private largest: Float64Array = new Float64Array(0);
  /** For each row, what goes into the last coefficient and into the one before it. */
  private forLast: Float64Array = new Float64Array(0);
  private forPrevious: Float64Array = new Float64Array(0);
  /** The same for each column. */
  private lastFactors: Float64Array = new Float64Array(0);
  private previousFactors: Float64Array = new Float64Array(0);

  constructor(
    private readonly coupling: Coupling,
    private readonly sources: Side,
    private readonly targets: Side,
  ) {}

  checkSources(): void {
    const band = this.coupling.band;
    const panels = this.sources.panels.count;
    this.reset(panels);
    const errors = this.errors;
    const largest = this.largest;
    for (let i = 0; i < band.rows; i++) {
      this.forLast[i] = LAST_COEFFICIENT[i % PANEL_NODES] * this.coupling.rowScale[i];
      this.forPrevious[i] = PREVIOUS_COEFFICIENT[i % PANEL_NODES] * this.coupling.rowScale[i];
    }
    for (let j = 0; j < band.columns; j++) {
      const scale = this.coupling.columnScale[j];
      const mass = this.targets.nodeMass[j];
      for (let first = band.first[j]; first < band.end[j];) {
        const p = first >> 3;
        const end = minInt(band.end[j], PANEL_NODES * (p + 1));
        const last =
          scale *
          (Math.abs(dotColumn(band.entries, band.origin[j], first, end, this.forLast)) +
            Math.abs(dotColumn(band.entries, band.origin[j], first, end, this.forPrevious)));
        errors[p] += mass * last;
        if (last > largest[p]) largest[p] = last;
        first = end;
      }
    }
    this.finish(this.sources);
  }

  checkTargets(): void {
    const band = this.coupling.band;
    const panels = this.targets.panels.count;
    this.reset(panels);
    const lasts = this.forLast;
    const previous = this.forPrevious;
    const rowScale = this.coupling.rowScale;
    const mass = this.sources.nodeMass;
    this.lastFactors = reserve(this.lastFactors, band.columns);
    this.previousFactors = reserve(this.previousFactors, band.columns);
    for (let j = 0; j < band.columns; j++) {
      this.lastFactors[j] = LAST_COEFFICIENT[j % PANEL_NODES] * this.coupling.columnScale[j];
      this.previousFactors[j] =
        PREVIOUS_COEFFICIENT[j % PANEL_NODES] * this.coupling.columnScale[j];
    }
    for (let p = 0; p < panels; p++) {
      let first = band.rows;
      let end: Int = 0;
      for (let j = PANEL_NODES * p; j < PANEL_NODES * (p + 1); j++) {
        first = minInt(first, band.first[j]);
        end = maxInt(end, band.end[j]);
      }
      for (let i = first; i < end; i++) {
        lasts[i] = 0;
        previous[i] = 0;
      }
      band.addEightColumns(PANEL_NODES * p, this.lastFactors, lasts);
      band.addEightColumns(PANEL_NODES * p, this.previousFactors, previous);
      let mean: number = 0;
      let largest: number = 0;
      for (let i = first; i < minInt(end, band.rows); i++) {
        const last = Math.abs(rowScale[i]) * (Math.abs(lasts[i]) + Math.abs(previous[i]));
        mean += mass[i] * last;
        if (last > largest) largest = last;
      }
      this.errors[p] = mean;
      this.largest[p] = largest;
    }
    this.finish(this.targets);
  }

  private reset(panels: Int): void {
    this.errors = reserve(this.errors, panels);
    this.largest = reserve(this.largest, panels);
    this.forLast = reserve(this.forLast, this.coupling.band.rows);
    this.forPrevious = reserve(this.forPrevious, this.coupling.band.rows);
    for (let p = 0; p < panels; p++) {
      this.errors[p] = 0;
      this.largest[p] = 0;
    }
  }

  private finish(side: Side): void {
    for (let p = 0; p < side.panels.count; p++) {
      const weight = PANEL_NODES * side.nodeMass[PANEL_NODES * p];
      this.errors[p] = Math.max(this.errors[p], weight * this.largest[p]);
    }
  }
}
