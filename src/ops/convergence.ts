// Warns of a solve that stopped short. A device's error is read later, so that no op waits for it.
import * as tf from '@tensorflow/tfjs-core';
import { hasWarned, warnNotConverged, warnOnce } from '../checks/warn.js';
import { usesHostKernels } from '../kernels/backend.js';

/** An error under this may be float32's rounding, which more iterations would not mend. */
const FLOAT32_FLOOR = 1e-4;
/** Each op may have this many solves read in a burst, and earns another read at each interval. */
const BURST = 8;
const INTERVAL_MS = 1000;
/** A device that has stopped answering is asked no more. */
const MAX_PENDING_READS = 64;

/** The name of the scope in which the reads start, by which a profile can tell them from others. */
export const CONVERGENCE_SCOPE = 'convergence check';

const allowances = new Map<string, { reads: number; time: number }>();
let pendingReads = 0;

/** Warns once for each `caller`. On a device, a loop has only a sample of its solves checked. */
export function checkConverged(caller: string, marginalError: tf.Tensor, tolerance: number): void {
  if (hasWarned(caller, 'convergence')) return;
  if (usesHostKernels()) {
    const worst = largest(marginalError.dataSync());
    if (!(worst <= Math.fround(tolerance))) warnNotConverged(caller, worst, tolerance);
  } else if (pendingReads < MAX_PENDING_READS && takeAllowance(caller)) {
    readLater(marginalError).then(
      (errors) => judgeDeviceError(caller, largest(errors), tolerance),
      // The backend is gone, and the result with it.
      () => {},
    );
  }
}

function largest(errors: ArrayLike<number>): number {
  let worst = 0;
  for (let k = 0; k < errors.length; k++) worst = Math.max(worst, errors[k]);
  return worst;
}

function judgeDeviceError(caller: string, worst: number, tolerance: number): void {
  if (Number.isNaN(worst)) {
    warnOnce(caller, 'convergence', 'the result holds NaN. Look for NaN or infinity in the input.');
  } else if (worst > Math.max(Math.fround(tolerance), FLOAT32_FLOOR)) {
    warnNotConverged(caller, worst, tolerance);
  }
}

function takeAllowance(caller: string): boolean {
  const time = performance.now();
  const last = allowances.get(caller) ?? { reads: BURST, time };
  const reads = Math.min(BURST, last.reads + (time - last.time) / INTERVAL_MS);
  if (reads >= 1) allowances.set(caller, { reads: reads - 1, time });
  return reads >= 1;
}

/**
 * Reads a tensor once the running code has queued all its work. It holds the data and not a tensor,
 * so the caller may dispose of that, and `tf.memory().numTensors` shows nothing.
 */
async function readLater({ dataId }: tf.Tensor): Promise<ArrayLike<number>> {
  const engine = tf.engine();
  // The data move if they are used on another backend meanwhile.
  const owner = (): tf.KernelBackend => engine.state.tensorInfo.get(dataId)!.backend;
  owner().incRef(dataId);
  pendingReads++;
  try {
    await Promise.resolve();
    let values: Promise<unknown> | undefined;
    tf.tidy(CONVERGENCE_SCOPE, () => void (values = owner().read(dataId)));
    return (await values) as Float32Array;
  } finally {
    pendingReads--;
    if (owner().disposeData(dataId)) engine.removeDataId(dataId, owner());
  }
}
