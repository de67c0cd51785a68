// The passes of a Bayesian fit over a table's lines, as tasks that threads can share.
import type { Lines } from '../../numeric/nmf/lines.js';
import type { Member, Program } from '../../numeric/team.js';
import type { Posterior } from './posterior.js';
import { isConstant, scoreRow } from './scores.js';
import type { ScoreTable } from './scores.js';
import { LineUpdater } from './updater.js';

export interface Shared {
  /** Its rows hold the data until the pass `scores`. */
  scores: ScoreTable;
  /** The training entries of each feature. */
  counts: Float64Array;
  /** Each feature's expected sum of squared errors, as of its last update. */
  errors: Float64Array;
  /** The posterior that the fit begins with. */
  posterior: Posterior;
}

export interface Pass {
  kind: 'scores' | 'features' | 'samples';
  lines: Lines;
  /** The first line of each task, and then the number of lines. */
  tasks: number[];
  posterior: Posterior;
  /** The most passes of coordinate descent on a line. */
  descents: number;
}

class PassMember implements Member<Pass> {
  readonly usesSimd: boolean;
  private updater: LineUpdater;
  private pass!: Pass;

  constructor(private readonly shared: Shared) {
    this.updater = new LineUpdater(shared.posterior);
    this.usesSimd = this.updater.math.usesSimd;
  }

  prepare(pass: Pass): void {
    const { kind, lines, posterior } = pass;
    this.pass = pass;
    if (kind === 'scores') return;
    if (posterior.rank !== this.updater.rank) this.updater = new LineUpdater(posterior);
    this.updater.fix(
      posterior,
      lines,
      kind === 'features' ? posterior.samples : posterior.features,
    );
  }

  runTask(task: number): void {
    const { updater } = this;
    const { kind, tasks, descents } = this.pass;
    const { scores, counts, errors } = this.shared;
    for (let line = tasks[task]; line < tasks[task + 1]; line++) {
      if (kind === 'scores') scoreRow(scores, line, counts[line]);
      else if (kind === 'samples') updater.updateSample(line, descents);
      else if (!isConstant(scores.maps, line)) errors[line] = updater.updateFeature(line, descents);
    }
  }
}

export const bayesPasses: Program<Shared, Pass> = {
  name: 'bayes',
  start: (shared) => new PassMember(shared),
};
