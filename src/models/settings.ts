import { checkChoice, checkNumber, checkOptions } from '../checks/options.js';

/** @inline */
export type Loss = 'kl' | 'frobenius';

export interface NMFOptions {
  /** The number of factors. Default: chosen from the data at each fresh fit, up to 40. */
  rank?: number;
  /** `'kl'` (the default) is Σ x log(x / y) − x + y, and `'frobenius'` is Σ (x − y)². */
  loss?: Loss;
  /** Fixes the start, the batches and the held-out entries. Default: 0. */
  seed?: number;
}

export interface QMFOptions extends NMFOptions {
  /** The number of quantiles that each feature learns. Default: 8. */
  numQuantiles?: number;
  /** The smoothing of each feature's map. Lower fits closer and overfits sooner. Default: 0.025. */
  epsilon?: number;
  /** How strongly the maps are held near their start. 0 is the paper's unregularised fit. Default: 2. */
  penalty?: number;
}

export interface QMFQOptions extends QMFOptions {
  /** The multiplicative updates that each step unrolls. Default: 10. */
  innerIterations?: number;
}

export type OptionKey = keyof QMFQOptions;

export type Kind = 'nmf' | 'qmf' | 'qmfq';

/** A model's options with the defaults filled in. Those that its kind lacks are not used. */
export interface Settings extends Required<QMFQOptions> {
  kind: Kind;
  /** If none was given, this is the fitted model's, and 0 before the first fit. */
  rank: number;
}

/** The settings and the table's shape: all that it takes to build a network. */
export interface Architecture extends Settings {
  features: number;
  samples: number;
  /** Whether the network also holds an `Encoder`. None of format 1 does. */
  hasEncoder?: boolean;
  /** Whether the rank was left to the fit. */
  isRankChosen?: boolean;
}

export function checkSettings(
  kind: Kind,
  optionKeys: readonly OptionKey[],
  options: QMFQOptions,
): Settings {
  const caller = kind.toUpperCase();
  checkOptions(caller, options, optionKeys);
  const { rank, loss = 'kl', seed = 0, numQuantiles = 8, innerIterations = 10 } = options;
  const { epsilon = 0.025, penalty = 2 } = options;
  const checkCount = (name: string, value: number, min: number): number =>
    checkNumber(caller, name, value, { integer: true, min, max: 1000 });
  return Object.freeze({
    kind,
    rank: rank === undefined ? 0 : checkCount('rank', rank, 1),
    loss: checkChoice(caller, 'loss', loss, ['kl', 'frobenius'] as const),
    seed: checkNumber(caller, 'seed', seed, { integer: true }),
    numQuantiles: checkCount('numQuantiles', numQuantiles, 2),
    epsilon: checkNumber(caller, 'epsilon', epsilon, { min: 1e-4 }),
    penalty: checkNumber(caller, 'penalty', penalty, { min: 0 }),
    innerIterations: checkCount('innerIterations', innerIterations, 1),
  });
}
