import type { Int } from '../../integers.js';
import { Cells } from './cells.js';
import { MOMENTS_TO_WEIGHTS, NODES, PANEL_NODES, VALUES_TO_COEFFICIENTS } from './chebyshev.js';
import { Frames } from './frames.js';
import { GaussRule, MAX_GAUSS_POINTS } from './gauss-rule.js';
import { Measure, reserve } from './measure.js';
import { MonotonePanels } from './monotone.js';
import { Panels } from './panels.js';
import { addMoments, evaluatePanels, fillEach, transformBlocks } from './passes.js';
import { SavedPlan } from './saved-plan.js';

/** Rounding can put a Gauss point just outside its panel, and moving it back would spoil the moments. */
const MAX_PLACE: number = 1.0001;

/**
 * The sources or the targets, and two smaller measures that stand in for them. The plan is solved on
 * the `rule`, and read at the `nodes`. Either both are the atoms, or each panel has a Gauss rule,
 * whose weights are positive, and Chebyshev nodes, from which any smooth function is interpolated.
 */
export class Side {
  readonly points: Measure = new Measure();
  readonly cells: Cells;
  readonly panels: Panels;
  hasPanels: boolean = false;
  rule: Measure = new Measure();
  nodes: Measure = new Measure();
  /** For each node, a size for its weight that is not negative: on a panel, their mean. */
  nodeMass: Float64Array = new Float64Array(0);
  private readonly gaussPoints: Measure = new Measure();
  private readonly panelNodes: Measure = new Measure();
  private panelNodeMass: Float64Array = new Float64Array(0);
  private readonly frames: Frames = new Frames();
  /** The moments or the coefficients of each panel. */
  private polynomials: Float64Array = new Float64Array(0);
  private readonly gauss: GaussRule = new GaussRule();
  private readonly monotone: MonotonePanels = new MonotonePanels();

  constructor(readonly isSorted: boolean) {
    const cells = new Cells();
    this.cells = cells;
    this.panels = new Panels(cells);
  }

  sortIntoAtoms(): void {
    this.cells.sort(this.points, this.isSorted);
    this.standInAtoms();
  }

  /** Follows a change of the cells. */
  useAtoms(): void {
    // Panels overwrite the groups that a sort left.
    if (this.cells.areAtoms && !this.hasPanels) this.standInAtoms();
    else this.sortIntoAtoms();
  }

  usePanels(): void {
    const starts = this.panels.starts;
    const frames = this.frames;
    frames.resize(this.panels.count);
    for (let p = 0; p < frames.count; p++) {
      frames.ends[2 * p] = this.cells.lows.position[starts[p]];
      frames.ends[2 * p + 1] = this.cells.high[starts[p + 1] - 1];
    }
    this.standInPanels();
    this.gather(this.points, this.points.weight, this.nodes.weight);
    this.findGaussRules();
    this.findNodeMass();
  }

  /** The most numbers that `save` writes. */
  get savedSize(): Int {
    return 8 + (this.hasPanels ? 2 * this.nodes.count : this.isSorted ? 0 : this.points.count);
  }

  /** Writes what it would take longer to find again than to read. */
  save(saved: SavedPlan): void {
    saved.writeCount(this.hasPanels ? this.frames.count : 0);
    saved.writeCount(this.rule.count);
    if (this.hasPanels) {
      saved.write(this.frames.ends, 2 * this.frames.count);
      saved.write(this.rule.position, this.rule.count);
      saved.write(this.rule.weight, this.rule.count);
      saved.writeIntegers(this.rule.group, this.rule.count);
    } else if (!this.isSorted) {
      saved.writeIntegers(this.points.group, this.points.count);
    }
  }

  restore(saved: SavedPlan): void {
    const panels = saved.readCount();
    const count = saved.readCount();
    if (panels > 0) {
      this.frames.resize(panels);
      saved.read(this.frames.ends, 2 * panels);
      this.standInPanels();
      this.rule.count = count;
      saved.read(this.rule.position, count);
      saved.read(this.rule.weight, count);
      saved.readIntegers(this.rule.group, count);
      // The rule has the points' moments, and so the same weights at the nodes.
      this.gather(this.rule, this.rule.weight, this.nodes.weight);
      this.findNodeMass();
      return;
    }
    if (this.isSorted) {
      this.cells.sort(this.points, true);
    } else {
      saved.readIntegers(this.points.group, this.points.count);
      this.cells.regroup(this.points, count);
    }
    this.standInAtoms();
  }

