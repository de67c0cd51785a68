// The state of four slices, each in one lane of every vector. For n sources and m targets:
//   w_i ∈ [−½, ½]   the squashed values, centred     a_i, b_j   weights that sum to 1
//   Π_ij = b_j Q_ij, with rows that sum to 1         c = Πᵀ a
//   Q_i,j+1 / Q_ij = exp(κ w_i + rise_j)             κ = 2 / (ε (m − 1))
// Cut j lies between targets j and j + 1. At the solution the rises fall from cut to cut.

export let n: i32 = 0;
export let m: i32 = 0;
export let kappa: f32 = 0;
export let squash: bool = false;
export let readsTargets: bool = false;

/** Q, column by column. */
export let plan: usize = 0;
/** The upper triangle of Πᵀ diag(a) Π, row by row. */
export let conductance: usize = 0;

// A vector for each source.
export let w: usize = 0;
export let a: usize = 0;
export let scores: usize = 0;
/** exp(κ w) */
export let growth: usize = 0;
/** exp(−κ w) */
export let decay: usize = 0;
export let u: usize = 0;
export let v: usize = 0;
export let meanG: usize = 0;
export let dx: usize = 0;
export let da: usize = 0;

// A vector for each target or cut.
export let b: usize = 0;
export let c: usize = 0;
export let rise: usize = 0;
/** exp(rise) */
export let gain: usize = 0;
export let inversePivot: usize = 0;
/** What the Schur complement is solved for, in place. */
export let unknown: usize = 0;
export let ridge: usize = 0;
export let radius: usize = 0;
export let deficit: usize = 0;
export let step: usize = 0;
export let p: usize = 0;

// A vector for each source or each target, whichever are more.
export let carried: usize = 0;
export let output: usize = 0;
/** These two hold nothing from one function to the next. */
export let scratch: usize = 0;
export let otherScratch: usize = 0;

let end: usize = 0;

function take(vectors: i32): usize {
  end += vectors << 4;
  return end - (vectors << 4);
}

/** Sets the problem, and places its arrays from `start` on. Writes nothing; returns their bytes. */
export function layOut(
  start: usize,
  sources: i32,
  targets: i32,
  slope: f32,
  squashes: bool,
  toTargets: bool,
): usize {
  n = sources;
  m = targets;
  kappa = slope;
  squash = squashes;
  readsTargets = toTargets;
  end = start;
  plan = take(n * m);
  conductance = take(m * m);
  w = take(n);
  a = take(n);
  scores = take(n);
  growth = take(n);
  decay = take(n);
  u = take(n);
  v = take(n);
  meanG = take(n);
  dx = take(n);
  da = take(n);
  b = take(m);
  c = take(m);
  rise = take(m);
  gain = take(m);
  inversePivot = take(m);
  unknown = take(m);
  ridge = take(m);
  radius = take(m);
  deficit = take(m);
  step = take(m);
  p = take(m);
  carried = take(max(n, m));
  output = take(max(n, m));
  scratch = take(max(n, m));
  otherScratch = take(max(n, m));
  return end - start;
}
