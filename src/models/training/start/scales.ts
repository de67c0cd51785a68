// The scales on which the start can factorise a table.
import type { Numbers } from '../../../numeric/line/transport.js';
import { TINY } from '../../../numeric/rows.js';
import type { RowMath } from '../../../numeric/rows.js';
import type { Split } from '../../data/split.js';
import type { Loss } from '../../settings.js';

/** An increasing transform of each row of the data. */
export interface Scale {
  /** U is divided by this before it is stored. */
  unit: number;
  /** About the mean of the row, once transformed. */
  typicalEntry(row: number): number;
  /** Transforms `x`, which holds that row, in place. */
  apply(math: RowMath, row: number, x: Numbers): void;
}

/**
 * A row's origin is this far under its minimum, as a share of the gap from minimum to mean. KL
 * weighs an entry by 1 / x, so entries that were shifted right to zero would dominate.
 */
const ORIGIN_MARGIN = 0.3;

/**
 * A variance-stabilising transform, √(x − origin + pseudocount) − √pseudocount, for models whose
 * maps can undo it. With each row shifted to begin near zero, the updates converge much sooner.
 * Under the square root, a few huge counts do not take the factors for themselves.
 */
export function stabilizedScale(split: Split, loss: Loss): Scale {
  const { minima, means } = split;
  const origins = minima.map((minimum, row) => {
    const origin = minimum - ORIGIN_MARGIN * Math.max(means[row] - minimum, 0);
    return loss === 'kl' ? Math.max(origin, 0) : origin;
  });
  const pseudocounts = means.map((mean, row) =>
    Math.max(loss === 'kl' ? mean : mean - origins[row], TINY),
  );
  return {
    // The maps ignore the scale of U, so it is given one that suits float32.
    unit: Math.sqrt(split.unit),
    typicalEntry: (row) => Math.sqrt(Math.max(means[row] - origins[row], 0)),
    apply: (math, row, x) => math.stabilizeVariance(x, origins[row], pseudocounts[row]),
  };
}
