// How the factors of `factorize` stand to the classes of the samples.
import { seededRandom, shuffle } from '../../numeric/random.js';
import { sum } from '../../numeric/vectors.js';
import { measureAccuracy, type Accuracy } from './accuracy.js';
import { UNLABELLED, type Classes } from './classes.js';
import { allPairs, type Proximity } from './proximity.js';

export interface FactorClass {
  /** From 1. */
  factor: number;
  /** Null if no class stands out. */
  class: string | null;
  /** The chance that a sample of the class has more of the factor than a sample of another. */
  auc?: number;
  /** The factor's mean part of a sample. */
  inClass?: number;
  elsewhere?: number;
}

export interface SampleClasses {
  classes: Classes;
  /** The samples that `proximity` counts through. */
  drawn: number[];
  proximity: Proximity;
  accuracy: Accuracy;
  factors: FactorClass[];
}

/** Neighbours are found among all pairs, so of more samples a random part is taken. */
const MOST_SAMPLES = 5000;
/** A class owns a factor if its AUC is this high, */
const LEAST_AUC = 0.7;
/** or if it holds most of the factor, at this many times the others' mean; */
const LEAST_RATIO = 3;
/** and in either case by this many standard errors. */
const LEAST_Z = 2.5;

/** From 0. Ties get their mean. */
function midRanks(values: number[]): number[] {
  const order = [...values.keys()].sort((a, b) => values[a] - values[b]);
  const ranks = values.map(() => 0);
  for (let start = 0, end = 0; start < order.length; start = end) {
    do end++;
    while (end < order.length && values[order[end]] === values[order[start]]);
    for (let k = start; k < end; k++) ranks[order[k]] = (start + end - 1) / 2;
  }
  return ranks;
}

/** Each class against the rest: by ranks, and by means for a factor of only a few of its samples. */
function classOfFactor(
  parts: number[],
  { names, counts, ofItem }: Classes,
): Omit<FactorClass, 'factor'> {
  const values = parts.filter((_, j) => ofItem[j] !== UNLABELLED);
  const ranks = midRanks(values);
  const rankSums = names.map(() => 0);
  const sums = names.map(() => 0);
  ofItem
    .filter((own) => own !== UNLABELLED)
    .forEach((own, j) => {
      rankSums[own] += ranks[j];
      sums[own] += values[j];
    });
  const total = sum(sums);
  const mean = total / values.length;
  const variance = sum(values.map((value) => (value - mean) ** 2)) / (values.length - 1);
  const owners = counts.flatMap((count, own) => {
    const rest = values.length - count;
    const auc = (rankSums[own] - (count * (count - 1)) / 2) / (count * rest);
    const aucError = Math.sqrt((values.length + 1) / (12 * count * rest));
    const inClass = sums[own] / count;
    const elsewhere = (total - sums[own]) / rest;
    const meanError = Math.sqrt(variance * (1 / count + 1 / rest));
    const isHigher = auc >= Math.max(LEAST_AUC, 0.5 + LEAST_Z * aucError);
    const holdsMost =
      sums[own] > total / 2 &&
      inClass > Math.max(LEAST_RATIO * elsewhere, elsewhere + LEAST_Z * meanError);
    return isHigher || holdsMost ? { class: names[own], auc, inClass, elsewhere } : [];
  });
  return owners.sort((a, b) => b.auc - a.auc)[0] ?? { class: null };
}

/** Hellinger's distance between the samples' parts, but for a constant. */
function proximityOf(parts: number[][], drawn: number[]): Proximity {
  const roots = parts.map((row) => Float64Array.from(drawn, (j) => Math.sqrt(row[j])));
  return allPairs(drawn.length, (item) => {
    const squares = new Float64Array(drawn.length);
    for (const row of roots) {
      for (let j = 0; j < row.length; j++) squares[j] += (row[j] - row[item]) ** 2;
    }
    for (let j = 0; j < squares.length; j++) squares[j] = Math.sqrt(squares[j]);
    return squares;
  });
}

/** `parts` is [rank, samples], from `sampleParts`. */
export function relateToClasses(parts: number[][], classes: Classes, seed = 0): SampleClasses {
  const { ofItem } = classes;
  const isUnlabelled = (j: number): number => Number(ofItem[j] === UNLABELLED);
  const drawn = shuffle([...ofItem.keys()], seededRandom(seed))
    .sort((a, b) => isUnlabelled(a) - isUnlabelled(b))
    .slice(0, MOST_SAMPLES);
  const proximity = proximityOf(parts, drawn);
  return {
    classes,
    drawn,
    proximity,
    accuracy: measureAccuracy(proximity, { ...classes, ofItem: drawn.map((j) => ofItem[j]) }),
    factors: parts.map((row, k) => ({ factor: k + 1, ...classOfFactor(row, classes) })),
  };
}
