// How often an item's nearest neighbour is of its own class.
import { sum } from '../../numeric/vectors.js';
import { counted } from '../format.js';
import { countedClasses, UNLABELLED, type Classes } from './classes.js';
import type { Proximity } from './proximity.js';

export interface ClassScore {
  name: string;
  count: number;
  /** Absent if none of its items was scored. */
  accuracy?: number;
  /** The other class that its items' nearest neighbours are most often of. */
  confusedWith?: string;
}

export interface Accuracy {
  /** Absent if no item was scored. */
  accuracy?: number;
  /** The accuracy of a neighbour drawn at random. */
  chance: number;
  /** The accuracy of always naming the largest class. */
  majority: number;
  /** How many items have a class, and a known neighbour that has one. */
  scored: number;
  classes: ClassScore[];
}

/** Distances that differ by less than this share of an item's largest differ by rounding. */
const TIE = 1e-9;

/** The classes of the labelled items that tie for nearest. */
function nearestClasses(proximity: Proximity, item: number, { ofItem }: Classes): number[] {
  const { others, distances } = proximity.distancesFrom(item);
  const classAt = (at: number): number => ofItem[others?.[at] ?? at];
  let least = Infinity;
  let largest = 0;
  for (let at = 0; at < distances.length; at++) {
    if (distances[at] > largest) largest = distances[at];
    if (distances[at] < least && classAt(at) !== UNLABELLED) least = distances[at];
  }
  const tied: number[] = [];
  for (let at = 0; at < distances.length; at++) {
    if (distances[at] <= least + TIE * largest && classAt(at) !== UNLABELLED)
      tied.push(classAt(at));
  }
  return tied;
}

/** Tied neighbours share the vote: files are often sorted by class, so the first would be biased. */
export function measureAccuracy(proximity: Proximity, classes: Classes): Accuracy {
  const { names, counts, ofItem } = classes;
  const votes = names.map(() => new Map<number, number>());
  const scoredOf = names.map(() => 0);
  ofItem.forEach((own, item) => {
    if (own === UNLABELLED) return;
    const tied = nearestClasses(proximity, item, classes);
    if (tied.length > 0) scoredOf[own]++;
    const tally = new Map<number, number>();
    for (const other of tied) tally.set(other, (tally.get(other) ?? 0) + 1);
    for (const [other, count] of tally) {
      votes[own].set(other, (votes[own].get(other) ?? 0) + count / tied.length);
    }
  });
  const right = votes.map((ofClass, own) => ofClass.get(own) ?? 0);
  const scores = names.map((name, own) => {
    const [wrong] = [...votes[own]].filter(([other]) => other !== own).sort((a, b) => b[1] - a[1]);
    return {
      name,
      count: counts[own],
      accuracy: scoredOf[own] > 0 ? right[own] / scoredOf[own] : undefined,
      confusedWith: wrong && names[wrong[0]],
    };
  });
  const labelled = sum(counts);
  const scored = sum(scoredOf);
  return {
    accuracy: scored > 0 ? sum(right) / scored : undefined,
    chance: sum(counts.map((count) => count * (count - 1))) / (labelled * (labelled - 1)),
    majority: counts.reduce((most, count) => Math.max(most, count)) / labelled,
    scored,
    classes: scores,
  };
}

export function percent(share: number): string {
  return `${(100 * share).toFixed(1)}%`;
}

export function describeAccuracy(result: Accuracy, noun: string): string {
  const { accuracy, chance, majority, scored, classes } = result;
  if (accuracy === undefined) return `No labelled ${noun} has another among its neighbours.`;
  return (
    `For ${percent(accuracy)} of ${counted(scored, noun)} in ${countedClasses(classes.length)}, the nearest neighbour is of the same class. ` +
    `Chance gives ${percent(chance)}, and always naming the largest class ${percent(majority)}.`
  );
}
