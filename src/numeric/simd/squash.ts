// The float32 twin of ../line/standardize.ts, four values to a vector. Padding has a = 0.
import { addProduct, exp, splat, vectorAt } from './vector';

const MAX_SCORE: f32 = 1e9;

function lowHalf(lanes: v128): v128 {
  return f64x2.promote_low_f32x4(lanes);
}

function highHalf(lanes: v128): v128 {
  return f64x2.promote_low_f32x4(f64x2.shuffle(lanes, lanes, 1, 0));
}

function sumPair(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

function clamp(lanes: v128, bound: f32): v128 {
  return f32x4.pmin(f32x4.pmax(lanes, splat(-bound)), splat(bound));
}

/** Σ a_i (x_i − origin), or with the square of the difference, in float64. */
export function squashMoment(x: usize, a: usize, blocks: i32, origin: f64, squared: bool): f64 {
  const centre = f64x2.splat(origin);
  let lowSum = f64x2.splat(0);
  let highSum = lowSum;
  for (let block = 0; block < blocks; block++) {
    let low = f64x2.sub(lowHalf(vectorAt(x, block)), centre);
    let high = f64x2.sub(inline.always(highHalf(vectorAt(x, block))), centre);
    if (squared) {
      low = f64x2.mul(low, low);
      high = f64x2.mul(high, high);
    }
    lowSum = f64x2.add(lowSum, f64x2.mul(low, lowHalf(vectorAt(a, block))));
    highSum = f64x2.add(highSum, f64x2.mul(high, inline.always(highHalf(vectorAt(a, block)))));
  }
  return sumPair(f64x2.add(lowSum, highSum));
}

/** scores = (x − mean) · inverse, and w = logistic(scores) − ½. */
export function squashForward(
  x: usize,
  blocks: i32,
  mean: f64,
  inverse: f32,
  scores: usize,
  w: usize,
): void {
  // The mean goes in two parts, since its rounding can be large beside the deviation.
  const head = splat(<f32>mean);
  const tail = splat(<f32>(mean - <f64>(<f32>mean)));
  for (let block = 0; block < blocks; block++) {
    const centred = f32x4.sub(f32x4.sub(vectorAt(x, block), head), tail);
    const score = inline.always(clamp(f32x4.mul(centred, splat(inverse)), MAX_SCORE));
    const e = inline.always(exp(inline.always(clamp(score, 40))));
    const tanh = f32x4.div(f32x4.sub(e, splat(1)), f32x4.add(e, splat(1)));
    v128.store(scores + (block << 4), score);
    v128.store(w + (block << 4), f32x4.mul(tanh, splat(0.5)));
  }
}

/** Turns `dw` into the gradient of x and adds to `da`. The result is not finite if anything overflowed. */
export function squashBackward(
  scores: usize,
  w: usize,
  a: usize,
  blocks: i32,
  inverse: f32,
  dw: usize,
  da: usize,
): f64 {
  let totals = f64x2.splat(0);
  let moments = totals;
  for (let block = 0; block < blocks; block++) {
    const value = vectorAt(w, block);
    const dScore = f32x4.mul(vectorAt(dw, block), f32x4.sub(splat(0.25), f32x4.mul(value, value)));
    const product = f32x4.mul(dScore, vectorAt(scores, block));
    totals = f64x2.add(totals, f64x2.add(lowHalf(dScore), inline.always(highHalf(dScore))));
    moments = f64x2.add(moments, f64x2.add(lowHalf(product), inline.always(highHalf(product))));
    v128.store(dw + (block << 4), dScore);
  }
  const total = splat(<f32>sumPair(totals));
  const moment = splat(<f32>sumPair(moments));
  for (let block = 0; block < blocks; block++) {
    const score = vectorAt(scores, block);
    const shared = f32x4.mul(vectorAt(a, block), addProduct(total, score, moment));
    const own = f32x4.mul(score, addProduct(total, f32x4.mul(score, splat(0.5)), moment));
    const dx = f32x4.mul(f32x4.sub(vectorAt(dw, block), shared), splat(inverse));
    v128.store(dw + (block << 4), dx);
    v128.store(da + (block << 4), f32x4.sub(vectorAt(da, block), own));
  }
  return sumPair(moments);
}
