import type { Numbers } from '../../../numeric/line/transport.js';
import { DeflatingMap, InflatingMap } from './maps.js';
import { FusedStep } from './step.js';
import type { StepSetup } from './step.js';
import { MultiplicativeUpdates } from './updates.js';
import type { Iterate } from './updates.js';

/**
 * The step of QMFQ: deflates the batch's rows, takes the factors through some multiplicative
 * updates on them, and differentiates the loss back through it all. It also stores those factors.
 */
export class UnrolledStep extends FusedStep {
  private readonly deflatingMap: DeflatingMap;
  private readonly updates: MultiplicativeUpdates;
  /** The stored factors, and then those after each update. */
  private readonly iterates: Iterate[];
  /** The batch's deflated rows, and their gradients. */
  private readonly deflated: Numbers[];
  private readonly dDeflated: Numbers[];
  /** The column sums of U. While a batch is being updated, they leave its rows out. */
  private readonly columnSums: Float64Array;
  /** The gradient for log V of each batch's loss at its last step, by the batch's first row. */
  private readonly batchGradients = new Map<number, Float64Array>();
  /** Their sum. */
  private readonly totalGradient: Float64Array;

  constructor(setup: StepSetup) {
    const { architecture, weights, batchSize } = setup;
    const { rank, samples, innerIterations } = architecture;
    const extraRows = 2 * batchSize + rank * (2 * innerIterations + 5) + 3;
    super(setup, new InflatingMap(architecture, weights), extraRows);
    const { math } = this;
    const allocateBatch = (fill: number): Numbers[] =>
      Array.from({ length: batchSize }, () => math.allocate(math.stride).fill(fill));
    this.deflatingMap = new DeflatingMap(architecture, weights);
    this.updates = new MultiplicativeUpdates(math, rank, samples);
    this.iterates = Array.from({ length: innerIterations + 1 }, () =>
      this.updates.createIterate(batchSize),
    );
    this.deflated = allocateBatch(NaN);
    this.dDeflated = allocateBatch(0);
    this.totalGradient = new Float64Array(this.dV.length);
    this.columnSums = new Float64Array(rank);
    for (let at = 0; at < weights.logU.length; at++) {
      this.columnSums[at % rank] += Math.exp(weights.logU[at]);
    }
  }

  override differentiate(rows: Int32Array): void {
    const { iterates, updates, dDeflated, dV, gradients } = this;
    const deflated = this.deflated.slice(0, rows.length);
    const last = this.unroll(rows, deflated);
    // U is not trained, so its gradient's array serves the backward pass.
    const dU = gradients.logU;
    this.differentiateRows(rows, last.u, last.v, dU);
    for (let slot = 0; slot < rows.length; slot++) dDeflated[slot].fill(0);
    this.addOtherBatches(rows[0], last.v);
    for (let t = iterates.length - 1; t > 0; t--) {
      updates.backward(iterates[t - 1], iterates[t], deflated, dDeflated, dU, dV);
    }
    this.deflatingMap.run(rows, {
      tolerance: this.tolerance,
      isRepeat: true,
      input: (slot) => this.readRow(rows[slot], this.x),
      visit: (slot) => this.dY.set(dDeflated[slot]),
      backward: { dOutput: this.unpadded.dY, gradient: gradients.deflating },
    });
  }

  private readRow(row: number, out: Numbers): Numbers {
    this.split.readRow(row, out);
    return out;
  }

  /** Each row of `deflated` holds the data until it is mapped, and keeps its missing entries. */
  private deflate(rows: Int32Array, deflated: Numbers[]): void {
    const { y } = this.unpadded;
    this.deflatingMap.run(rows, {
      tolerance: this.tolerance,
      input: (slot) => this.readRow(rows[slot], deflated[slot]),
      output: y,
      visit(slot) {
        const values = deflated[slot];
        for (let i = 0; i < y.length; i++) if (!Number.isNaN(values[i])) values[i] = y[i];
      },
    });
  }

  /**
   * Every row's loss depends on V. A batch that saw only its own loss would learn to move V at the
   * others' expense, and the total would rise. So `dV` gains their gradients, as they last were.
   */
  private addOtherBatches(firstRow: number, v: Numbers): void {
    const { dV, batchGradients, totalGradient } = this;
    const own = batchGradients.get(firstRow) ?? new Float64Array(v.length);
    batchGradients.set(firstRow, own);
    for (let at = 0; at < v.length; at++) {
      const others = totalGradient[at] - own[at];
      own[at] = dV[at] * v[at];
      totalGradient[at] = others + own[at];
      if (v[at] > 0) dV[at] += others / v[at];
    }
  }

  /** Deflates the rows, runs the updates, and stores and returns the factors that they reach. */
  private unroll(rows: Int32Array, deflated: Numbers[]): Iterate {
    const { iterates, updates, columnSums } = this;
    const { rank, samples } = this.architecture;
    const { logU, logV } = this.weights;
    const first = iterates[0];
    const last = iterates.at(-1)!;
    this.loadV(first.v);
    this.deflate(rows, deflated);
    rows.forEach((row, slot) => {
      for (let k = 0; k < rank; k++) {
        first.u[slot * rank + k] = Math.exp(logU[row * rank + k]);
        columnSums[k] = Math.max(0, columnSums[k] - first.u[slot * rank + k]);
      }
    });
    for (let t = 1; t < iterates.length; t++) {
      const from = iterates[t - 1];
      const to = iterates[t];
      from.sums.fill(0);
      deflated.forEach((values, slot) => updates.updateRow(from, to, slot, values));
      updates.updateV(from, to, first.v, columnSums);
    }
    for (let k = 0; k < rank; k++) {
      rows.forEach((row, slot) => {
        columnSums[k] += last.u[slot * rank + k];
        logU[row * rank + k] = Math.log(last.u[slot * rank + k]);
      });
      const at = k * this.math.stride;
      for (let i = 0; i < samples; i++) logV[k * samples + i] = Math.log(last.v[at + i]);
    }
    return last;
  }
}
