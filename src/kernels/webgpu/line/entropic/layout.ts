// The sizes of an entropic solve, and what it keeps. ../../../../numeric/line/solver/measure.ts has
// the symbols.
//
// A long side is cut into even panels, and each panel's points give way to their Gauss rule. That
// leaves a small problem of the same kind, of `rows` sources and `columns` targets, which one
// workgroup solves. Its targets are the nodes. Each real source then gets its own row of Π over the
// nodes, and each real target is interpolated from the nodes of its panel.
import type { LineKernelSettings } from '../../../line.js';
import { Records } from '../records.js';

export const PANEL_NODES = 8;
/** In units of ε. The plan's density bends over as little as ε / 2, across a gap in the values. */
const PANEL_WIDTH = 3.3;
/** Panels are widened by up to this factor if that brings them down to `ENOUGH_PANELS`. */
const MAX_WIDENING = 1.2;
const ENOUGH_PANELS = 256;
const MIN_PANELS = 4;
/** Sides up to these lengths are solved as they are. */
const FEW_SOURCES = 512;
const FEW_TARGETS = 256;

// Limits on work, in entries of Π, that keep a dispatch well short of a GPU's watchdog.
const MAX_SIDE = 2 ** 15;
const MAX_SOLVED_ENTRIES = 2 ** 22;
const MAX_WORKGROUP_WORK = 2 ** 30;
const MAX_DISPATCH_WORK = 2 ** 32;
const MAX_PASSES = 4096;
const USUAL_PASSES = 64;
/** A smaller solve takes as long as this, for its barriers. */
const LEAST_ENTRIES = 1024;

export const ROW_VECTORS = ['W', 'A', 'PIVOT', 'SCALE', 'PER_ROW'];
export const COLUMN_VECTORS = `Y B START CORRECTION NODE C STEP RESIDUAL DIRECTION IMAGE ADDED
  RESISTANCE DEFICIT RADIUS FORWARD BACKWARD`.split(/\s+/);

export class EntropicLayout {
  /** 0 for a side that is solved as it is. */
  readonly sourcePanels: number;
  readonly targetPanels: number;
  readonly rows: number;
  readonly columns: number;
  /** What the forward pass finds and saves. */
  readonly state: Records;
  /** What the backward pass adds. */
  readonly adjoint: Records;

  constructor(
    private readonly n: number,
    m: number,
    { epsilon, squash, readout, withPotential }: LineKernelSettings,
  ) {
    // Without the squash, the range of the values is known only on the device.
    const panels = squash ? panelCount(epsilon) : Infinity;
    const nodes = PANEL_NODES * panels;
    this.sourcePanels = n > Math.max(FEW_SOURCES, nodes) ? panels : 0;
    this.targetPanels = m > Math.max(FEW_TARGETS, nodes) && !withPotential ? panels : 0;
    this.rows = this.sourcePanels ? nodes : n;
    const columns = (this.columns = this.targetPanels ? nodes : m);
    const scalars = `status targetCount weightTotal targetTotal heaviest lowest highest offset
      inverseDeviation`.split(/\s+/);
    this.state = new Records('state', scalars, {
      score: n,
      w: n,
      // It is negative for a masked source.
      a: n,
      pivotOf: n,
      rowScale: n,
      b: m,
      // What is carried, less the offset.
      value: readout === 'toSources' ? m : n,
      ruleW: PANEL_NODES * this.sourcePanels,
      ruleA: PANEL_NODES * this.sourcePanels,
      nodeY: columns,
      nodeB: columns,
      // Where a node lies, in targets from the first of its panel.
      nodePlace: columns,
      nodeStart: columns,
      nodeCorrection: columns,
      // What a node carries or, for 'toTargets', what it gets and its mass c.
      nodeValue: columns,
      nodeC: columns,
    });
    this.adjoint = new Records('adjoint', [], {
      meanGain: n,
      dW: n,
      dA: n,
      dB: m,
      // The gradient of `nodeValue`.
      dNode: columns,
      lambda: columns,
    });
  }

  /** The numbers that the solver holds for a slice. */
  get solverSize(): number {
    return ROW_VECTORS.length * this.rows + COLUMN_VECTORS.length * this.columns;
  }

  /** What a slice takes of the largest buffer. */
  get entries(): number {
    return Math.max(this.state.size, this.adjoint.size, this.solverSize);
  }

  /** The most slices for one dispatch, or 0 if even one is too large. */
  get maxSlices(): number {
    const { n, rows, columns, sourcePanels } = this;
    if (Math.max(rows, columns) > MAX_SIDE || rows * columns > MAX_SOLVED_ENTRIES) return 0;
    const solve = USUAL_PASSES * Math.max(rows * columns, LEAST_ENTRIES);
    return Math.floor(MAX_DISPATCH_WORK / Math.max(solve, n * columns, n * sourcePanels));
  }

  get uniforms(): Record<string, number> {
    const { rows, columns, sourcePanels, targetPanels, solverSize } = this;
    const maxPasses = Math.min(MAX_PASSES, Math.floor(MAX_WORKGROUP_WORK / (rows * columns)));
    return { rows, columns, sourcePanels, targetPanels, solverSize, maxPasses };
  }
}

function panelCount(epsilon: number): number {
  const wanted = Math.max(MIN_PANELS, Math.round(1 / (PANEL_WIDTH * epsilon)));
  return wanted > MAX_WIDENING * ENOUGH_PANELS ? wanted : Math.min(wanted, ENOUGH_PANELS);
}
