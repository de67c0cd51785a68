import { truncate } from '../../integers.js';
import { rangeOf } from './passes.js';
import { SolverSettings } from './settings.js';
import { Side } from './side.js';

/** The tolerance for which the three sizes below were chosen. They follow it, up to ten times as much. */
const REFERENCE_TOLERANCE: number = 1e-5;
/** The most that a panel's error may be. The estimate is some twenty times the true error. */
const PANEL_ERROR: number = 1.8e-4;
/** The gradients of weights lose more, so they get this share of it. */
const SHARE_FOR_WEIGHTS: number = 0.25;
/** Under this many targets, so do all gradients, as each rests on one or two sharp steps. */
const FEW_TARGETS: number = 12;
/** In units of ε: the width of a panel times that of its image, and that of a cell times the whole range. */
const PANEL_AREA: number = 3;
const CELL_AREA: number = 1.2;
/** Rough nanoseconds for a point that is solved as an atom, for a panel, and for an entry of the band. */
const ATOM_COST: number = 25;
const PANEL_COST: number = 1200;
const ENTRY_COST: number = 10;
/** A panel has as many rows in the band as this many atoms, and no row needs more entries than the next. */
const PANEL_ROWS: number = 5;
const MAX_ROW_ENTRIES: number = 30;
const SMALL_PROBLEM: number = 1e5;
/** With more bins than this for each point, sorting is faster than a histogram. */
const MAX_BINS_PER_POINT: number = 2;

/** Decides what stands in for each side: panels where they are faster, and else its atoms. */
export class Reduction {
  panelError: number = 0;
  /** The width of a panel, beside that at the reference tolerance. */
  private fineness: number = 1;
  /** The range of the sources times that of the targets, in units of ε. */
  private wholeArea: number = 0;
  private readonly sourceRange: Float64Array = new Float64Array(2);
  private readonly targetRange: Float64Array = new Float64Array(2);

  constructor(
    private readonly settings: SolverSettings,
    private readonly sources: Side,
    private readonly targets: Side,
  ) {}

  /** Finds the cells of both sides. */
  findCells(): void {
    const targets = this.targets.points;
    rangeOf(this.sources.points.position, this.sources.points.count, this.sourceRange);
    this.targetRange[0] = targets.position[0];
    this.targetRange[1] = targets.position[targets.count - 1];
    const sourceWidth = this.sourceRange[1] - this.sourceRange[0];
    this.wholeArea =
      (sourceWidth * (this.targetRange[1] - this.targetRange[0])) / this.settings.epsilon;
    this.setAccuracy();
    this.findCellsOf(this.sources, this.sourceRange);
    this.findCellsOf(this.targets, this.targetRange);
  }

  /** The first panels. A side that is to stay on its atoms gets none. */
  choosePanels(): void {
    const area = this.panelArea * this.settings.epsilon;
    this.sources.panels.count = 0;
    this.targets.panels.count = 0;
    if (this.mayHavePanels(this.sources)) this.sources.panels.choose(this.targets.cells, area);
    if (this.mayHavePanels(this.targets)) this.targets.panels.choose(this.sources.cells, area);
  }

  /** Sets a side's rule and nodes from its panels. */
  apply(side: Side): void {
    if (
      side.panels.count > 0 &&
      this.panelsAreFaster(side, this.crowding(side), side.panels.count)
    ) {
      side.usePanels();
    } else {
      side.panels.count = 0;
      side.useAtoms();
    }
  }

  private setAccuracy(): void {
    const settings = this.settings;
    const steps: number = this.targets.points.count / FEW_TARGETS;
    const forWeights: number =
      settings.variesWeights || settings.variesTargetWeights ? SHARE_FOR_WEIGHTS : 1;
    const wanted =
      PANEL_ERROR *
      Math.min(forWeights, steps * steps * steps) *
      Math.min(10, settings.tolerance / REFERENCE_TOLERANCE);
    // No panel can do better than the rounding of its logits, which grows as 1 / ε.
    const panelError = Math.max(wanted, 1e-12 + 1e-14 / settings.epsilon);
    if (panelError === this.panelError) return;
    this.panelError = panelError;
    this.fineness = Math.pow(panelError / PANEL_ERROR, 1.0 / 7);
  }

  /** How many atoms a side has, or more if they crowd into a few panels, where their band would be wide. */
  private crowding(side: Side): number {
    if (!side.cells.areAtoms) return side.points.count;
    const atoms: number = side.cells.lows.count;
    if (this.isSmall) return atoms;
    let pairs: number = 0;
    for (let p = 0; p < side.panels.count; p++) {
      const size: number = side.panels.starts[p + 1] - side.panels.starts[p];
      pairs += size * size;
    }
    return (side.panels.count * pairs) / atoms;
  }

  /** Whether even the whole matrix of sources and targets would be cheap. */
  private get isSmall(): boolean {
    const sources: number = this.sources.points.count;
    return sources * this.targets.points.count <= SMALL_PROBLEM;
  }

  private get panelArea(): number {
    return PANEL_AREA * this.fineness * this.fineness;
  }

  private findCellsOf(side: Side, range: Float64Array): void {
    side.hasPanels = false;
    const bins = 1 + this.wholeArea / (CELL_AREA * this.fineness);
    if (this.mayHavePanels(side) && bins <= MAX_BINS_PER_POINT * side.points.count) {
      side.cells.bin(side.points, range[0], range[1], truncate(Math.ceil(bins)));
    } else {
      side.cells.sort(side.points, side.isSorted);
    }
  }

  /** A small problem is judged by the panels that evenly spread values would need. */
  private mayHavePanels(side: Side): boolean {
    if (side === this.sources ? this.settings.keepsSources : this.settings.keepsTargets)
      return false;
    if (!this.isSmall) return side.points.count > MAX_ROW_ENTRIES;
    const area = Math.min(this.wholeArea, 1 / this.settings.epsilon) / this.panelArea;
    // Few points on the other side make steps, and each step needs a few panels.
    const cuts: number = (side === this.sources ? this.targets : this.sources).points.count;
    const panels = 1 + Math.max(Math.sqrt(2 * area), Math.min(3 * cuts, (4 * area) / cuts));
    return this.panelsAreFaster(side, side.points.count, panels);
  }

  private panelsAreFaster(side: Side, atoms: number, panels: number): boolean {
    const other = side === this.sources ? this.targets : this.sources;
    const share = Math.min(1, 10 * Math.sqrt(this.settings.epsilon));
    const rowCost = ENTRY_COST * Math.min(MAX_ROW_ENTRIES, 1 + share * other.points.count);
    return panels * (PANEL_COST + PANEL_ROWS * rowCost) <= atoms * (ATOM_COST + rowCost);
  }
}
