import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { isSparse } from 'tfjs-ot/formats';

/** What test/fixtures/formats/make.py wrote. */
export const fixturePath = (name) => resolve('test/fixtures/formats', name);
export const fixture = (name) => ({ name, bytes: readFileSync(fixturePath(name)) });

/** The result of `parse`, and its notes as one text. */
export async function withNotes(parse, file, options = {}) {
  const notes = [];
  const result = await parse(file, { ...options, onNote: (note) => notes.push(note) });
  return { result, notes: notes.join('\n') };
}

export function rowsOf(table) {
  const [rows, columns] = table.shape;
  return Array.from({ length: rows }, (_, i) => {
    if (!isSparse(table)) return [...table.values.subarray(i * columns, (i + 1) * columns)];
    const row = Array(columns).fill(0);
    for (let k = table.rowPointers[i]; k < table.rowPointers[i + 1]; k++) {
      row[table.columnIndices[k]] = table.values[k];
    }
    return row;
  });
}
