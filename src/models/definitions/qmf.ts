// Quantile matrix factorisation: X ≈ T(U V). The inflating map T normalises each row of U V onto
// quantiles that are learned for its feature.
import { fadedFactors } from '../network/factor-order.js';
import { FrozenMaps } from '../network/frozen-maps.js';
import { freezeInflatingMaps, inflate } from '../network/graph.js';
import { factorSpecs, inflatingSpecs } from '../network/weights.js';
import { minibatchSize } from '../training/batches.js';
import { InflatingMap } from '../training/host/maps.js';
import { SharedTrainer } from '../training/host/shared-trainer.js';
import { FusedStep } from '../training/host/step.js';
import type { StepSetup } from '../training/host/step.js';
import { roughFactorsForMaps, startMaps } from '../training/start/maps.js';
import { startFromPosterior } from '../training/start/posterior.js';
import { meanSample } from '../transform/samples.js';
import { SampleSolver } from '../transform/solver.js';
import type { ModelDefinition, ModelGraph } from './definition.js';

/** The least ε of the first, smoothed solve for a new sample. */
const SMOOTH_EPSILON = 0.1;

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

  async createTransform({ architecture, weights, readFrozenMaps }) {
    const { rank, loss, epsilon } = architecture;
    const packed = await readFrozenMaps();
    const faded = fadedFactors(architecture, weights);
    const solverAt = (sharpness: number): SampleSolver =>
      new SampleSolver(
        weights.logU,
        rank,
        loss,
        faded,
        new FrozenMaps(packed, architecture, sharpness),
      );
    // A sharp map is a staircase, whose flat steps are local minima. Solving on a smoothed map
    // first gets past them.
    const smooth = solverAt(Math.min(1, epsilon / SMOOTH_EPSILON));
    const sharp = solverAt(1);
    const start = meanSample(architecture, weights.logV);
    return (x) => sharp.solve(x, smooth.solve(x, start));
  },
};
