// Non-negative matrix factorisation: X ≈ U V.
import { product } from '../network/graph.js';
import { factorSpecs } from '../network/weights.js';
import { minibatchSize } from '../training/batches.js';
import { FusedStep } from '../training/host/step.js';
import { createNmfEvaluator } from '../training/nmf/evaluator.js';
import { startNmf } from '../training/nmf/start.js';
import { AlternatingTrainer } from '../training/nmf/trainer.js';
import { placeNmfSamples } from '../transform/nmf.js';
import type { ModelDefinition, ModelGraph } from './definition.js';

export const nmfGraph: ModelGraph = {
  weights: (architecture) => factorSpecs(architecture, { trainable: true, isLogOfDataUnit: true }),
  reconstruct: (_, weights) => product(weights),
};

export const nmf: ModelDefinition = {
  optionKeys: ['rank', 'loss', 'seed'],
  fitsNegatives: false,
  graph: nmfGraph,
  start: startNmf,
  batchSize: minibatchSize,
  createStep: (setup) => new FusedStep(setup),
  createSolver: (job, optimizer, threads) => new AlternatingTrainer(job, optimizer, threads),
  createEvaluator: createNmfEvaluator,
  createTransform: async (setup) => ({
    placeAll: (matrix, ignored) => placeNmfSamples(setup, matrix, ignored),
  }),
};
