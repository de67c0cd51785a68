// Samples or shapes, sorted into classes. Both are called items here.

export interface Classes {
  /** In the order that people sort them. */
  names: string[];
  counts: number[];
  /** Each item's index into `names`, or UNLABELLED. */
  ofItem: number[];
}

export const UNLABELLED = -1;

export function toClasses(labels: (string | undefined)[]): Classes {
  const names = [...new Set(labels)]
    .filter((label) => label !== undefined)
    .sort(new Intl.Collator('en', { numeric: true }).compare);
  const indexOf = new Map(names.map((name, index) => [name, index]));
  const ofItem = labels.map((label) => (label === undefined ? UNLABELLED : indexOf.get(label)!));
  const counts = names.map(() => 0);
  for (const index of ofItem) if (index !== UNLABELLED) counts[index]++;
  return { names, counts, ofItem };
}

/** The classes, for people to read: '3 classes'. */
export function countedClasses(count: number): string {
  return `${count.toLocaleString('en-US')} ${count === 1 ? 'class' : 'classes'}`;
}
