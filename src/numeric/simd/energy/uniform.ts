// The walks for uniform weights, which sweep/energy/walk/uniform.ts explains.
import { CostList, lesser } from './cost-list';

/** A range of levels on which no row of either space steps. */
@unmanaged
class Band {
  width: f64;
  /** n m D, at the value that the walk has reached. */
  gap: f64;
  /** The value at which the gap last changed, and the integral of its square up to there. */
  since: f64;
  area: f64;

  @inline raise(rise: f64, value: f64): void {
    this.area += this.gap * this.gap * (value - this.since);
    this.since = value;
    this.gap += rise;
  }
}

/** A row of either cost matrix. */
@unmanaged
class Row {
  /** What one of its costs adds to a gap. */
  rise: f64;
  /** Of the value that is being passed: its slope, and how many times the row holds it. */
  slope: f64;
  ties: u32;
  /** An address in its space's list of the first band of each level: that of its next level. */
  level: usize;

  /** The address of the first band of the level that is `ahead` past the next. */
  @inline band(ahead: u32): usize {
    return load<usize>(this.level + (ahead << 2));
  }
}

/** Where a space's slopes go, and the factor that they take on the way. */
@unmanaged
class Gradient {
  scale: f64;
  entries: usize;
  entryBytes: u32;

  @inline write(position: u32, slope: f64): void {
    if (this.entryBytes == 4) store<f32>(this.entries + (position << 2), <f32>(this.scale * slope));
    else store<f64>(this.entries + (position << 3), this.scale * slope);
  }
}

const BAND_BYTES = <u32>offsetof<Band>();
const ROW_BYTES = <u32>offsetof<Row>();

function rowOf(rows: usize, list: CostList, i: u32): Row {
  return changetype<Row>(rows + (list.firstPoint + i) * ROW_BYTES);
}

function pass(row: Row, value: f64): void {
  for (let at = row.band(0), end = row.band(1); at < end; at += BAND_BYTES) {
    changetype<Band>(at).raise(row.rise, value);
  }
  row.level += 4;
}

/** Leaves ∫ gap² dx in each band's area. */
export function integrateSquaredGaps(first: CostList, second: CostList, rows: usize): void {
  while (true) {
    const list = inline.always(lesser(first, second));
    const value = list.value;
    if (value == Infinity) return;
    const i = list.position / list.size;
    const j = list.position - i * list.size;
    list.advance();
    inline.always(pass(inline.always(rowOf(rows, list, i)), value));
    if (list.symmetric && i != j) inline.always(pass(inline.always(rowOf(rows, list, j)), value));
  }
}

/** Passes a cost that shares its level with no equal one, and returns its slope. */
function passAlone(row: Row, value: f64): f64 {
  let slope = 0.0;
  for (let at = row.band(0), end = row.band(1); at < end; at += BAND_BYTES) {
    const band = changetype<Band>(at);
    slope += band.width * (2 * band.gap + row.rise);
    band.raise(row.rise, value);
  }
  row.level += 4;
  return slope;
}

/** Counts a tie in a row. The first also lists the row at `end`. Returns the list's new end. */
function addTie(row: Row, end: usize): usize {
  if (row.ties++ > 0) return end;
  store<usize>(end, changetype<usize>(row));
  return end + 4;
}

/** Counts the costs that equal `value`, without passing them. */
function countTies(list: CostList, value: f64, rows: usize, end: usize): usize {
  for (let k: u32 = 0; load<f64>(list.values + (k << 3)) == value; k++) {
    const position = load<u32>(list.positions + (k << 2));
    const i = position / list.size;
    const j = position - i * list.size;
    end = inline.always(addTie(inline.always(rowOf(rows, list, i)), end));
    if (list.symmetric && i != j)
      end = inline.always(addTie(inline.always(rowOf(rows, list, j)), end));
  }
  return end;
}

/** Of the gaps, over the levels of a row's ties. */
function integral(row: Row): f64 {
  let sum = 0.0;
  for (let at = row.band(0), end = row.band(row.ties); at < end; at += BAND_BYTES) {
    sum += changetype<Band>(at).width * changetype<Band>(at).gap;
  }
  return sum;
}

/** Passes the ties of the listed rows together, and gives each row their mean slope. */
function passTies(start: usize, end: usize, value: f64): void {
  for (let entry = start; entry < end; entry += 4) {
    const row = changetype<Row>(load<usize>(entry));
    row.slope = inline.always(integral(row));
  }
  for (let entry = start; entry < end; entry += 4) {
    const row = changetype<Row>(load<usize>(entry));
    for (let at = row.band(0), last = row.band(row.ties); at < last; at += BAND_BYTES) {
      changetype<Band>(at).raise(row.rise, value);
    }
  }
  for (let entry = start; entry < end; entry += 4) {
    const row = changetype<Row>(load<usize>(entry));
    row.slope = (row.slope + inline.always(integral(row))) / row.ties;
    row.level += row.ties << 2;
    row.ties = 0;
  }
}

/** Writes out the slopes of the costs that equal `value`, and moves past them. */
function writeTies(list: CostList, value: f64, rows: usize, gradient: Gradient): void {
  for (; list.value == value; list.advance()) {
    const i = list.position / list.size;
    const j = list.position - i * list.size;
    gradient.write(list.position, inline.always(rowOf(rows, list, i)).slope);
    if (list.symmetric)
      gradient.write(j * list.size + i, inline.always(rowOf(rows, list, j)).slope);
  }
}

/**
 * Writes, for each cost, the integral over its levels of the gaps just below and just above it.
 * It leaves the areas as `integrateSquaredGaps` does. `tiedRows` has room for the address of every row.
 */
export function findSlopes(
  first: CostList,
  second: CostList,
  rows: usize,
  tiedRows: usize,
  firstGradient: Gradient,
  secondGradient: Gradient,
): void {
  while (true) {
    const list = inline.always(lesser(first, second));
    const value = list.value;
    if (value == Infinity) return;
    const i = list.position / list.size;
    const j = list.position - i * list.size;
    const row = inline.always(rowOf(rows, list, i));
    const mirror = inline.always(rowOf(rows, list, j));
    const isAlone =
      first.value != second.value &&
      load<f64>(list.values, 8) != value &&
      !(list.symmetric && row.level == mirror.level);
    if (isAlone) {
      const gradient = list == first ? firstGradient : secondGradient;
      gradient.write(list.position, inline.always(passAlone(row, value)));
      if (list.symmetric)
        gradient.write(j * list.size + i, inline.always(passAlone(mirror, value)));
      list.advance();
    } else {
      const end = countTies(second, value, rows, countTies(first, value, rows, tiedRows));
      passTies(tiedRows, end, value);
      writeTies(first, value, rows, firstGradient);
      writeTies(second, value, rows, secondGradient);
    }
  }
}
