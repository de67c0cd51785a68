// What each grid of the line's shaders holds. ../../line-method.ts has the symbols.
import type { Layout } from '../launcher.js';

/** Each becomes a GLSL struct of floats, with one field for each channel of a texel. */
const structs = {
  /** One for the slice: how many entries are there, and the extremes of those that have weight. */
  Range: ['totalWeight', 'present', 'greatest', 'negatedLeast'],
  /** One for the slice: its mean in units of the range, and how many entries are not finite. */
  Mean: ['value', 'notFinite'],
  /** One for the slice, in units of the range. `invalid` is 1 if its values or weights are bad. */
  Scaling: ['mean', 'inverseDeviation', 'inverseRange', 'invalid'],
  /** A source's position w, its normalised weight a, its standard score, and κ w. */
  Source: ['w', 'a', 'score', 'slope'],
  /** A target's normalised weight b, the total of b before it, that of all the raw weights, and κ. */
  Target: ['b', 'level', 'totalWeight', 'kappa'],
  /** An interval that holds the quantile at a target's level. */
  Cell: ['low', 'width'],
  /** The sources' mass under each end of a cell, and their nearest values outside it. */
  Surroundings: ['massUnderLow', 'massUnderHigh', 'below', 'negatedAbove'],
  /** τ = start + correction. `solved` is 1 once the slice has met its tolerance. */
  Potential: ['start', 'correction', 'solved'],
  /** A row of Π is measured from its pivot, which is its likeliest target. */
  Row: ['startAtPivot', 'pivot', 'logSum'],
  /** The mean of a vector under a row of Π, as its value at the pivot plus an offset. */
  RowMean: ['atPivot', 'offset'],
  /**
   * A target's equation in S x = right: its column sum, the conductance added across the cut
   * before it, and its right-hand side divided by `scale`, which is Σ |right|.
   */
  Equation: ['c', 'added', 'right', 'scale'],
  /** A target's entries of the vectors of conjugate gradients. */
  Iterate: ['x', 'residual', 'direction'],
  /** The residual's product with its preconditioned self, and the value at which to stop. */
  Progress: ['energy', 'goal'],
  /** A row's g as in `RowMean`, and its mean of dOutput / c. ./gradient.ts defines g. */
  Upstream: ['atPivot', 'offset', 'perMass'],
  /** A row's means of H (j − pivot), H, j − pivot and λ_j − λ_pivot. ./gradient.ts defines H. */
  RowMoments: ['product', 'H', 'distance', 'rise'],
  /** The gradients of a source's score (or of x, with no squash), of its a, and of what it carries. */
  Adjoint: ['dScore', 'da', 'dCarried'],
  /** One for the slice: Σ dScore, Σ dScore · score and Σ a · da. */
  AdjointSums: ['dScore', 'moment', 'meanDa'],
  /** One for the slice: where its source nodes lie. */
  Span: ['least', 'nodesPerUnit', 'width'],
  /** What the forward pass tells of a target, and of its slice. */
  Report: ['h', 'marginalError'],
};

export const LINE_LAYOUT: Layout = {
  structs,
  gridTypes: {
    range: 'Range',
    mean: 'Mean',
    scaling: 'Scaling',
    sources: 'Source',
    targets: 'Target',
    cells: 'Cell',
    surroundings: 'Surroundings',
    potential: 'Potential',
    rows: 'Row',
    rowMeans: 'RowMean',
    system: 'Equation',
    upstream: 'Upstream',
    adjoint: 'Adjoint',
    adjointSums: 'AdjointSums',
    report: 'Report',
    span: 'Span',
    /** c = Πᵀ a */
    columns: 'float',
    /** The mean of what is carried. */
    centre: 'float',
    /** A readout, and that of `toTargets` before it is put in order. */
    values: 'float',
    toTargets: 'float',
    /** The x of S x = right, divided by the system's scale. */
    solution: 'float',
    /** S applied to 0, 1, …, m − 1, and to the direction of conjugate gradients. */
    rampImage: 'float',
    image: 'float',
    /** The backward pass solves S λ = adjointRight. */
    adjointRight: 'float',
    lambda: 'float',
    dCarried: 'float',
  } satisfies Record<string, keyof typeof structs | 'float'>,
};
