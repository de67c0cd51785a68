import { randomLcg, randomNormal } from 'd3-random';

/** Uniform numbers in [0, 1). */
export type Random = () => number;

export function seededRandom(seed: number): Random {
  // Neighbouring seeds of a linear congruential generator start alike, so scramble them first.
  let state = Math.imul(seed ^ Math.floor(seed / 2 ** 32) ^ 0x9e3779b9, 0x85ebca6b);
  state = Math.imul(state ^ (state >>> 15), 0xc2b2ae35);
  return randomLcg(((state ^ (state >>> 13)) >>> 0) / 2 ** 32);
}

/** Standard normal numbers drawn from `random`. */
export function normalRandom(random: Random): () => number {
  return randomNormal.source(random)();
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
