// The passes of ../rows.ts in float32. A row has `bytes` bytes, a multiple of 64.
// Loops over 64 bytes work on four vectors at once, a to d. Only NaN is unequal to itself.
import { accumulate, addProduct, log, splat, sumLanes } from './vector';

const TINY: f32 = 1e-20;

export function rowsCombine(u: usize, matrix: usize, out: usize, rank: i32, bytes: usize): void {
  for (let i: usize = 0; i < bytes; i += 64) {
    let a = splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let k = 0, at = matrix + i; k < rank; k++, at += bytes) {
      const weight = v128.load32_splat(u + (k << 2));
      a = addProduct(a, weight, v128.load(at));
      b = addProduct(b, weight, v128.load(at, 16));
      c = addProduct(c, weight, v128.load(at, 32));
      d = addProduct(d, weight, v128.load(at, 48));
    }
    v128.store(out + i, a);
    v128.store(out + i, b, 16);
    v128.store(out + i, c, 32);
    v128.store(out + i, d, 48);
  }
}

export function rowsProject(row: usize, matrix: usize, out: usize, rank: i32, bytes: usize): void {
  for (let k = 0; k < rank; k++) {
    let a = splat(0);
    let b = a;
    for (let at = row; at < row + bytes; at += 64, matrix += 64) {
      a = addProduct(a, v128.load(at), v128.load(matrix));
      b = addProduct(b, v128.load(at, 16), v128.load(matrix, 16));
      a = addProduct(a, v128.load(at, 32), v128.load(matrix, 32));
      b = addProduct(b, v128.load(at, 48), v128.load(matrix, 48));
    }
    store<f32>(out + (k << 2), <f32>inline.always(sumLanes(f32x4.add(a, b))));
  }
}

export function rowsAddOuter(u: usize, row: usize, matrix: usize, rank: i32, bytes: usize): void {
  for (let i: usize = 0; i < bytes; i += 64) {
    const a = v128.load(row + i);
    const b = v128.load(row + i, 16);
    const c = v128.load(row + i, 32);
    const d = v128.load(row + i, 48);
    for (let k = 0, at = matrix + i; k < rank; k++, at += bytes) {
      const weight = v128.load32_splat(u + (k << 2));
      v128.store(at, addProduct(v128.load(at), weight, a));
      v128.store(at, addProduct(v128.load(at, 16), weight, b), 16);
      v128.store(at, addProduct(v128.load(at, 32), weight, c), 32);
      v128.store(at, addProduct(v128.load(at, 48), weight, d), 48);
    }
  }
}

export function rowsLoss(x: usize, y: usize, slope: usize, kl: bool, bytes: usize): f64 {
  const tiny = splat(TINY);
  let total = splat(0);
  for (let i: usize = 0; i < bytes; i += 16) {
    const observed = v128.load(x + i);
    const predicted = v128.load(y + i);
    const present = f32x4.eq(observed, observed);
    const excess = f32x4.sub(predicted, observed);
    let loss = f32x4.mul(excess, excess);
    let derivative = f32x4.add(excess, excess);
    if (kl && !v128.any_true(v128.and(f32x4.ne(observed, splat(0)), present))) {
      // Most of a sparse table's vectors need no logarithm.
      loss = predicted;
      derivative = splat(1);
    } else if (kl) {
      const ratio = f32x4.div(observed, f32x4.add(predicted, tiny));
      // This `log` is finite at 0, so 0 log 0 comes out as 0.
      loss = addProduct(excess, observed, inline.always(log(ratio)));
      derivative = f32x4.sub(splat(1), ratio);
    }
    total = f32x4.add(total, v128.and(loss, present));
    v128.store(slope + i, v128.and(derivative, present));
  }
  return sumLanes(total);
}

/** √(e + c) − √c, computed as e / (√(e + c) + √c), which does not cancel for a small excess e. */
export function rowsStabilizeVariance(x: usize, origin: f32, pseudocount: f32, bytes: usize): void {
  const base = splat(sqrt(pseudocount));
  for (let at = x; at < x + bytes; at += 16) {
    const excess = f32x4.sub(v128.load(at), splat(origin));
    const root = f32x4.sqrt(f32x4.add(excess, splat(pseudocount)));
    v128.store(at, f32x4.div(excess, f32x4.add(root, base)));
  }
}

export function rowsRatio(x: usize, z: usize, out: usize, bytes: usize): void {
  for (let i: usize = 0; i < bytes; i += 16) {
    const observed = v128.load(x + i);
    const ratio = f32x4.div(observed, f32x4.add(v128.load(z + i), splat(TINY)));
    v128.store(out + i, v128.bitselect(ratio, splat(1), f32x4.eq(observed, observed)));
  }
}

export function rowsRatioGradient(x: usize, z: usize, slope: usize, dx: usize, bytes: usize): void {
  for (let i: usize = 0; i < bytes; i += 16) {
    const observed = v128.load(x + i);
    const present = f32x4.eq(observed, observed);
    const inverse = f32x4.div(splat(1), f32x4.add(v128.load(z + i), splat(TINY)));
    const throughX = v128.and(f32x4.mul(v128.load(slope + i), inverse), present);
    inline.always(accumulate(dx + i, throughX));
    const throughZ = f32x4.neg(f32x4.mul(throughX, f32x4.mul(observed, inverse)));
    v128.store(slope + i, v128.and(throughZ, present));
  }
}
