// QMF's step as tasks that threads can share. A batch is cut into parts, each of which moves its own
// rows and leaves its own gradient of V. Those are then summed in order, and V moves piece by piece.
import { adamStep } from '../../../numeric/adam.js';
import type { Member, Program } from '../../../numeric/team.js';
import { sum } from '../../../numeric/vectors.js';
import { viewSplit } from '../../data/split-view.js';
import type { SharedSplit } from '../../data/split-view.js';
import { ADAM_EPSILON } from '../penalty.js';
import { InflatingMap } from './maps.js';
import type { WarmStarts } from './maps.js';
import { moveRows } from './move-rows.js';
import type { AdamJob } from './move-rows.js';
import { FusedStep } from './step.js';
import type { Thinning } from './thin-validation.js';

/** The samples of one factor that a task moves. */
export const PIECE = 2048;

export interface Shared extends AdamJob {
  split: SharedSplit;
  thinning?: Thinning;
  warmStarts: WarmStarts;
  rowsPerPart: number;
  /** exp logV, in rows of `stride`, and each part's gradient of it. */
  v: Float32Array;
  dV: Float32Array[];
  stride: number;
  /** Each part's training loss, and then its held-out loss. */
  losses: Float64Array;
}

export type Command =
  | { kind: 'moveRows'; rows: Int32Array; rate: number }
  | { kind: 'evaluate'; rows: Int32Array }
  | { kind: 'moveV'; parts: number; rate: number };

class PartStep extends FusedStep implements Member<Command> {
  readonly usesSimd = this.math.usesSimd;
  private readonly piece = new Float64Array(PIECE);
  private command!: Command;

  constructor(private readonly shared: Shared) {
    const { architecture, weights, warmStarts } = shared;
    super(
      { ...shared, split: viewSplit(shared.split), batchSize: shared.rowsPerPart },
      new InflatingMap(architecture, weights, warmStarts),
    );
  }

  prepare(command: Command): void {
    const { v, stride } = this.shared;
    const { length } = this.x;
    this.command = command;
    for (let k = 0; command.kind !== 'moveV' && k < this.architecture.rank; k++) {
      this.v.set(v.subarray(k * stride, k * stride + length), k * length);
    }
  }

  runTask(task: number): void {
    const { command, shared } = this;
    if (command.kind === 'moveV') return this.moveV(task, command.parts, command.rate);
    const { rowsPerPart, losses, stride } = shared;
    const rows = command.rows.subarray(task * rowsPerPart, (task + 1) * rowsPerPart);
    if (command.kind === 'evaluate') return losses.set(this.evaluateAtV(rows), 2 * task);
    this.differentiateAtV(rows);
    moveRows(shared, this, rows, command.rate);
    losses[2 * task] = sum(this.rowLosses.subarray(0, rows.length));
    for (let k = 0, { length } = this.x; k < this.architecture.rank; k++) {
      shared.dV[task].set(this.dV.subarray(k * length, (k + 1) * length), k * stride);
    }
  }

  private moveV(task: number, parts: number, rate: number): void {
    const { v, dV, stride, weights, weightStates, lossUnit } = this.shared;
    const { rank, samples } = this.architecture;
    const { logV } = weights;
    const k = task % rank;
    const first = Math.floor(task / rank) * PIECE;
    const gradient = this.piece.subarray(0, Math.min(PIECE, samples - first)).fill(0);
    const at = k * stride + first;
    const offset = k * samples + first;
    for (let part = 0; part < parts; part++) {
      const terms = dV[part];
      for (let i = 0; i < gradient.length; i++) gradient[i] += terms[at + i];
    }
    for (let i = 0, scale = 1 / lossUnit; i < gradient.length; i++)
      gradient[i] *= scale * v[at + i];
    adamStep(logV, weightStates.logV, gradient, rate, ADAM_EPSILON, offset);
    for (let i = 0; i < gradient.length; i++) v[at + i] = Math.exp(logV[offset + i]);
  }
}

export const sharedSteps: Program<Shared, Command> = {
  name: 'steps',
  start: (shared) => new PartStep(shared),
};
