import { describeValue } from '../checks/describe.js';
import { note, type Source } from './source.js';

/** '1', '2', … for things that a file does not name. */
export function countingNames(count: number): string[] {
  return Array.from({ length: count }, (_, i) => String(i + 1));
}

/** A name in one Unicode spelling, and as a copy: a slice would keep its whole chunk of text alive. */
export function cleanName(cell: string): string {
  return ` ${cell}`.slice(1).normalize();
}

/** Gives blank names their position, and repeats of `a` the names `a.1`, `a.2`, … as R does. */
export function distinctNames(source: Source, what: string, names: string[]): string[] {
  const filled = names.map((name, i) => name || String(i + 1));
  const taken = new Set(filled);
  if (taken.size === filled.length) return filled;
  const repeats = new Map<string, number>();
  const renamed: string[] = [];
  const distinct = filled.map((name) => {
    let count = repeats.get(name);
    if (count === undefined) {
      repeats.set(name, 0);
      return name;
    }
    count++;
    while (taken.has(`${name}.${count}`)) count++;
    repeats.set(name, count);
    renamed.push(`${name}.${count}`);
    return `${name}.${count}`;
  });
  const example = describeValue(renamed[0]);
  note(
    source,
    `repeated ${what} names were numbered, as in ${example} (${renamed.length} in all).`,
  );
  return distinct;
}
