// What a fitted network says of a table, computed on the host.
import { sum } from '../numeric/vectors.js';
import { encodeSamples, isCurrent } from './bayes/encoder.js';
import type { DataMatrix } from './data/data-matrix.js';
import type { Split } from './data/split.js';
import { DEFINITIONS } from './definitions/index.js';
import type { FittedNetwork } from './network/fitted-network.js';
import { readBack } from './network/read-back.js';
import { featureMagnitudes, lossFactor, scaleWeights } from './network/units.js';
import type { Weights } from './network/weights.js';
import type { Architecture } from './settings.js';
import { transformSamples } from './transform/samples.js';

export function meanMagnitude(architecture: Architecture, weights: Weights<Float32Array>): number {
  return sum(featureMagnitudes(architecture, weights)) / architecture.features;
}

/** The mean loss over the split's training entries. It and the weights are in the data's unit. */
export function meanLoss(
  architecture: Architecture,
  weights: Weights<Float32Array>,
  split: Split,
): number {
  const definition = DEFINITIONS[architecture.kind];
  const specs = definition.graph.weights(architecture);
  const { scale } = split.matrix;
  const scaled = scaleWeights(specs, weights, 1 / scale);
  const setup = { architecture, specs, weights: scaled, split, batchSize: 0 };
  const allRows = Int32Array.from(Array(architecture.features).keys());
  const [total] = definition.createEvaluator(setup).evaluate(allRows);
  return Math.max(0, total / split.trainingCount) * lossFactor(architecture, scale);
}

/** V for the columns of `matrix`, row-major. */
export async function placeSamples(
  caller: string,
  fitted: FittedNetwork,
  matrix: DataMatrix,
): Promise<Float32Array> {
  const { architecture, layer } = fitted;
  const weights = await layer.download();
  const encoder = await layer.downloadEncoder();
  // A sample is placed by the rule that placed the fitted ones: the posterior, or else the loss.
  const transform =
    encoder && isCurrent(architecture, encoder, weights.logV)
      ? { placeAll: () => encodeSamples(architecture, encoder, matrix) }
      : await DEFINITIONS[architecture.kind].createTransform({
          architecture,
          weights,
          readFrozenMaps: () => readBack(fitted.frozenMaps()!),
        });
  const ignored = fitted.unseenFeatures(weights);
  const v =
    'placeAll' in transform
      ? await transform.placeAll(matrix, ignored)
      : await transformSamples(matrix, architecture.rank, ignored, (x) =>
          transform(x.map((value) => value * matrix.scale)),
        );
  const at = v.findIndex((value) => !Number.isFinite(value));
  if (at < 0) return v;
  throw new RangeError(
    `${caller}: the factors of sample ${at % matrix.columns} are too large for float32. ` +
      'Give x on the scale that was fitted',
  );
}
