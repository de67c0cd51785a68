// Non-negative matrix factorisation: X ≈ U V.
import { product } from '../network/graph.js';
import { factorSpecs } from '../network/weights.js';
import { minibatchSize } from '../training/batches.js';
import { FusedStep } from '../training/host/step.js';
import { RoughFactors } from '../training/start/factors.js';
import { rawScale } from '../training/start/scales.js';
import { meanSample } from '../transform/samples.js';
import { SampleSolver } from '../transform/solver.js';
import type { ModelDefinition, ModelGraph } from './definition.js';

/** The multiplicative updates of the start. After these, Adam makes faster progress. */
const START_UPDATES = 30;

export const nmfGraph: ModelGraph = {
  weights: (architecture) => factorSpecs(architecture, { trainable: true, isLogOfDataUnit: true }),
  reconstruct: (_, weights) => product(weights),
};

export const nmf: ModelDefinition = {
  optionKeys: ['rank', 'loss', 'seed'],
  fitsNegatives: false,
  graph: nmfGraph,

  async start({ architecture, split, weights, signal }) {
    const factors = new RoughFactors(architecture, split, rawScale(split));
    await factors.update(START_UPDATES, { extrapolate: false, signal });
    factors.writeTo(weights);
  },

  batchSize: minibatchSize,
  createStep: (setup) => new FusedStep(setup),
  createEvaluator: (setup) => new FusedStep(setup),

  async createTransform({ architecture, weights }) {
    const solver = new SampleSolver(weights.logU, architecture.rank, architecture.loss);
    const start = meanSample(architecture, weights.logV);
    return (x) => solver.solve(x, start);
  },
};
