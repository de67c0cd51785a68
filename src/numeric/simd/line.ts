// Passes over the plan Π of one slice on the line, in float32; ../line/plan.ts has the symbols.
// Sources go four to a vector, and Π is stored as `blocks` runs of m vectors. Padding has a = 0.
// Some inner loops are do-while, because V8 sinks what a for loop reads, an exp even, into its body.
import { accumulate, addProduct, exp, splat, sumLanes, vectorAt } from './vector';

/** Smaller entries become zero, so that no product of two is subnormal, which is slow. */
const MIN_ENTRY: f32 = 1e-14;
/** Column sums move from float32 to float64 this often, so rounding does not grow with n. */
const BLOCKS_PER_FLUSH = 64;

function scalarAt(array: usize, index: i32): v128 {
  return v128.load32_splat(array + (index << 2));
}

/** After the right blocks, adds `count` vectors to as many float64 totals, and zeroes them. */
function flush(block: i32, blocks: i32, partial: usize, totals: usize, count: i32): void {
  if ((block + 1) % BLOCKS_PER_FLUSH != 0 && block + 1 != blocks) return;
  for (let k = 0; k < count; k++) {
    const total = totals + (k << 3);
    store<f64>(total, load<f64>(total) + inline.always(sumLanes(vectorAt(partial, k))));
    v128.store(partial + (k << 4), splat(0));
  }
}

/** Σ_j Π_ij v_j for the four rows of one block. Two sums halve the chain of additions. */
function average(rows: usize, m: i32, v: usize): v128 {
  let even = splat(0);
  let odd = splat(0);
  let j = 0;
  for (; j + 1 < m; j += 2) {
    even = addProduct(even, vectorAt(rows, j), scalarAt(v, j));
    odd = addProduct(odd, vectorAt(rows, j + 1), scalarAt(v, j + 1));
  }
  if (j < m) even = addProduct(even, vectorAt(rows, j), scalarAt(v, j));
  return f32x4.add(even, odd);
}

/**
 * Fills Π up to a factor in each row. The logit of target j exceeds that of j − 1 by
 * κ (w − t_j) + r_j, where r makes up for the rounding of t. Logits are measured from the running
 * maximum, so those that matter stay small and keep their precision at any ε.
 */
export function lineFill(
  plan: usize,
  blocks: i32,
  m: i32,
  w: usize,
  kappa: f32,
  t: usize,
  r: usize,
  gains: usize,
): void {
  const slope = splat(kappa);
  const zero = splat(0);
  for (let block = 0; block < blocks; block++) {
    const rows = plan + ((block * m) << 4);
    const value = vectorAt(w, block);
    let logit = zero;
    v128.store(rows, zero);
    let j = 1;
    do {
      const rise = addProduct(scalarAt(r, j), slope, f32x4.sub(value, scalarAt(t, j)));
      const next = f32x4.add(logit, rise);
      logit = f32x4.pmin(next, zero);
      v128.store(rows + (j << 4), logit);
      v128.store(gains + (j << 4), f32x4.sub(next, logit));
    } while (++j < m);
    let laterGain = zero;
    j = m - 1;
    do {
      logit = f32x4.pmax(f32x4.sub(vectorAt(rows, j), laterGain), splat(-60));
      v128.store(rows + (j << 4), inline.always(exp(logit)));
      laterGain = f32x4.add(laterGain, vectorAt(gains, j));
    } while (--j >= 0);
  }
}

/** min(ρ, 1) from the root of ρ. Clamped first, it is never subnormal. */
function cappedSquare(root: v128, least: v128, one: v128): v128 {
  const capped = f32x4.pmax(f32x4.pmin(root, one), least);
  return f32x4.mul(capped, capped);
}

/**
 * As `lineFill`, with one exponential a row. Entry j over entry j − 1 is ρ_j, whose root is
 * exp(κ w / 2) · root_j. So entry j is the product of min(ρ, 1) up to j and of min(1 / ρ, 1) after
 * it. That peaks at 1 if the roots fall with j, and the caller sees to it that they nearly do.
 */
export function lineFillByRatios(
  plan: usize,
  blocks: i32,
  m: i32,
  w: usize,
  kappa: f32,
  root: usize,
  inverseRoot: usize,
  after: usize,
): void {
  const one = splat(1);
  const leastRoot = splat(1e-9);
  const least = f32x4.mul(leastRoot, leastRoot);
  for (let block = 0; block < blocks; block++) {
    const rows = plan + ((block * m) << 4);
    const up = inline.always(exp(f32x4.mul(vectorAt(w, block), splat(kappa / 2))));
    const down = f32x4.div(one, up);
    let fromFirst = one;
    let fromLast = one;
    // One loop for both products lets each run while the other waits.
    let j = 1;
    do {
      const k = m - j;
      const rise = inline.always(cappedSquare(f32x4.mul(up, scalarAt(root, j)), leastRoot, one));
      const fall = inline.always(
        cappedSquare(f32x4.mul(down, scalarAt(inverseRoot, k)), leastRoot, one),
      );
      fromFirst = f32x4.pmax(f32x4.mul(fromFirst, rise), least);
      fromLast = f32x4.pmax(f32x4.mul(fromLast, fall), least);
      v128.store(rows + (j << 4), fromFirst);
      v128.store(after + (k << 4), fromLast);
    } while (++j < m);
    v128.store(rows, fromLast);
    for (j = 1; j < m - 1; j++) {
      v128.store(rows + (j << 4), f32x4.mul(vectorAt(rows, j), vectorAt(after, j + 1)));
    }
  }
}

/**
 * Multiplies column j of Π by scale_j and normalises the rows. Adds c to totals[0 … m) and, if
 * `withSquares`, M_jj to totals[m … 2m) and M_{j−1,j} to totals[2m … 3m).
 * This is the hottest pass, so it takes two blocks at a time: `blocks` must be even.
 */
