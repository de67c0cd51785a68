// A bitonic sorting network on float64, sorting two rows at once: one in each lane of a vector.
// It has no branch that depends on the data, which is what makes comparison sorts slow.

/** Orders the vectors at four addresses by two stages: (a, c) and (b, d), then (a, b) and (c, d). */
function twoStages(a: usize, b: usize, c: usize, d: usize, mirrored: bool): void {
  const atA = v128.load(a);
  const atB = v128.load(b);
  // The first stage of a merge pairs each vector with its mirror image: (a, d) and (b, c).
  const forA = v128.load(mirrored ? d : c);
  const forB = v128.load(mirrored ? c : d);
  const lowA = f64x2.pmin(atA, forA);
  const lowB = f64x2.pmin(atB, forB);
  const highA = f64x2.pmax(atA, forA);
  const highB = f64x2.pmax(atB, forB);
  v128.store(a, f64x2.pmin(lowA, lowB));
  v128.store(b, f64x2.pmax(lowA, lowB));
  v128.store(c, f64x2.pmin(highA, highB));
  v128.store(d, f64x2.pmax(highA, highB));
}

function orderNeighbours(start: usize, end: usize): void {
  for (let at = start; at < end; at += 32) {
    const left = v128.load(at);
    const right = v128.load(at, 16);
    v128.store(at, f64x2.pmin(left, right));
    v128.store(at, f64x2.pmax(left, right), 16);
  }
}

/** Sorts each block of `bytes` bytes, a power of two, whose lanes rise and then fall. */
export function sortBitonic(start: usize, end: usize, bytes: usize): void {
  for (; bytes >= 64; bytes >>= 2) {
    const quarter = bytes >> 2;
    for (let block = start; block < end; block += bytes) {
      for (let a = block; a < block + quarter; a += 16) {
        inline.always(twoStages(a, a + quarter, a + 2 * quarter, a + 3 * quarter, false));
      }
    }
  }
  if (bytes == 32) orderNeighbours(start, end);
}

/** Sorts each lane of the vectors in [start, end), which +∞ must pad to a power of two. */
function sortLanes(start: usize, end: usize): void {
  orderNeighbours(start, end);
  for (let run: usize = 32; run < end - start; run <<= 1) {
    const step = run >> 1;
    for (let block = start; block + run < end; block += 2 * run) {
      for (let a = block, d = block + 2 * run - 16; a < block + step; a += 16, d -= 16) {
        inline.always(twoStages(a, a + step, d - step, d, true));
      }
    }
    sortBitonic(start, end, step);
  }
}

/** Sorts an even number of rows in place. `lanes` holds `padded` vectors, a power of two. */
export function sortRows(rows: usize, count: i32, length: i32, lanes: usize, padded: i32): void {
  const rowBytes = (<usize>length) << 3;
  const end = lanes + 2 * rowBytes;
  for (let i = length; i < padded; i++) v128.store(lanes + (i << 4), f64x2.splat(Infinity));
  for (let pair = 0; pair < count; pair += 2, rows += 2 * rowBytes) {
    for (let at = lanes, entry = rows; at < end; at += 16, entry += 8) {
      store<f64>(at, load<f64>(entry));
      store<f64>(at, load<f64>(entry + rowBytes), 8);
    }
    sortLanes(lanes, end);
    for (let at = lanes, entry = rows; at < end; at += 16, entry += 8) {
      store<f64>(entry, load<f64>(at));
      store<f64>(entry + rowBytes, load<f64>(at, 8));
    }
  }
}