  /** Moves the `values` of the points, or of the rule, to the nodes. Sums against polynomials are kept. */
  gather(from: Measure, values: Float64Array, out: Float64Array): void {
    if (this.hasPanels) {
      fillEach(0, this.nodes.count, this.polynomials);
      addMoments(
        from.position,
        from.group,
        from.count,
        this.frames.scales,
        values,
        this.polynomials,
      );
      transformBlocks(MOMENTS_TO_WEIGHTS, this.polynomials, this.frames.count, out);
      return;
    }
    const atom = from.group;
    fillEach(0, this.nodes.count, out);
    for (let i = 0; i < from.count; i++) out[atom[i]] += values[i];
  }

  /**
   * Interpolates from the nodes to the points, or to the rule, times `factor` if there is one, which
   * may be `out` itself. The result replaces `out` or, if `adds`, is added to it.
   */
  interpolate(
    values: Float64Array,
    to: Measure,
    factor: Float64Array | null,
    adds: boolean,
    out: Float64Array,
  ): void {
    if (this.hasPanels) {
      transformBlocks(VALUES_TO_COEFFICIENTS, values, this.frames.count, this.polynomials);
      evaluatePanels(
        to.position,
        to.group,
        to.count,
        this.frames.scales,
        this.polynomials,
        factor,
        adds,
        out,
      );
      return;
    }
    const atom = to.group;
    for (let i = 0; i < to.count; i++) {
      const value = factor ? factor[i] * values[atom[i]] : values[atom[i]];
      out[i] = adds ? out[i] + value : value;
    }
  }

  /** Interpolates to the points. If the function `increases`, so does the result. */
  spread(values: Float64Array, increases: boolean, out: Float64Array): void {
    this.interpolate(values, this.points, null, false, out);
    if (
      increases &&
      this.hasPanels &&
      this.monotone.findDips(this.polynomials, values, this.frames.count)
    ) {
      this.monotone.fillDips(this.points, this.frames.scales, out);
    }
  }

  private standInAtoms(): void {
    const atoms = this.cells.lows;
    for (let atom = 0; atom < atoms.count; atom++) atoms.group[atom] = atom;
    this.hasPanels = false;
    this.rule = atoms;
    this.nodes = atoms;
    this.nodeMass = atoms.weight;
  }

  /** Places the points and the nodes in the frames, and makes room for the rest. */
  private standInPanels(): void {
    const frames = this.frames;
    const nodes = this.panelNodes;
    frames.place(this.points);
    nodes.resize(PANEL_NODES * frames.count);
    for (let p = 0; p < frames.count; p++) {
      const low = frames.ends[2 * p];
      const halfWidth = (frames.ends[2 * p + 1] - low) / 2;
      for (let k = 0; k < PANEL_NODES; k++)
        nodes.position[PANEL_NODES * p + k] = low + halfWidth * (1 + NODES[k]);
    }
    this.gaussPoints.resize(MAX_GAUSS_POINTS * frames.count);
    this.panelNodeMass = reserve(this.panelNodeMass, nodes.count);
    this.polynomials = reserve(this.polynomials, nodes.count);
    this.hasPanels = true;
    this.rule = this.gaussPoints;
    this.nodes = nodes;
    this.nodeMass = this.panelNodeMass;
  }

  private findNodeMass(): void {
    const rule = this.rule;
    fillEach(0, this.nodes.count, this.nodeMass);
    for (let k = 0; k < rule.count; k++)
      this.nodeMass[PANEL_NODES * rule.group[k]] += rule.weight[k] / PANEL_NODES;
    for (let node = 0; node < this.nodes.count; node++)
      this.nodeMass[node] = this.nodeMass[node - (node % PANEL_NODES)];
  }

  /** From the moments that `gather` left. */
  private findGaussRules(): void {
    const rule = this.gaussPoints;
    const gauss = this.gauss;
    const scales = this.frames.scales;
    let count: Int = 0;
    for (let p = 0; p < this.frames.count; p++) {
      const start = PANEL_NODES * p;
      const halfWidth = this.frames.ends[2 * p + 1] - scales[2 * p];
      gauss.find(this.polynomials, start);
      for (let k = 0; k < gauss.count; k++) {
        const t = Math.max(-MAX_PLACE, Math.min(MAX_PLACE, gauss.points[k]));
        const position = scales[2 * p] + halfWidth * t;
        if (!(gauss.weights[k] > 0)) continue;
        // Rounding can bring two points together, and the solver needs them apart.
        if (count > 0 && !(position > rule.position[count - 1])) {
          rule.weight[count - 1] += gauss.weights[k];
          continue;
        }
        rule.position[count] = position;
        rule.weight[count] = gauss.weights[k];
        rule.group[count++] = p;
      }
    }
    rule.count = count;
  }
}
