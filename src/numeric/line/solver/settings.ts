import type { Int } from '../../integers.js';

export class SolverSettings {
  constructor(
    readonly epsilon: number,
    readonly squash: boolean,
    readonly tolerance: number,
    readonly maxIterations: Int,
    /** Whether the plan is wanted at each source or target itself, so that no panels may stand in for them. */
    readonly keepsSources: boolean,
    readonly keepsTargets: boolean,
    /** Which weights need a gradient. */
    readonly variesWeights: boolean,
    readonly variesTargetWeights: boolean,
  ) {}
}
