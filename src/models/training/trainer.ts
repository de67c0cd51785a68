// What the trainers have in common: Adam fused on the host or by autodiff on a device, and a solver.
import type { Split } from '../data/split.js';
import type { ModelDefinition } from '../definitions/definition.js';
import { scaleWeights } from '../network/units.js';
import type { Architecture } from '../settings.js';
import { dealBatches } from './batches.js';
import type { Workload } from './contracts.js';

export type { Losses, RowTrainer, Solver, Trainer } from './contracts.js';

export interface Job extends Workload {
  definition: ModelDefinition;
}

/** `parts.weights` are in the data's unit. */
export function createJob(
  parts: Omit<Job, 'specs' | 'batches' | 'lossUnit'>,
  batchSize = parts.definition.batchSize(parts.architecture),
): Job {
  const { definition, architecture, split } = parts;
  const specs = definition.graph.weights(architecture);
  return {
    ...parts,
    specs,
    batches: dealBatches(architecture, batchSize),
    weights: scaleWeights(specs, parts.weights, 1 / split.matrix.scale),
    lossUnit: lossUnitOf(architecture, split),
  };
}

export function lossUnitOf({ loss }: Architecture, split: Split): number {
  return loss === 'kl' ? split.unit : split.squaredUnit;
}

/** The term in `lossUnit` lets a fit that began near zero loss fluctuate. */
export function hasDiverged(loss: number, firstLoss: number, lossUnit: number): boolean {
  return !Number.isFinite(loss) || loss > 10 * firstLoss + 0.1 * lossUnit;
}