export function lineRescale(
  plan: usize,
  blocks: i32,
  m: i32,
  a: usize,
  scale: usize,
  withSquares: bool,
  partial: usize,
  totals: usize,
): void {
  const smallest = splat(MIN_ENTRY);
  const stride = m << 4;
  const squares = partial + stride;
  const neighbours = squares + stride;
  for (let block = 0; block < blocks; block += 2) {
    const rows = plan + block * stride;
    const next = rows + stride;
    let sum = splat(0);
    let nextSum = sum;
    for (let j = 0; j < m; j++) {
      const factor = scalarAt(scale, j);
      sum = addProduct(sum, vectorAt(rows, j), factor);
      nextSum = addProduct(nextSum, vectorAt(next, j), factor);
    }
    const inverse = f32x4.div(splat(1), sum);
    const nextInverse = f32x4.div(splat(1), nextSum);
    const weight = vectorAt(a, block);
    const nextWeight = vectorAt(a, block + 1);
    let previous = splat(0);
    let nextPrevious = previous;
    let j = 0;
    do {
      const offset = j << 4;
      const factor = scalarAt(scale, j);
      let entry = f32x4.mul(v128.load(rows + offset), f32x4.mul(factor, inverse));
      let nextEntry = f32x4.mul(v128.load(next + offset), f32x4.mul(factor, nextInverse));
      entry = v128.and(entry, f32x4.lt(smallest, entry));
      nextEntry = v128.and(nextEntry, f32x4.lt(smallest, nextEntry));
      v128.store(rows + offset, entry);
      v128.store(next + offset, nextEntry);
      const mass = f32x4.mul(entry, weight);
      const nextMass = f32x4.mul(nextEntry, nextWeight);
      inline.always(accumulate(partial + offset, f32x4.add(mass, nextMass)));
      if (withSquares) {
        const square = addProduct(f32x4.mul(mass, entry), nextMass, nextEntry);
        const product = addProduct(f32x4.mul(mass, previous), nextMass, nextPrevious);
        inline.always(accumulate(squares + offset, square));
        inline.always(accumulate(neighbours + offset, product));
        previous = entry;
        nextPrevious = nextEntry;
      }
    } while (++j < m);
    flush(block + 1, blocks, partial, totals, withSquares ? 3 * m : m);
  }
}

/** out = offset + Π p */
export function lineToSources(
  plan: usize,
  blocks: i32,
  m: i32,
  p: usize,
  offset: f32,
  out: usize,
): void {
  for (let block = 0; block < blocks; block++) {
    const mean = inline.always(average(plan + ((block * m) << 4), m, p));
    v128.store(out + (block << 4), f32x4.add(mean, splat(offset)));
  }
}

/** totals += Πᵀ u */
export function lineToTargets(
  plan: usize,
  blocks: i32,
  m: i32,
  u: usize,
  partial: usize,
  totals: usize,
): void {
  for (let block = 0; block < blocks; block++) {
    const rows = plan + ((block * m) << 4);
    const weight = vectorAt(u, block);
    for (let j = 0; j < m; j++) {
      inline.always(accumulate(partial + (j << 4), f32x4.mul(vectorAt(rows, j), weight)));
    }
    flush(block, blocks, partial, totals, m);
  }
}

/** totals_j += Σ_i u_i Π_ij (p_j − (Π p)_i). With u = a this is S p. */
export function lineCentredSums(
  plan: usize,
  blocks: i32,
  m: i32,
  u: usize,
  p: usize,
  partial: usize,
  totals: usize,
): void {
  for (let block = 0; block < blocks; block++) {
    const rows = plan + ((block * m) << 4);
    const weight = vectorAt(u, block);
    const mean = inline.always(average(rows, m, p));
    let j = 0;
    do {
      const mass = f32x4.mul(vectorAt(rows, j), weight);
      const term = f32x4.mul(mass, f32x4.sub(scalarAt(p, j), mean));
      inline.always(accumulate(partial + (j << 4), term));
    } while (++j < m);
    flush(block, blocks, partial, totals, m);
  }
}

/** Under row i of Π: out_i = Cov(logitSlope, u_i p − a_i λ), and negativeMu_i = −E λ. */
export function lineCovariance(
  plan: usize,
  blocks: i32,
  m: i32,
  a: usize,
  logitSlope: usize,
  u: usize,
  p: usize,
  lambda: usize,
  out: usize,
  negativeMu: usize,
): void {
  for (let block = 0; block < blocks; block++) {
    const rows = plan + ((block * m) << 4);
    let meanSlope = splat(0);
    let meanP = splat(0);
    let mu = splat(0);
    for (let j = 0; j < m; j++) {
      const entry = vectorAt(rows, j);
      meanSlope = addProduct(meanSlope, entry, scalarAt(logitSlope, j));
      meanP = addProduct(meanP, entry, scalarAt(p, j));
      mu = addProduct(mu, entry, scalarAt(lambda, j));
    }
    let withP = splat(0);
    let withLambda = splat(0);
    for (let j = 0; j < m; j++) {
      const term = f32x4.mul(vectorAt(rows, j), f32x4.sub(scalarAt(logitSlope, j), meanSlope));
      withP = addProduct(withP, term, f32x4.sub(scalarAt(p, j), meanP));
      withLambda = addProduct(withLambda, term, f32x4.sub(scalarAt(lambda, j), mu));
    }
    const direct = f32x4.mul(vectorAt(u, block), withP);
    v128.store(out + (block << 4), f32x4.sub(direct, f32x4.mul(vectorAt(a, block), withLambda)));
    v128.store(negativeMu + (block << 4), f32x4.neg(mu));
  }
}
