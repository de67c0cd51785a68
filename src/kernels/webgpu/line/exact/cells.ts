// The monotone plan, as two ways to cut one axis of levels. Each target is a cell as wide as its
// weight, and so is each set of tied sources. The plan's entries are the overlaps of the cells.
// One side carries values, and each cell of the other reads their mean.
import { FIND_KEY, SORTED } from './sort.js';

export const CELLS = /* wgsl */ `
  ${SORTED}
  ${FIND_KEY}

  const SOURCES = 0;
  const TARGETS = 1;

  fn carrying() -> i32 { return select(SOURCES, TARGETS, toSources()); }
  fn reading() -> i32 { return 1 - carrying(); }
  fn countOf(side: i32) -> i32 { return select(u.m, u.n, side == SOURCES); }
  /** Where entry k of a side is among those of both. Sources go by their rank. */
  fn slotOf(side: i32, k: i32) -> i32 { return side * u.n + k; }

  /** Where it is in a row of the inputs, and in a tensor with a row for each slice. */
  fn placeOf(side: i32, k: i32) -> i32 {
    if (side == SOURCES) { return indexAt(k); }
    return k;
  }
  fn flatPlaceOf(side: i32, k: i32) -> i32 { return s * countOf(side) + placeOf(side, k); }

  fn isPresent(side: i32, k: i32) -> bool {
    if (side == SOURCES) { return keyAt(k) != MASKED; }
    return k < i32(targetCount());
  }

  /**
   * A whole number up to 2²³, and a fraction. One float would misplace the edges of a long slice by a
   * good part of a cell.
   */
  alias Level = vec2f;
  const LEVEL_BITS = 23;
  const LEVEL_UNIT = 1.0 / (1 << LEVEL_BITS);

  fn plus(level: Level, other: Level) -> Level {
    let fraction = level.y + other.y;
    return Level(level.x + other.x + floor(fraction), fraction - floor(fraction));
  }

  /** high − low, in a unit that makes the whole axis between ½ and 1. */
  fn between(low: Level, high: Level) -> f32 {
    return ((high.x - low.x) + (high.y - low.y)) * LEVEL_UNIT;
  }

  /** The level at which entry k starts, and entry k − 1 ends. */
  fn edge(side: i32, k: i32) -> Level {
    if (k == 0) { return Level(); }
    return Level(wholeLevel(slotOf(side, k - 1)), partLevel(slotOf(side, k - 1)));
  }

  fn top() -> Level { return edge(SOURCES, u.n); }
  fn widthOf(side: i32, k: i32) -> f32 { return max(0, between(edge(side, k), edge(side, k + 1))); }

  /** The entry of some width that holds a level. On an edge it is the one before, unless \`after\`. */
  fn entryAt(side: i32, level: Level, after: bool) -> i32 {
    let skipsEdge = (after || all(level == Level())) && between(level, top()) > 0;
    var low = 0;
    var high = countOf(side) - 1;
    while (low < high) {
      let middle = (low + high) / 2;
      let room = between(level, edge(side, middle + 1));
      if (room < 0 || (skipsEdge && room == 0)) { low = middle + 1; } else { high = middle; }
    }
    return low;
  }

  struct Cell { first: i32, end: i32, low: Level, high: Level, width: f32 }

  fn cellOf(side: i32, k: i32) -> Cell {
    var first = k;
    var end = k + 1;
    if (side == SOURCES) {
      let key = keyAt(k);
      if (k > 0 && keyAt(k - 1) == key) { first = findKey(key, 0, k, false); }
      if (end < u.n && keyAt(end) == key) { end = findKey(key, end, u.n, true); }
    }
    let low = edge(side, first);
    let high = edge(side, end);
    return Cell(first, end, low, high, max(0, between(low, high)));
  }

  fn cellAt(side: i32, level: Level, after: bool) -> Cell {
    return cellOf(side, entryAt(side, level, after));
  }

  /** The first and the last cell of \`side\` that meet a cell of the other. */
  struct Reach { left: Cell, right: Cell }

  fn reachOf(cell: Cell, side: i32) -> Reach {
    return Reach(cellAt(side, cell.low, cell.width > 0), cellAt(side, cell.high, false));
  }
`;

/**
 * Sums over ranges of one side, from a tree of pairwise sums in the field `${name}Tree`. Unlike
 * differences of a running total, they do not lose small values beside a huge one.
 */
export function sumTree(name: string, side: string): string {
  const setter = `set${name[0].toUpperCase()}${name.slice(1)}Tree`;
  return /* wgsl */ `
    fn ${name}Leaf(k: i32, given: f32) { ${setter}(countOf(${side}) + k, given); }

    /** Follows the writing of the leaves. The whole workgroup must call it. */
    fn ${name}Grow() {
      let leaves = countOf(${side});
      for (var first = 1 << u32(firstLeadingBit(leaves)); first > 0; first /= 2) {
        sync();
        for (var k = first + lane; k < min(2 * first, leaves); k += u.lanes) {
          ${setter}(k, ${name}Tree(2 * k) + ${name}Tree(2 * k + 1));
        }
      }
    }

    fn ${name}Sum(first: i32, end: i32) -> f32 {
      var total = 0.0;
      var low = countOf(${side}) + first;
      var high = countOf(${side}) + end;
      while (low < high) {
        if (low % 2 == 1) { total += ${name}Tree(low); }
        if (high % 2 == 1) { total += ${name}Tree(high - 1); }
        low = (low + 1) / 2;
        high /= 2;
      }
      return total;
    }

    fn ${name}PerWidth(cell: Cell) -> f32 { return ${name}Sum(cell.first, cell.end) / cell.width; }

    /** The part of the leaves that falls in a cell of the other side, if each cell spreads its own. */
    fn ${name}Within(cell: Cell, reach: Reach) -> f32 {
      let left = reach.left;
      let right = reach.right;
      let inLeft = ${name}Sum(left.first, left.end);
      if (left.first == right.first) { return inLeft * shareOf(left, cell.low, cell.high); }
      return inLeft * shareOf(left, cell.low, left.high) + ${name}Sum(left.end, right.first)
        + ${name}Sum(right.first, right.end) * shareOf(right, right.low, cell.high);
    }`;
}

/** The leaves of the carried tree are values times widths. */
export const MEANS = /* wgsl */ `
  ${CELLS}
  ${sumTree('carried', 'carrying()')}

  /** A GPU's division need not give exactly 1. */
  fn shareOf(cell: Cell, low: Level, high: Level) -> f32 {
    let width = between(low, high);
    return select(width / cell.width, 1, width == cell.width);
  }

  /** What a carrying cell of some width carries. */
  fn carriedBy(cell: Cell) -> f32 {
    if (cell.end == cell.first + 1) { return value(cell.first); }
    return carriedPerWidth(cell);
  }

  /** What a reading cell gets. One of no width gets what is carried at its level. */
  fn meanOver(cell: Cell, reach: Reach) -> f32 {
    if (reach.left.first >= reach.right.first) { return carriedBy(reach.left); }
    return carriedWithin(cell, reach) / cell.width;
  }
`;
