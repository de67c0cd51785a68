/** Uniform numbers in [0, 1). */
export type Random = () => number;

/** The 32-bit linear congruential generator of Numerical Recipes. */
export function seededRandom(seed: number): Random {
  // Neighbouring seeds would start alike, so scramble them first.
  let state = Math.imul(seed ^ Math.floor(seed / 2 ** 32) ^ 0x9e3779b9, 0x85ebca6b);
  state = Math.imul(state ^ (state >>> 15), 0xc2b2ae35);
  state ^= state >>> 13;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

/** Standard normal numbers drawn from `random`, two at a time by Marsaglia's polar method. */
export function normalRandom(random: Random): () => number {
  const ready: number[] = [];
  return () => {
    while (ready.length === 0) {
      const x = 2 * random() - 1;
      const y = 2 * random() - 1;
      const square = x * x + y * y;
      const factor = Math.sqrt((-2 * Math.log(square)) / square);
      if (square > 0 && square <= 1) ready.push(x * factor, y * factor);
    }
    return ready.pop()!;
  };
}

/** Shuffles in place (Fisher–Yates). */
export function shuffle<Items extends { length: number; [index: number]: unknown }>(
  items: Items,
  random: Random,
): Items {
  for (let i = items.length - 1; i > 0; i--) {
    const j = Math.floor(random() * (i + 1));
    const item = items[i];
    items[i] = items[j];
    items[j] = item;
  }
  return items;
}
