import { Passes } from '../../../numeric/nmf/passes.js';
import { sparseRows } from '../../data/sparse-lines.js';
import type { FusedStep, StepSetup } from '../host/step.js';
import { readFactors } from './factors.js';

/** NMF's losses on some rows, from the entries that are not zero. */
export function createNmfEvaluator({
  architecture,
  weights,
  split,
}: StepSetup): Pick<FusedStep, 'evaluate'> {
  const { rank, loss } = architecture;
  const table = sparseRows(split);
  const passes = new Passes({ table, rank, kl: loss === 'kl' }, 1);
  readFactors(architecture, weights, passes);
  const lossOn = (over: 'rows' | 'heldOut', rows: Int32Array): number => {
    passes.runAlone({ kind: 'measure', over });
    return rows.reduce((total, row) => total + passes.losses[row], 0);
  };
  return {
    evaluate: (rows) => [lossOn('rows', rows), table.heldOut ? lossOn('heldOut', rows) : 0],
  };
}
