// Quantile matrix factorisation: X ≈ T(U V). The inflating map T normalises each row of U V onto
// quantiles that are learned for its feature.
import { freezeInflatingMaps, inflate } from '../network/graph.js';
import { factorSpecs, inflatingSpecs } from '../network/weights.js';
import { minibatchSize } from '../training/batches.js';
import { InflatingMap } from '../training/host/maps.js';
import { SharedTrainer } from '../training/host/shared-trainer.js';
import { FusedStep } from '../training/host/step.js';
import type { StepSetup } from '../training/host/step.js';
import { roughFactorsForMaps, startMaps } from '../training/start/maps.js';
import { startFromPosterior } from '../training/start/posterior.js';
import { placeQmfSamples } from '../transform/qmf.js';
import type { ModelDefinition, ModelGraph } from './definition.js';

export const qmfGraph: ModelGraph = {
  weights: (architecture) => [
    ...factorSpecs(architecture, { trainable: true }),
    ...inflatingSpecs(architecture),
  ],
  reconstruct: inflate,
  freeze: freezeInflatingMaps,
};

export function createInflatingStep(setup: StepSetup): FusedStep {
  return new FusedStep(setup, new InflatingMap(setup.architecture, setup.weights));
}

export const qmf: ModelDefinition = {
  optionKeys: ['rank', 'loss', 'seed', 'numQuantiles', 'epsilon', 'penalty'],
  fitsNegatives: true,
  graph: qmfGraph,

  start: async (setup) => startMaps(setup, await roughFactorsForMaps(setup)),
  startFrom: startFromPosterior,

  batchSize: minibatchSize,
  createStep: createInflatingStep,
  createTrainer: (job, threads) => SharedTrainer.create(job, threads),
  createEvaluator: createInflatingStep,

  createTransform: async (setup) => ({
    placeAll: (matrix, ignored) => placeQmfSamples(setup, matrix, ignored),
  }),
};
