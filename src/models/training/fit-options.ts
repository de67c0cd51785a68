import * as tf from '@tensorflow/tfjs';
import { describeValue } from '../../checks/describe.js';
import { checkNumber, checkOptions } from '../../checks/options.js';
import { warnOnce } from '../../checks/warn.js';
import { canStartThreads } from '../../numeric/team.js';
import { SUPERVISOR } from './supervisor.js';
import type { Supervisor } from './supervisor.js';

export interface FitOptions {
  /**
   * Passes over the features. Default: until the loss levels off, and at most 1000. QMF and QMFQ
   * take only as many as help on held-out entries, unless `penalty` is 0.
   */
  epochs?: number;
  /** The features in each step. Default: 64, or more in a tall table. QMFQ takes 2²¹ entries. */
  batchSize?: number;
  /**
   * Adam's step size, which is halved each time that the loss levels off. Default: 0.05. On the CPU,
   * NMF has a faster solver, and takes Adam's steps only if this or `batchSize` is given.
   */
  learningRate?: number;
  /** The share of entries to hold out. The fit then stops early and keeps its best weights. */
  validationFraction?: number;
  /** The epochs to wait for a lower held-out loss. Default: 20. */
  patience?: number;
  /** As in `tf.LayersModel.fit`. The logs `loss` and `val_loss` are means over entries. */
  callbacks?: tf.ModelFitArgs['callbacks'];
  /** Ends the fit after the present step. The promise resolves, and the model can be used. */
  signal?: AbortSignal;
  /**
   * `true` begins from the present weights, on any table of the same features, and `false` starts
   * afresh. Default: carry on if the table is the one that was last fitted.
   */
  warmStart?: boolean;
  /** In Node, the most threads that share the work. The result is the same on any number. Default: 1. */
  threads?: number;
}

export interface FitPlan extends Pick<FitOptions, 'epochs' | 'batchSize' | 'signal' | 'warmStart'> {
  learningRate: number;
  /** Whether `learningRate` or `batchSize` was given, which only Adam has. */
  asksForAdam: boolean;
  threads: number;
  validationFraction: number;
  patience: number;
  callbacks: tf.Callback[];
  supervisor: Supervisor;
}

const HOOKS = [
  'onTrainBegin',
  'onTrainEnd',
  'onEpochBegin',
  'onEpochEnd',
  'onBatchBegin',
  'onBatchEnd',
  'onYield',
] as const;

export function checkFitOptions(caller: string, options: FitOptions): FitPlan {
  checkOptions(caller, options, [
    'epochs',
    'batchSize',
    'learningRate',
    'validationFraction',
    'patience',
    'callbacks',
    'signal',
    'warmStart',
    'threads',
  ]);
  const { epochs, batchSize, signal, callbacks, warmStart } = options;
  const { learningRate = 0.05, validationFraction = 0, patience = 20, threads = 1 } = options;
  checkNumber(caller, 'epochs', epochs ?? 0, { integer: true, min: 0 });
  checkNumber(caller, 'batchSize', batchSize ?? 1, { integer: true, min: 1 });
  checkNumber(caller, 'learningRate', learningRate, { above: 0 });
  checkNumber(caller, 'validationFraction', validationFraction, { min: 0, below: 1 });
  checkNumber(caller, 'patience', patience, { integer: true, min: 1 });
  checkNumber(caller, 'threads', threads, { integer: true, min: 1 });
  if (threads > 1 && !canStartThreads()) {
    warnOnce(
      caller,
      'threads',
      "it runs on one thread. More need Node, with 'tfjs-ot' out of your bundle.",
    );
  }
  if (signal !== undefined && typeof signal?.aborted !== 'boolean') {
    throw new TypeError(`${caller}: signal must be an AbortSignal, not ${describeValue(signal)}`);
  }
  if (warmStart !== undefined && typeof warmStart !== 'boolean') {
    throw new TypeError(
      `${caller}: warmStart must be true or false, not ${describeValue(warmStart)}`,
    );
  }
  return {
    warmStart,
    epochs,
    batchSize,
    learningRate,
    asksForAdam: options.learningRate !== undefined || batchSize !== undefined,
    threads,
    validationFraction,
    patience,
    signal,
    supervisor: (options as { [SUPERVISOR]?: Supervisor })[SUPERVISOR] ?? {},
    callbacks: [callbacks ?? []].flat().map((callback) => toCallback(caller, callback)),
  };
}

/** Takes a tf.js callback as it is, and wraps an object of hooks in one. */
function toCallback(caller: string, callback: object): tf.Callback {
  if (typeof (callback as tf.Callback)?.setModel === 'function') return callback as tf.Callback;
  checkOptions<tf.CustomCallbackArgs>(`${caller} callbacks`, hooksOf(callback), HOOKS);
  // The fit gives way to the event loop by itself, so tf.js need not wait for a frame.
  const hooks = Object.assign(Object.create(callback), { nextFrameFunc: () => {} });
  return new tf.CustomCallback(hooks) as unknown as tf.Callback;
}

/** The fields that are named like hooks. An instance of a class may have others of its own. */
function hooksOf(callback: object): object {
  if (typeof callback !== 'object' || callback === null) return callback;
  return Object.fromEntries(Object.entries(callback).filter(([key]) => key.startsWith('on')));
}
