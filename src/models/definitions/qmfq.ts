// Quantile matrix factorisation with a map on each side: X ≈ T(NMF(T′(X))). The deflating map T′
// normalises each row of the data, and the NMF is a few unrolled multiplicative updates. Only the
// maps are trained.
import { fadedFactors } from '../network/factor-order.js';
import { FrozenMaps } from '../network/frozen-maps.js';
import { freezeInflatingMaps, inflate, unrollUpdates } from '../network/graph.js';
import { deflatingSpecs, factorSpecs, inflatingSpecs } from '../network/weights.js';
import { largestBatchSize } from '../training/batches.js';
import { UnrolledStep } from '../training/host/unrolled-step.js';
import { roughFactorsForMaps, startMaps } from '../training/start/maps.js';
import { startFromPosterior } from '../training/start/posterior.js';
import { meanSample } from '../transform/samples.js';
import { SampleSolver, wholeSample } from '../transform/solver.js';
import type { ModelDefinition, ModelGraph } from './definition.js';
import { createInflatingStep } from './qmf.js';

export const qmfqGraph: ModelGraph = {
  weights: (architecture) => [
    ...factorSpecs(architecture, { trainable: false }),
    ...inflatingSpecs(architecture),
    ...deflatingSpecs(architecture),
  ],
  reconstruct: inflate,
  freeze: freezeInflatingMaps,
  unroll: unrollUpdates,
};

export const qmfq: ModelDefinition = {
  optionKeys: ['rank', 'loss', 'seed', 'numQuantiles', 'epsilon', 'penalty', 'innerIterations'],
  fitsNegatives: true,
  graph: qmfqGraph,

  start: async (setup) => startMaps(setup, await roughFactorsForMaps(setup)),
  startFrom: startFromPosterior,

  // The unrolled updates converge more slowly in smaller batches.
  batchSize: largestBatchSize,
  createStep: (setup) => new UnrolledStep(setup),
  createEvaluator: createInflatingStep,

  async createTransform({ architecture, weights }) {
    const deflating = new FrozenMaps(weights.deflatingMap, architecture);
    const faded = fadedFactors(architecture, weights);
    // The factors are those of a KL NMF of the deflated data, whatever the model's own loss.
    const solver = new SampleSolver(weights.logU, architecture.rank, 'kl', faded);
    const start = meanSample(architecture, weights.logV);
    const deflated = wholeSample(architecture.features);
    return (x) => {
      x.forEach((value, row) => (deflated.values[row] = deflating.apply(row, value)));
      return solver.solve(deflated, start);
    };
  },
};
