import type * as tf from '@tensorflow/tfjs';
import { simdStride } from '../../../numeric/rows.js';
import { LANES } from '../../../numeric/short-slices.js';
import { Team, teamArray, toTeamArray } from '../../../numeric/team.js';
import { toTensors } from '../../network/tensors.js';
import { scaleWeights } from '../../network/units.js';
import type { Weights } from '../../network/weights.js';
import type { Rates } from '../learning-rate.js';
import type { Workload, RowTrainer } from '../contracts.js';
import { createWarmStarts } from './maps.js';
import { PIECE, sharedSteps } from './shared-step.js';
import type { Command, Shared } from './shared-step.js';
import { planThinning } from './thin-validation.js';

/** A smaller table trains in less time than threads take to start. */
const MIN_ENTRIES = 2 ** 20;
/** Each part of a batch holds a gradient of the whole of V, so it must have many more entries. */
const MAX_PARTS = 16;
const MIN_ROWS_IN_PART = 16;
const MIN_ENTRIES_IN_PART = 2 ** 12;

/** QMF's `HostTrainer` for a large table. The table alone decides how a step is cut into tasks. */
export class SharedTrainer implements RowTrainer {
  private readonly shared: Shared;
  private readonly team: Team<Shared, Command>;

  /** Undefined if the table or its batches are too small. */
  static create(job: Workload, threads: number): SharedTrainer | undefined {
    const { features, samples } = job.architecture;
    const batchSize = job.batches[0].length;
    const least = Math.max(batchSize / MAX_PARTS, MIN_ROWS_IN_PART, MIN_ENTRIES_IN_PART / samples);
    const rowsPerPart = LANES * Math.ceil(least / LANES);
    const parts = Math.ceil(batchSize / rowsPerPart);
    if (features * samples < MIN_ENTRIES || parts < 2) return undefined;
    return new SharedTrainer(job, rowsPerPart, parts, Math.min(threads, parts));
  }

  private constructor(
    private readonly job: Workload,
    rowsPerPart: number,
    parts: number,
    threads: number,
  ) {
    const { architecture, specs, weights, weightStates, lossUnit } = job;
    const { features, samples, rank } = architecture;
    for (const { name } of specs) {
      const state = weightStates[name];
      weights[name] = toTeamArray(weights[name], threads);
      state.first = toTeamArray(state.first, threads);
      state.second = toTeamArray(state.second, threads);
    }
    const stride = simdStride(samples);
    const likeV = (): Float32Array => teamArray(Float32Array, rank * stride, threads);
    const v = likeV();
    weights.logV.forEach((value, at) => {
      v[Math.floor(at / samples) * stride + (at % samples)] = Math.exp(value);
    });
    this.shared = {
      ...{ architecture, specs, weights, weightStates, lossUnit, rowsPerPart, v, stride },
      split: job.split.share(threads),
      thinning: planThinning(job, threads),
      warmStarts: createWarmStarts(architecture, threads),
      dV: Array.from({ length: parts }, likeV),
      losses: teamArray(Float64Array, 2 * Math.ceil(features / rowsPerPart), threads),
    };
    this.team = new Team(sharedSteps, this.shared, threads);
  }

  async step(batch: number, rates: Rates): Promise<number[]> {
    const { rank, samples } = this.job.architecture;
    const rows = this.job.batches[batch];
    const [loss] = await this.runParts({ kind: 'moveRows', rows, rate: rates.rows });
    const command = { kind: 'moveV', parts: this.partsOf(rows), rate: rates.logV } as const;
    await this.team.run(command, rank * Math.ceil(samples / PIECE));
    return [loss];
  }

  evaluate(batch: number): Promise<number[]> {
    return this.evaluateRows(this.job.batches[batch]);
  }

  evaluateRows(rows: Int32Array): Promise<number[]> {
    return this.runParts({ kind: 'evaluate', rows });
  }

  snapshot(): Weights<tf.Tensor> {
    const { specs, weights, split } = this.job;
    return toTensors(specs, scaleWeights(specs, weights, split.matrix.scale));
  }

  finish(): Promise<void> {
    return this.team.close();
  }

  private partsOf(rows: Int32Array): number {
    return Math.ceil(rows.length / this.shared.rowsPerPart);
  }

  /** Returns the summed training and held-out losses. */
  private async runParts(command: Command & { rows: Int32Array }): Promise<number[]> {
    const parts = this.partsOf(command.rows);
    await this.team.run(command, parts);
    const totals = [0, 0];
    for (let at = 0; at < 2 * parts; at++) totals[at % 2] += this.shared.losses[at];
    return totals;
  }
}
