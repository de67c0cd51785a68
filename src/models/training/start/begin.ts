// Decides what a fit begins from: the present weights, a fresh start, or a mix of the two.
import { Split } from '../../data/split.js';
import { DEFINITIONS } from '../../definitions/index.js';
import { meanLoss, placeSamples } from '../../inference.js';
import { FittedNetwork } from '../../network/fitted-network.js';
import { buildNetwork } from '../../network/layer.js';
import { scaleWeights } from '../../network/units.js';
import { zeroWeights } from '../../network/weights.js';
import type { Weights } from '../../network/weights.js';
import type { Architecture, Settings } from '../../settings.js';
import type { FitPlan } from '../fit-options.js';
import { inherit, toStartingLogV } from './warm.js';
import type { Inheritance } from './warm.js';

/** On its own table, a model that had entries held out may be this much worse than a fresh start. */
const OWN_TABLE_LOSS_RATIO = 1.25;
/** NMF fits its own table's scale, so multiplying or dividing U by this cannot lower the loss. */
const SCALE_PROBE = 1.1;

interface Beginning {
  caller: string;
  settings: Settings;
  split: Split;
  plan: FitPlan;
}

/** Returns `present` if the fit carries on from it, and otherwise a new network. */
export async function begin(beginning: Beginning, present?: FittedNetwork): Promise<FittedNetwork> {
  const { caller, split, plan } = beginning;
  const { matrix } = split;
  if (!present?.provenance.fingerprint || plan.warmStart === false) return start(beginning);
  const { features, samples } = present.architecture;
  if (plan.warmStart && features !== matrix.rows) {
    throw new RangeError(
      `${caller}: warmStart needs the ${features} features that were fitted, but x has ${matrix.rows}`,
    );
  }
  const weights = await present.layer.download();
  const isSame = await isOwnTable(present, weights, split);
  if (!isSame && !plan.warmStart) return start(beginning);

  const unseenFeatures = present.unseenFeatures(weights);
  // Another split of the same table can show a feature whose entries were all held out.
  const stillUnseen = new Set(split.unseenFeatures());
  if (isSame && unseenFeatures.every((row) => stillUnseen.has(row))) {
    present.provenance = { fingerprint: matrix.fingerprint, unseenFeatures };
    return present;
  }
  if (samples !== matrix.columns) {
    weights.logV = toStartingLogV(await placeSamples(caller, present, matrix));
  }
  return start(beginning, { weights, unseenFeatures });
}

async function isOwnTable(
  { architecture, layer, provenance }: FittedNetwork,
  weights: Weights<Float32Array>,
  split: Split,
): Promise<boolean> {
  const { fingerprint, rows, columns, hasGaps } = split.matrix;
  const { digest, weakHash } = provenance.fingerprint!;
  if (rows !== architecture.features || columns !== architecture.samples) return false;
  if (digest) return digest === fingerprint.digest;
  if (weakHash !== fingerprint.weakHash) return false;
  // The weak hash confuses tables that differ in their zeros and missing entries, so the weights
  // must show that they were fitted to this one.
  if (!hasGaps) return true;
  const loss = meanLoss(architecture, weights, split);
  if (weights.range) {
    if (!isWithinTable(weights.range, new Split(split.matrix))) return false;
  } else {
    const lossAt = (factor: number): number =>
      meanLoss(architecture, scaleWeights(layer.specs, weights, factor), split);
    if (Math.min(lossAt(SCALE_PROBE), lossAt(1 / SCALE_PROBE)) < loss) return false;
  }
  const fresh = await freshWeights(architecture, split);
  return loss <= OWN_TABLE_LOSS_RATIO * meanLoss(architecture, fresh, split);
}

/** Whether each feature's range lies within its entries, as one taken from some of them does. */
function isWithinTable(range: Float32Array, { minima, maxima, matrix }: Split): boolean {
  return minima.every((minimum, row) => {
    const [low, high] = [range[2 * row] / matrix.scale, range[2 * row + 1] / matrix.scale];
    return (low === 0 && high === 0) || (low >= minimum && high <= maxima[row]);
  });
}

async function start(
  { settings, split, plan: { signal } }: Beginning,
  inheritance?: Inheritance,
): Promise<FittedNetwork> {
  const { rows, columns, fingerprint } = split.matrix;
  const architecture = { ...settings, features: rows, samples: columns };
  const weights = await freshWeights(architecture, split, signal);
  const isCutShort = signal?.aborted && !inheritance;
  const fitted = new FittedNetwork(buildNetwork(architecture), {
    fingerprint: isCutShort ? undefined : fingerprint,
    unseenFeatures: split.unseenFeatures(),
  });
  if (inheritance) inherit(architecture, fitted.layer.specs, weights, inheritance);
  fitted.layer.upload(weights);
  return fitted;
}

async function freshWeights(
  architecture: Architecture,
  split: Split,
  signal?: AbortSignal,
): Promise<Weights<Float32Array>> {
  const definition = DEFINITIONS[architecture.kind];
  const specs = definition.graph.weights(architecture);
  const weights = zeroWeights(specs);
  await definition.start({ architecture, split, weights, signal });
  return scaleWeights(specs, weights, split.matrix.scale);
}
