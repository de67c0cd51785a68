// The walk for any weights, which sweep/energy/walk/weighted.ts explains.
import { CostList, lesser } from './cost-list';
import { add, addToSiblings, signedSums, tierBytes, weigh } from './moment-tree';

/** The addresses of a window's arrays. Its first steps are those that the rows start it on. */
@unmanaged
class Window {
  rowCount: u32;
  capacity: u32;
  /** For each row: its point's weight, that weight with its space's sign, and its latest step. */
  weights: usize;
  masses: usize;
  latest: usize;
  /** For each step: its level, the cost at which it starts, its row, and its rank by level. */
  levels: usize;
  starts: usize;
  rows: usize;
  ranks: usize;
  /** The steps by level. */
  order: usize;
}

/** Raises a row's level by a point's weight, and returns the new number of steps. */
function raise(window: Window, size: u32, row: u32, point: u32, value: f64): u32 {
  const latest = load<u32>(window.latest + (row << 2));
  const level = load<f64>(window.levels + (latest << 3)) + load<f64>(window.weights + (point << 3));
  // Equal costs make one step.
  if (load<f64>(window.starts + (latest << 3)) == value) {
    store<f64>(window.levels + (latest << 3), level);
    return size;
  }
  store<f64>(window.levels + (size << 3), level);
  store<f64>(window.starts + (size << 3), value);
  store<u32>(window.rows + (size << 2), row);
  store<u32>(window.latest + (row << 2), size);
  return size + 1;
}

/** Takes the next costs into the window, and returns its number of steps. */
export function fillWindow(first: CostList, second: CostList, window: Window): u32 {
  const from = lesser(first, second).value;
  for (let row: u32 = 0; row < window.rowCount; row++) {
    const latest = load<u32>(window.latest + (row << 2));
    store<f64>(window.levels + (row << 3), load<f64>(window.levels + (latest << 3)));
    store<f64>(window.starts + (row << 3), from);
    store<u32>(window.latest + (row << 2), row);
  }
  let size = window.rowCount;
  while (size + 2 <= window.capacity) {
    const list = inline.always(lesser(first, second));
    const value = list.value;
    if (value == Infinity) break;
    const i = list.position / list.size;
    const row = list.firstPoint + i;
    const column = list.firstPoint + list.position - i * list.size;
    list.advance();
    size = inline.always(raise(window, size, row, column, value));
    if (list.symmetric && row != column)
      size = inline.always(raise(window, size, column, row, value));
  }
  for (let step: u32 = 0; step < size; step++) store<u32>(window.order + (step << 2), step);
  return size;
}

/** The costs up to which the last window reaches, or ∞ if it took them all. */
export function nextCost(first: CostList, second: CostList): f64 {
  return lesser(first, second).value;
}

/** ∫ V dx over a window whose steps have been sorted. `tree` is zeroed, and starts on a cache line. */
export function integrateWindow(window: Window, size: u32, end: f64, tree: usize): f64 {
  const levels = window.levels;
  const ranks = window.ranks;
  for (let rank: u32 = 0; rank < size; rank++) {
    store<u32>(ranks + (load<u32>(window.order + (rank << 2)) << 2), rank);
  }
  let V = 0.0;
  for (let row: u32 = 0; row < window.rowCount; row++) {
    const mass = load<f64>(window.masses + (row << 3));
    const level = load<f64>(levels + (row << 3));
    const rank = load<u32>(ranks + (row << 2));
    V += 2 * mass * weigh(signedSums(tree, size, rank), level);
    add(tree, size, rank, f64x2(mass, mass * level));
    store<u32>(window.latest + (row << 2), row);
  }
  let sum = 0.0;
  let reached = load<f64>(window.starts);
  for (let step = window.rowCount; step < size; step++) {
    const start = load<f64>(window.starts + (step << 3));
    sum += V * (start - reached);
    reached = start;
    const row = load<u32>(window.rows + (step << 2));
    const previous = load<u32>(window.latest + (row << 2));
    store<u32>(window.latest + (row << 2), step);
    const mass = load<f64>(window.masses + (row << 3));
    const oldLevel = load<f64>(levels + (previous << 3));
    const newLevel = load<f64>(levels + (step << 3));
    const removal = f64x2(-mass, -mass * oldLevel);
    const addition = f64x2(mass, mass * newLevel);
    let oldNode = load<u32>(ranks + (previous << 2));
    let newNode = load<u32>(ranks + (step << 2));
    let oldSums = f64x2.splat(0);
    let newSums = oldSums;
    let tier = tree;
    let last = size;
    // The row leaves before the new sums are read, so neither potential counts the row itself.
    for (; oldNode != newNode; tier += tierBytes(last), last >>= 2, oldNode >>= 2, newNode >>= 2) {
      oldSums = f64x2.add(oldSums, v128.load(tier + (oldNode << 4)));
      inline.always(addToSiblings(tier, oldNode, removal));
      newSums = f64x2.add(newSums, v128.load(tier + (newNode << 4)));
      inline.always(addToSiblings(tier, newNode, addition));
    }
    const change = f64x2.add(removal, addition);
    let shared = f64x2.splat(0);
    for (; last > 0; tier += tierBytes(last), last >>= 2, newNode >>= 2) {
      shared = f64x2.add(shared, v128.load(tier + (newNode << 4)));
      inline.always(addToSiblings(tier, newNode, change));
    }
    const near = weigh(newSums, newLevel) - weigh(oldSums, oldLevel);
    V += 2 * mass * (near + (newLevel - oldLevel) * f64x2.extract_lane(shared, 0));
  }
  return end == Infinity ? sum : sum + V * (end - reached);
}
