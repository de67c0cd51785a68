// Finds the item that a label file names, though another program may have respelled the name.
import { baseName } from '../../formats/source.js';

/** The end of 'sample.a' is part of its name. */
const withoutExtension = (name: string): string => baseName(name).replace(/\.[a-z]\w{1,7}$/i, '');

/** R turns punctuation into dots and puts an X before a digit. Spreadsheets drop leading zeros. */
const plain = (name: string): string =>
  name
    .toLowerCase()
    .replace(/^'/, '')
    .replace(/^x?0*(?=\d)/, '')
    .replace(/[^\p{L}\p{N}]/gu, '.');

/** From the strictest to the loosest. */
const SPELLINGS: ((name: string) => string)[] = [
  (name) => name,
  // Files of one name in several folders.
  (name) => name.split(/[\\/]/).slice(-2).map(withoutExtension).join('/'),
  baseName,
  withoutExtension,
  plain,
  (name) => plain(withoutExtension(name)),
  // A cell's barcode, with or without Cell Ranger's suffix.
  (name) => name.replace(/^([ACGT]{8,})-1$/, '$1'),
  // A graph of a TU collection, by its number.
  (name) => name.replace(/^[^:]+:(?=\d+$)/, ''),
];

/** The item that a cell names, and how strictly: 0 is letter for letter. */
export type Finder = (cell: string) => { item: number; looseness: number } | undefined;

/** A spelling that several items share finds none of them. */
export function createFinder(names: string[]): Finder {
  const indexes = SPELLINGS.map((spell) => {
    const index = new Map<string, number | undefined>();
    names.forEach((name, item) => {
      const key = spell(name.normalize());
      index.set(key, index.has(key) ? undefined : item);
    });
    return index;
  });
  return (cell) => {
    if (cell === '') return undefined;
    for (const [looseness, spell] of SPELLINGS.entries()) {
      const item = indexes[looseness].get(spell(cell));
      if (item !== undefined) return { item, looseness };
    }
    return undefined;
  };
}
