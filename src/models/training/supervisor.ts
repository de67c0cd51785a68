// What the command needs of a fit beyond its public options: to follow the start, and to let its
// trial serve as the rehearsal, so that none is made twice.

/** Mean losses over entries: of the start, and then after each epoch. */
export interface Curves {
  training: number[];
  heldOut: number[];
}

/** What a rehearsal has found. */
export interface Decision {
  /** If fewer factors do better, once they are trained. */
  rank?: number;
  epochs?: number;
  /** Of the training that decided `epochs`. */
  curves?: Curves;
}

export interface Supervisor {
  /** Is told the share that is done of each fit of a posterior. */
  onPosterior?(share: number): void;
  onRehearsalEpoch?(): void;
  onDecision?(decision: Decision): void;
  /** The fit rehearses on its own held-out entries, and starts from the best weights of that. */
  isTrial?: boolean;
  /** Is asked once the start is made. If so, the fit keeps its weights, and calls no callback. */
  endsAtStart?(): boolean;
  /** Stands in for the rehearsal. */
  decision?: Decision;
}

/** The key of a `Supervisor` in the options of `fit`. The package does not export it. */
export const SUPERVISOR = Symbol('supervisor');
