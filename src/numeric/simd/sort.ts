// A bitonic sorting network that sorts one row in each lane: four of float32, or two of float64.
// It has no branch that depends on the data, which is what makes comparison sorts slow.

/** Orders the vectors at four addresses by two stages: (a, c) and (b, d), then (a, b) and (c, d). */
function twoStages<T>(a: usize, b: usize, c: usize, d: usize, mirrored: bool): void {
  const atA = v128.load(a);
  const atB = v128.load(b);
  // The first stage of a merge pairs each vector with its mirror image: (a, d) and (b, c).
  const forA = v128.load(mirrored ? d : c);
  const forB = v128.load(mirrored ? c : d);
  const lowA = v128.pmin<T>(atA, forA);
  const lowB = v128.pmin<T>(atB, forB);
  const highA = v128.pmax<T>(atA, forA);
  const highB = v128.pmax<T>(atB, forB);
  v128.store(a, v128.pmin<T>(lowA, lowB));
  v128.store(b, v128.pmax<T>(lowA, lowB));
  v128.store(c, v128.pmin<T>(highA, highB));
  v128.store(d, v128.pmax<T>(highA, highB));
}

function orderNeighbours<T>(start: usize, end: usize): void {
  for (let at = start; at < end; at += 32) {
    const left = v128.load(at);
    const right = v128.load(at, 16);
    v128.store(at, v128.pmin<T>(left, right));
    v128.store(at, v128.pmax<T>(left, right), 16);
  }
}

/** Sorts each block of `bytes` bytes, a power of two, whose lanes rise and then fall. */
export function sortBitonic<T>(start: usize, end: usize, bytes: usize): void {
  for (; bytes >= 64; bytes >>= 2) {
    const quarter = bytes >> 2;
    for (let block = start; block < end; block += bytes) {
      for (let a = block; a < block + quarter; a += 16) {
        inline.always(twoStages<T>(a, a + quarter, a + 2 * quarter, a + 3 * quarter, false));
      }
    }
  }
  if (bytes == 32) orderNeighbours<T>(start, end);
}

/** Sorts each lane of the vectors in [start, end), which +∞ must pad to a power of two. */
function sortLanes<T>(start: usize, end: usize): void {
  orderNeighbours<T>(start, end);
  for (let run: usize = 32; run < end - start; run <<= 1) {
    const step = run >> 1;
    for (let block = start; block + run < end; block += 2 * run) {
      for (let a = block, d = block + 2 * run - 16; a < block + step; a += 16, d -= 16) {
        inline.always(twoStages<T>(a, a + step, d - step, d, true));
      }
    }
    sortBitonic<T>(start, end, step);
  }
}

function sortRowsOf<T>(rows: usize, count: i32, length: i32, lanes: usize, padded: i32): void {
  const size = sizeof<T>();
  const rowBytes = <usize>length * size;
  const end = lanes + (length << 4);
  for (let i = length; i < padded; i++) v128.store(lanes + (i << 4), v128.splat<T>(<T>Infinity));
  for (const last = rows + <usize>count * rowBytes; rows < last; rows += (16 / size) * rowBytes) {
    for (let lane = lanes, entry = rows; lane < lanes + 16; lane += size) {
      for (let at = lane; at < end; at += 16, entry += size) store<T>(at, load<T>(entry));
    }
    sortLanes<T>(lanes, end);
    for (let lane = lanes, entry = rows; lane < lanes + 16; lane += size) {
      for (let at = lane; at < end; at += 16, entry += size) store<T>(entry, load<T>(at));
    }
  }
}

/** Sorts rows in place, up to a multiple of four. `lanes` holds `padded` vectors, a power of two. */
export function sortRows(
  rows: usize,
  count: i32,
  length: i32,
  lanes: usize,
  padded: i32,
  entryBytes: i32,
): void {
  if (entryBytes == 4) sortRowsOf<f32>(rows, count, length, lanes, padded);
  else sortRowsOf<f64>(rows, count, length, lanes, padded);
}
