// A sum over the columns for every pair of a row of one float64 matrix and a row of another.

const PRODUCT = 0;
const MINIMUM = 1;
const SQUARED_GAP = 2;

function addTerm(sum: v128, x: v128, y: v128, term: i32): v128 {
  if (term == PRODUCT) return f64x2.add(sum, f64x2.mul(x, y));
  if (term == MINIMUM) return f64x2.add(sum, f64x2.pmin(x, y));
  const gap = f64x2.sub(x, y);
  return f64x2.add(sum, f64x2.mul(gap, gap));
}

/** Stores the sum of each vector's lanes, side by side. */
function storeSums(at: usize, left: v128, right: v128): void {
  const low = v128.shuffle<f64>(left, right, 0, 2);
  v128.store(at, f64x2.add(low, v128.shuffle<f64>(left, right, 1, 3)));
}

/** Two rows of x against four of y, so that each load serves several sums. */
function tile(x: usize, y: usize, rowBytes: usize, out: usize, outBytes: usize, term: i32): void {
  let s00 = f64x2.splat(0);
  let s01 = s00;
  let s02 = s00;
  let s03 = s00;
  let s10 = s00;
  let s11 = s00;
  let s12 = s00;
  let s13 = s00;
  for (const end = x + rowBytes; x < end; x += 16, y += 16) {
    const x0 = v128.load(x);
    const x1 = v128.load(x + rowBytes);
    let yj = v128.load(y);
    s00 = inline.always(addTerm(s00, x0, yj, term));
    s10 = inline.always(addTerm(s10, x1, yj, term));
    yj = v128.load(y + rowBytes);
    s01 = inline.always(addTerm(s01, x0, yj, term));
    s11 = inline.always(addTerm(s11, x1, yj, term));
    yj = v128.load(y + 2 * rowBytes);
    s02 = inline.always(addTerm(s02, x0, yj, term));
    s12 = inline.always(addTerm(s12, x1, yj, term));
    yj = v128.load(y + 3 * rowBytes);
    s03 = inline.always(addTerm(s03, x0, yj, term));
    s13 = inline.always(addTerm(s13, x1, yj, term));
  }
  storeSums(out, s00, s01);
  storeSums(out + 16, s02, s03);
  storeSums(out + outBytes, s10, s11);
  storeSums(out + outBytes + 16, s12, s13);
}

/** out[i, j] = Σ_k term(x[i, k], y[j, k]). n and `length` are even, and 4 divides m. */
export function sumRowPairs(
  x: usize,
  n: i32,
  y: usize,
  m: i32,
  length: i32,
  term: i32,
  out: usize,
): void {
  const rowBytes = length << 3;
  const outBytes = m << 3;
  for (let j = 0; j < m; j += 4, y += 4 * rowBytes, out += 32) {
    for (let i = 0; i < n; i += 2) {
      const rows = x + i * rowBytes;
      const to = out + i * outBytes;
      // Inlining with a constant term leaves no branch in the inner loop.
      if (term == PRODUCT) inline.always(tile(rows, y, rowBytes, to, outBytes, PRODUCT));
      else if (term == SQUARED_GAP)
        inline.always(tile(rows, y, rowBytes, to, outBytes, SQUARED_GAP));
      else inline.always(tile(rows, y, rowBytes, to, outBytes, MINIMUM));
    }
  }
}
