// Decides what a fit begins from: the present weights, a fresh start, or a mix of the two.
import { Split } from '../../data/split.js';
import { meanLoss, placeSamples } from '../../inference.js';
import { FittedNetwork } from '../../network/fitted-network.js';
import { buildNetwork } from '../../network/layer.js';
import { scaleWeights } from '../../network/units.js';
import type { Weights } from '../../network/weights.js';
import { Rehearsal } from '../rehearsal.js';
import { freshStart, picksEpochs, rehearsalSplit, rehearse, roughStart } from './fresh.js';
import type { Start } from '../contracts.js';
import type { Beginning } from './fresh.js';
import { inherit, toStartingLogV } from './warm.js';

/** On its own table, a model that had entries held out may be this much worse than a fresh start. */
const OWN_TABLE_LOSS_RATIO = 1.25;
/** NMF fits its own table's scale, so multiplying or dividing U by this cannot lower the loss. */
const SCALE_PROBE = 1.1;

export interface Begun {
  /** The present network if the fit carries on from it, and otherwise a new one. */
  fitted: FittedNetwork;
  /** Whether nothing is kept of the present weights. */
  isFresh: boolean;
  /** How long to train, if a rehearsal has decided it. */
  epochs?: number;
}

export async function begin(beginning: Beginning, present?: FittedNetwork): Promise<Begun> {
  const { caller, split, plan } = beginning;
  const { matrix } = split;
  if (!present?.provenance.fingerprint || plan.warmStart === false) return startAfresh(beginning);
  const { features, samples, rank } = present.architecture;
  if (plan.warmStart && features !== matrix.rows) {
    throw new RangeError(
      `${caller}: warmStart needs the ${features} features that were fitted, but x has ${matrix.rows}`,
    );
  }
  const weights = await present.layer.download();
  const isSame = await isOwnTable(present, weights, split);
  if (!isSame && !plan.warmStart) return startAfresh(beginning);

  const settings = { ...beginning.settings, rank };
  const unseenFeatures = present.unseenFeatures(weights);
  // Another split of the same table can show a feature whose entries were all held out.
  const stillUnseen = new Set(split.unseenFeatures());
  if (isSame && unseenFeatures.every((row) => stillUnseen.has(row))) {
    present.provenance = { fingerprint: matrix.fingerprint, unseenFeatures };
    const { epochs } = picksEpochs(beginning) ? await rehearse({ ...beginning, settings }) : {};
    return { fitted: present, isFresh: false, epochs };
  }
  if (samples !== matrix.columns) {
    weights.logV = toStartingLogV(await placeSamples(caller, present, matrix));
  }
  const start = await roughStart(settings, split, plan);
  inherit(start.architecture, present.layer.specs, start.weights, { weights, unseenFeatures });
  const held = picksEpochs(beginning) ? rehearsalSplit(beginning) : undefined;
  const epochs =
    held &&
    (await Rehearsal.hold(start, held, plan, async (rehearsal) =>
      rehearsal.bestEpochs(await rehearsal.heldOutLoss()),
    ));
  return { fitted: toNetwork(beginning, start), isFresh: false, epochs };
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
  const { weights: fresh } = await roughStart(architecture, split);
  return loss <= OWN_TABLE_LOSS_RATIO * meanLoss(architecture, fresh, split);
}

/** Whether each feature's range lies within its entries, as one taken from some of them does. */
function isWithinTable(range: Float32Array, { minima, maxima, matrix }: Split): boolean {
  return minima.every((minimum, row) => {
    const [low, high] = [range[2 * row] / matrix.scale, range[2 * row + 1] / matrix.scale];
    return (low === 0 && high === 0) || (low >= minimum && high <= maxima[row]);
  });
}

async function startAfresh(beginning: Beginning): Promise<Begun> {
  const start = await freshStart(beginning);
  const fitted = toNetwork(beginning, start);
  // A start that was cut short must be redone.
  if (beginning.plan.signal?.aborted) fitted.provenance.fingerprint = undefined;
  return { fitted, isFresh: true, epochs: picksEpochs(beginning) ? start.epochs : undefined };
}

function toNetwork({ settings, split }: Beginning, start: Start): FittedNetwork {
  const architecture = { ...start.architecture, isRankChosen: settings.rank === 0 };
  const fitted = new FittedNetwork(buildNetwork(architecture), {
    fingerprint: split.matrix.fingerprint,
    unseenFeatures: split.unseenFeatures(),
  });
  fitted.layer.upload(start.weights);
  if (start.encoder) fitted.layer.uploadEncoder(start.encoder);
  return fitted;
}
