// Symbols used in this folder, for one slice of n sources and m targets:
//   w_i = z_i − ½      the squashed values, centred     a_i, b_j   weights that sum to 1
//   y_j ∈ [0, 1]       the targets' positions           τ_j = h_j + y_j (1 − y_j) / ε
//   Π_ij = softmax over j of (τ_j + 2 w_i y_j / ε)      c = Πᵀ a
//   M = Πᵀ diag(a) Π                                    S = diag(c) − M, the Schur complement

export type Numbers = Float32Array | Float64Array;

/** The targets of positive weight. */
export interface Targets {
  b: Float64Array;
  y: Float64Array;
}

export interface Moments {
  mean: number;
  /** Zero for a constant slice, whose scores are all zero. */
  deviation: number;
}

/** Where a plan writes the gradient of a function of Π. `a` and `b` are up to a constant. */
export interface PlanGradient {
  x: Float64Array;
  a: Float64Array;
  b: Float64Array;
}

/** The row-stochastic matrix Π of one slice. */
export interface Plan {
  /** c */
  readonly columnMass: Float64Array;
  /** out = offset + Π p */
  toSources(p: Float64Array, offset: number, out: Numbers): void;
  /** out = Πᵀ u */
  toTargets(u: Numbers, out: Float64Array): void;
  /** The gradient of uᵀ Π p. False if this plan's arithmetic could not find it. */
  differentiate(u: Numbers, p: Float64Array, gradient: PlanGradient): boolean;
}

export type EntryFunction = (i: number, j: number) => number;

/** A plan whose entries can be read one by one. */
export interface ExplicitPlan extends Plan {
  /** Visits the entries that are not zero. */
  forEachEntry(visit: (i: number, j: number, entry: number) => void): void;
  /** The gradient of Σ G_ij Π_ij. */
  differentiateEntries(G: EntryFunction, gradient: PlanGradient): boolean;
}

/** What Newton's method and the implicit gradient need of an entropic plan. */
export interface EntropicPlan extends Plan {
  /** What standardised the slice. */
  readonly moments: Moments;
  /** The conductance below which this plan's arithmetic sees only rounding. */
  readonly minConductance: number;
  /** Makes this the plan of the potential τ. */
  evaluate(tau: Float64Array): void;
  /** Writes the strict upper triangle of M. For few targets only. */
  writeConductance(M: Float64Array): void;
  /** out = S v */
  multiplySchur(v: Float64Array, out: Float64Array): void;
}
