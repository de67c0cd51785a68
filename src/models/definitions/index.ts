import type { Kind, Settings } from '../settings.js';
import type { ModelDefinition, ModelGraph } from './definition.js';
import { nmf, nmfGraph } from './nmf.js';
import { qmf, qmfGraph } from './qmf.js';
import { qmfq, qmfqGraph } from './qmfq.js';

export const DEFINITIONS: Record<Kind, ModelDefinition> = { nmf, qmf, qmfq };

/** For the layer, which every bundle of the library holds. `DEFINITIONS` would bring in training. */
export const GRAPHS: Record<Kind, ModelGraph> = { nmf: nmfGraph, qmf: qmfGraph, qmfq: qmfqGraph };

/** Whether a table may have negative entries. KL is not defined for them. */
export function takesNegatives({ kind, loss }: Pick<Settings, 'kind' | 'loss'>): boolean {
  return DEFINITIONS[kind].fitsNegatives && loss !== 'kl';
}

/** Whether a fit starts from a posterior, and trains only where that helps. */
export function isRegularized({ kind, penalty }: { kind: Kind; penalty?: number }): boolean {
  return DEFINITIONS[kind].startFrom !== undefined && penalty !== 0;
}
