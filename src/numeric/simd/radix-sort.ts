// A stable sort of indices by the float32 roundings of their values, in three passes that take no
// branch on the data. A key and its index move as one 64-bit pair, with the key in the low half.

const DIGIT_BITS = 11;
const RADIX = 1 << DIGIT_BITS;
/** The bytes of one digit's counts. */
const TABLE = RADIX << 2;

/** Returns what the counter for a digit of `key` held, and adds 1 to it. */
function takePlace(places: usize, key: u32, digit: u32): u32 {
  const at = places + digit * TABLE + (((key >> (digit * DIGIT_BITS)) & (RADIX - 1)) << 2);
  const place = load<u32>(at);
  store<u32>(at, place + 1);
  return place;
}

/** Gives each entry an unsigned key that rises with it, and counts the digits of the keys. */
function makePairs<T>(values: usize, order: usize, length: u32, pairs: usize, places: usize): void {
  memory.fill(places, 0, 3 * TABLE);
  for (const end = pairs + (length << 3); pairs < end; pairs += 8, order += 4) {
    const index = load<u32>(order);
    const value = <f32>load<T>(values + index * sizeof<T>());
    const bits = reinterpret<i32>(value);
    // A sign and a magnitude, as an offset from the middle. −0 and 0 get one key.
    const key = <u32>select<i32>(-bits, bits ^ i32.MIN_VALUE, bits < 0);
    store<u32>(pairs, key);
    store<u32>(pairs, index, 4);
    inline.always(takePlace(places, key, 0));
    inline.always(takePlace(places, key, 1));
    inline.always(takePlace(places, key, 2));
  }
}

function countsToPlaces(places: usize): void {
  for (let table = places; table < places + 3 * TABLE; table += TABLE) {
    for (let at = table, place: u32 = 0; at < table + TABLE; at += 4) {
      const count = load<u32>(at);
      store<u32>(at, place);
      place += count;
    }
  }
}

function movePairs(from: usize, to: usize, length: u32, places: usize, digit: u32): void {
  for (const end = from + (length << 3); from < end; from += 8) {
    const pair = load<u64>(from);
    store<u64>(to + (inline.always(takePlace(places, <u32>pair, digit)) << 3), pair);
  }
}

function gather<T>(values: usize, order: usize, length: u32, sorted: usize): bool {
  let descents = 0;
  let previous = -Infinity;
  for (const end = sorted + (length << 3); sorted < end; sorted += 8, order += 4) {
    const value = <f64>load<T>(values + load<u32>(order) * sizeof<T>());
    store<f64>(sorted, value);
    descents |= i32(value < previous);
    previous = value;
  }
  return descents == 0;
}

/**
 * Reorders the indices in `order`, and writes their values to `sorted`. Returns whether those came
 * out in order. `pairs` has 8 bytes for each index, and `places` three tables.
 */
export function radixSort(
  values: usize,
  entryBytes: i32,
  order: usize,
  length: u32,
  sorted: usize,
  pairs: usize,
  places: usize,
): bool {
  if (entryBytes == 4) makePairs<f32>(values, order, length, pairs, places);
  else makePairs<f64>(values, order, length, pairs, places);
  countsToPlaces(places);
  inline.always(movePairs(pairs, sorted, length, places, 0));
  inline.always(movePairs(sorted, pairs, length, places, 1));
  for (const end = pairs + (length << 3); pairs < end; pairs += 8) {
    const place = inline.always(takePlace(places, load<u32>(pairs), 2));
    store<u32>(order + (place << 2), load<u32>(pairs, 4));
  }
  if (entryBytes == 4) return gather<f32>(values, order, length, sorted);
  return gather<f64>(values, order, length, sorted);
}
