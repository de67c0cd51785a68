// The sweep's tree of moments, as sweep/energy/moment-tree.ts defines them: one vector holds M and
// T. Four siblings fill a cache line, and each holds the sums of those before it less those after
// it. So a signed integral takes one load for each tier, and a change takes no branch on its rank.

/** From the entry 3 − c, the sign of a change at the sibling c for each of the four. */
const SIGNS = memory.data<f64>([-1, -1, -1, -1, -1, -1, 0, 0, 1, 1, 1, 1, 1, 1], 16);

export function addToSiblings(tier: usize, node: u32, change: v128): void {
  const at = tier + ((node & ~3) << 4);
  const signs = SIGNS + ((~node & 3) << 4);
  v128.store(at, f64x2.add(v128.load(at), f64x2.mul(change, v128.load(signs))));
  v128.store(at, f64x2.add(v128.load(at, 16), f64x2.mul(change, v128.load(signs, 16))), 16);
  v128.store(at, f64x2.add(v128.load(at, 32), f64x2.mul(change, v128.load(signs, 32))), 32);
  v128.store(at, f64x2.add(v128.load(at, 48), f64x2.mul(change, v128.load(signs, 48))), 48);
}

/** The bytes of a tier whose last node is `last`. */
export function tierBytes(last: u32): usize {
  return ((last | 3) + 1) << 4;
}

/** Adds a change to a node and to its ancestors. */
export function add(tier: usize, last: u32, node: u32, change: v128): void {
  for (; last > 0; tier += tierBytes(last), last >>= 2, node >>= 2) {
    inline.always(addToSiblings(tier, node, change));
  }
}

/** M and T of the entries below a node, less those above it. */
export function signedSums(tier: usize, last: u32, node: u32): v128 {
  let sums = f64x2.splat(0);
  for (; last > 0; tier += tierBytes(last), last >>= 2, node >>= 2) {
    sums = f64x2.add(sums, v128.load(tier + (node << 4)));
  }
  return sums;
}

/** u M − T. */
export function weigh(sums: v128, level: f64): f64 {
  return level * f64x2.extract_lane(sums, 0) - f64x2.extract_lane(sums, 1);
}

/**
 * Adds to each step's total the integral, over its levels, of the moments below it less those above.
 * The arguments are those of a window of the sweep. `tree` is zeroed, and starts on a cache line.
 */
export function addSignedIntegrals(
  totals: usize,
  moments: usize,
  ranks: usize,
  lastRank: u32,
  firstSteps: usize,
  functionCount: i32,
  leaving: usize,
  levels: usize,
  changeCount: i32,
  width: f64,
  tree: usize,
): void {
  for (let i = 0; i < functionCount; i++) {
    const s = load<u32>(firstSteps + (i << 2));
    add(tree, lastRank, load<u32>(ranks + (s << 2)), v128.load_zero<f64>(moments + (s << 3)));
  }
  for (let c = 0; c < changeCount; c++) {
    const s = load<u32>(leaving + (c << 2));
    const level = load<f64>(levels + (c << 3));
    const oldMoment = load<f64>(moments + (s << 3));
    const newMoment = load<f64>(moments + (s << 3), 8);
    const removal = f64x2(-oldMoment, -oldMoment * level);
    const addition = f64x2(newMoment, newMoment * level);
    let oldNode = load<u32>(ranks + (s << 2));
    let newNode = load<u32>(ranks + (s << 2), 4);
    let oldSums = f64x2.splat(0);
    let newSums = oldSums;
    let tier = tree;
    let last = lastRank;
    for (; oldNode != newNode; tier += tierBytes(last), last >>= 2, oldNode >>= 2, newNode >>= 2) {
      oldSums = f64x2.add(oldSums, v128.load(tier + (oldNode << 4)));
      newSums = f64x2.add(newSums, v128.load(tier + (newNode << 4)));
      inline.always(addToSiblings(tier, oldNode, removal));
      inline.always(addToSiblings(tier, newNode, addition));
    }
    // A function's steps are close, so their paths soon join. From there, equal moments cancel.
    const shared = inline.always(signedSums(tier, last, oldNode));
    if (oldMoment != newMoment) add(tier, last, oldNode, f64x2.add(removal, addition));
    const total = totals + (s << 3);
    store<f64>(total, load<f64>(total) + weigh(f64x2.add(oldSums, shared), level));
    store<f64>(total, load<f64>(total, 8) - weigh(f64x2.add(newSums, shared), level), 8);
  }
  for (let i = 1; i <= functionCount; i++) {
    const s = load<u32>(firstSteps + (i << 2)) - 1;
    const sums = signedSums(tree, lastRank, load<u32>(ranks + (s << 2)));
    store<f64>(totals + (s << 3), load<f64>(totals + (s << 3)) + weigh(sums, width));
  }
}
